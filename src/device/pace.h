/* When the next part of a log is due, by the log's own time stamps. Reads no clock. */
#pragma once

#include <stdint.h>

#include "model/instant.h"

/* A longer gap in a log is a pause in the recording, and is played as this. */
#define PACE_GAP_MAX (10 * SECOND)

struct pace {
    struct instant stamp;
    double due;
};

#define PACE_START ((struct pace){.stamp = INSTANT_UNKNOWN})

/* How long to wait before going on, now that the log has reached `stamp`. */
int64_t pace_delay(struct pace *pace, struct instant stamp, double speed, int64_t now);
