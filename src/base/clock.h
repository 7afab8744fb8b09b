/* The terminal's two clocks. All times and durations in Waypost are milliseconds in an int64_t. */
#pragma once

#include <stdint.h>
#include <sys/time.h>

#define SECOND INT64_C(1000)
#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)

/* For ages and deadlines: never jumps, and keeps counting through a suspend. */
int64_t clock_steady(void);

/* UTC since 1970, as far as the terminal knows. */
int64_t clock_wall(void);

struct timeval clock_timeval(int64_t duration);
