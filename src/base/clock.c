#include "base/clock.h"

#include <time.h>

static int64_t read_clock(clockid_t id)
{
    struct timespec now;

    clock_gettime(id, &now);
    return now.tv_sec * SECOND + now.tv_nsec / 1000000;
}

int64_t clock_steady(void)
{
    return read_clock(CLOCK_BOOTTIME);
}

int64_t clock_wall(void)
{
    return read_clock(CLOCK_REALTIME);
}

struct timeval clock_timeval(int64_t duration)
{
    if (duration < 0)
        duration = 0;
    return (struct timeval){.tv_sec = (time_t)(duration / SECOND),
                            .tv_usec = (suseconds_t)(duration % SECOND * 1000)};
}
