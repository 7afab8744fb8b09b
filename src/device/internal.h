/* The inside of a device, for the files of this folder. */
#pragma once

#include "base/backoff.h"
#include "device/device.h"
#include "device/pace.h"

struct device {
    char name[DEVICE_NAME_MAX];
    struct device_options options;
    struct device_handler handler;
    struct link *link;

    enum device_state state;
    char detail[512];
    struct backoff backoff;
    struct event *retry;     /* opens the link */
    struct event *watchdog;  /* notices a silent device */
    struct event *epoch_end; /* notices a pause */
    struct event *expiry;    /* retires an old fix */

    int64_t created;
    int64_t last_bytes, last_frame; /* 0: never */
    int64_t listening_since;        /* the last good frame, or the opening of the link */
    struct stream_counts counts_then;
    unsigned connections;
    bool told_of_rollover;
    struct pace pace;

    struct latest latest;
    struct decoder decoder;
};
