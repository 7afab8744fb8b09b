/* Hears from udev when a serial port appears, by which time its links and permissions are set. */
#pragma once

#include <sys/queue.h>

struct event_base;
struct hotplug;

struct hotplug_watch {
    void (*appeared)(void *context);
    void *context;
    LIST_ENTRY(hotplug_watch) entry;
};

/* It listens from the first watch on. Without udev it hears nothing, and ports are only polled. */
struct hotplug *hotplug_new(struct event_base *loop);
void hotplug_free(struct hotplug *hotplug);

void hotplug_watch(struct hotplug *hotplug, struct hotplug_watch *watch);
void hotplug_unwatch(struct hotplug_watch *watch);
