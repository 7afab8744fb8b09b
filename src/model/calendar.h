/*
 * Dates for one device. Most sentences give only the time of day; the calendar remembers the last
 * date and carries it over midnight. It reads no clock: a live link's owner sets `wall`.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "model/instant.h"

struct calendar {
    struct instant last; /* the latest dated moment from the device */
    int64_t wall;        /* the terminal's clock on a live link, else 0 */
    int rollovers;       /* how many times 1024 weeks the device's dates are behind */
};

#define CALENDAR_EMPTY ((struct calendar){.last = INSTANT_UNKNOWN})

/* Takes note of a moment that came with its date, and returns it with any roll-over corrected. */
struct instant calendar_learn(struct calendar *calendar, struct instant dated);

/* Returns the moment with a date, if it has a time and any date can be had. */
struct instant calendar_complete(const struct calendar *calendar, struct instant instant);

/* The same for a receiver's epoch, which also moves the calendar on. */
struct instant calendar_advance(struct calendar *calendar, struct instant instant);
