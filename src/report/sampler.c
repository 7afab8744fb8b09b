#include "report/sampler.h"

#include "base/number.h"

/* What nine and six characters can hold. */
#define ALT_MAX 9999999
#define SPEED_MAX 99999

/* A receiver that has never had a fix counts from GPS's beginning in 1980. This is 1981-01-01. */
#define FIRST_TRUE_DAY 4018

struct instant sampler_time(const struct record *record, int64_t wall)
{
    struct instant now = instant_from_unix(wall);

    if (!instant_has_time(record->time))
        return now;
    if (!instant_has_date(record->time)) {
        struct instant near = instant_near(record->time, now);

        near.day = MAX(near.day, 0);
        return near;
    }
    return record->time.day < FIRST_TRUE_DAY ? now : record->time;
}

static bool is_due(struct sampler *sampler, struct instant time, int64_t interval)
{
    /* Whole seconds where the interval allows: a stamp's fraction wanders on some receivers. */
    int64_t grain = MIN(interval, SECOND);
    int64_t now = floor_divide(instant_to_unix(time), grain) * grain;
    bool leaping = time.millisecond >= DAY;

    /* Second 60 and the second after it have the same Unix time. */
    if (sampler->leaping && !leaping)
        sampler->slot -= SECOND;
    sampler->leaping = leaping;

    if (!sampler->started ||
        (now < sampler->slot && instant_to_unix(time) < sampler->slot - RECORD_LAG_MAX)) {
        sampler->started = true;
        sampler->slot = now;
        return true;
    }
    if (now - sampler->slot < interval)
        return false;
    sampler->slot += (now - sampler->slot) / interval * interval;
    return true;
}

static int32_t clamped(double value, int32_t low, int32_t high)
{
    return (int32_t)lround(fmax(low, fmin(high, value)));
}

static int64_t time_digits(struct instant time)
{
    struct civil_time civil = instant_to_civil(time);
    int64_t date = (civil.year * INT64_C(100) + civil.month) * 100 + civil.day;

    return ((date * 100 + civil.hour) * 100 + civil.minute) * 100 + civil.second;
}

void sampler_follow(struct sampler *sampler, const struct record *record)
{
    const struct fix *fix = &record->fix;

    if (!record_has_fix(record))
        return;
    sampler->known.lat = llround(fix->lat * 1e8);
    sampler->known.lon = llround(fix->lon * 1e8);
    if (!isnan(fix->alt_ellipsoid))
        sampler->known.alt = clamped(fix->alt_ellipsoid * 1000, -ALT_MAX, ALT_MAX);
}

bool sampler_offer(struct sampler *sampler, const struct record *record, int64_t interval,
                   int64_t wall, struct point *point)
{
    const struct fix *fix = &record->fix;

    if (!record_states_fix(record))
        return false;

    struct instant time = sampler_time(record, wall);
    if (!is_due(sampler, time, interval))
        return false;

    *point = sampler->known;
    point->time = time_digits(time);
    point->located = fix_is_valid(fix);
    point->speed = isnan(fix->speed) ? 0 : clamped(fix->speed * 360, 0, SPEED_MAX);
    return true;
}
