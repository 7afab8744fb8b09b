/* One-shot timers on the loop, in milliseconds. */
#pragma once

#include <event2/event.h>
#include <stdbool.h>

#include "base/clock.h"
#include "base/macro.h"
#include "base/memory.h"

/* The parameters of a libevent callback that needs only its context. */
#define ON_EVENT(context) evutil_socket_t unused_fd UNUSED, short unused_what UNUSED, void *context

static inline struct event *timer_new(struct event_base *loop, event_callback_fn fire,
                                      void *context)
{
    return must(evtimer_new(loop, fire, context));
}

/* Starts the timer, or starts it over. */
static inline void timer_start(struct event *timer, int64_t delay)
{
    struct timeval interval = clock_timeval(delay);

    evtimer_add(timer, &interval);
}

static inline bool timer_is_running(const struct event *timer)
{
    return evtimer_pending(timer, NULL);
}

/* Frees any event, or none, and forgets it. */
static inline void event_release(struct event **event)
{
    if (*event)
        event_free(*event);
    *event = NULL;
}
