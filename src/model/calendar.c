#include "model/calendar.h"

#include <stdlib.h>

#define ROLLOVER_DAYS (1024 * 7)

/* A terminal without a battery-backed clock boots in 1970 or 2000. This is 2020-01-01. */
#define EARLIEST_CREDIBLE_WALL (18262 * DAY)

static bool wall_is_credible(const struct calendar *calendar)
{
    return calendar->wall >= EARLIEST_CREDIBLE_WALL;
}

struct instant calendar_learn(struct calendar *calendar, struct instant dated)
{
    calendar->rollovers = 0;
    if (wall_is_credible(calendar)) {
        int behind = instant_from_unix(calendar->wall).day - dated.day;
        int rollovers = (behind + ROLLOVER_DAYS / 2) / ROLLOVER_DAYS;

        /* The slack covers midnight and a clock that was set to local time. */
        if (rollovers > 0 && abs(behind - rollovers * ROLLOVER_DAYS) <= 1) {
            dated.day += rollovers * ROLLOVER_DAYS;
            calendar->rollovers = rollovers;
        }
    }
    calendar->last = dated;
    return dated;
}

struct instant calendar_complete(const struct calendar *calendar, struct instant instant)
{
    if (!instant_has_time(instant) || instant_has_date(instant))
        return instant;
    if (instant_has_date(calendar->last))
        return instant_near(instant, calendar->last);
    if (wall_is_credible(calendar))
        return instant_near(instant, instant_from_unix(calendar->wall));
    return instant;
}

struct instant calendar_advance(struct calendar *calendar, struct instant instant)
{
    instant = calendar_complete(calendar, instant);

    /* A date borrowed from the terminal is borrowed afresh each time: its clock may get set. */
    if (instant_has_date(instant) && instant_has_date(calendar->last))
        calendar->last = instant;
    return instant;
}
