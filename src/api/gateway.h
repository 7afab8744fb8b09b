/* What the API serves: the devices, the reporter, and the three things only the daemon can do. */
#pragma once

#include <cjson/cJSON.h>
#include <sys/queue.h>

#include "device/device.h"
#include "report/reporter.h"

#define GATEWAY_DEVICES_MAX 512

/* A device together with its reporting. */
struct unit {
    TAILQ_ENTRY(unit) entry;
    size_t slot; /* below GATEWAY_DEVICES_MAX, and no other unit's */
    struct device *device;
    struct source *source;
};

struct gateway {
    TAILQ_HEAD(unit_list, unit) units;
    struct reporter *reporter;
    int64_t started;
    unsigned listings; /* of rejected reports, under way */

    int (*reload)(struct gateway *gateway, struct error *error);
    int (*add_device)(struct gateway *gateway, const char *name, const cJSON *settings,
                      struct error *error);
    int (*remove_device)(struct gateway *gateway, struct unit *unit, struct error *error);
};

/* NULL if there is none. */
struct unit *gateway_find(const struct gateway *gateway, const char *name);

/* The same with an error. A NULL name will do where there is exactly one device. */
int gateway_choose(const struct gateway *gateway, const char *name, struct unit **unit,
                   struct error *error);
