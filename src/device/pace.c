#include "device/pace.h"

/* Two sensors on one link may each stamp a little behind the other. That is no jump. */
#define SKEW_MAX (2 * SECOND)

int64_t pace_delay(struct pace *pace, struct instant stamp, double speed, int64_t now)
{
    if (!instant_has_time(stamp))
        return 0;
    if (!instant_has_time(pace->stamp))
        *pace = (struct pace){stamp, (double)now};

    int64_t step = instant_time_difference(stamp, pace->stamp);
    if (step <= 0 && step > -SKEW_MAX)
        return 0;
    pace->stamp = stamp;
    if (step < 0)
        return 0;

    /* Lateness is made up for, so that the pace holds on average; a suspend is not. */
    pace->due = MAX(pace->due, (double)(now - SECOND)) + (double)MIN(step, PACE_GAP_MAX) / speed;
    return MAX((int64_t)pace->due - now, 0);
}
