#include "model/latest.h"

#include "model/record_json.h"
#include "model/sanity.h"

/* A sensor whose stamps are further than this from the receiver's is not on satellite time. */
#define SAME_TIME_BASE MINUTE

void latest_init(struct latest *latest)
{
    record_clear(&latest->record);
}

/* An inertial unit passes on its receiver's position behind a newer one of its own. */
static bool is_overtaken(const struct record *own, const struct record *record)
{
    if (!record_has_fix(own) || !instant_has_time(own->time) || !instant_has_time(record->time))
        return false;

    int64_t behind = instant_time_difference(own->time, record->time);
    return behind > 0 && behind <= RECORD_LAG_MAX;
}

void latest_update(struct latest *latest, const struct record *record, int64_t now)
{
    struct record *own = &latest->record;
    bool overtaken = record_states_fix(record) && is_overtaken(own, record);

    own->protocol = record->protocol;
    if ((record_states_fix(record) && !overtaken) ||
        (instant_has_time(record->time) && !record_has_fix(own))) {
        own->time = record->time;
        latest->base_arrival = now;
    }

    for (enum section section = 0; record->sections >> section; section++) {
        if (!record_has(record, section) ||
            (overtaken && record_has(own, section) &&
             (section == SECTION_FIX || section == SECTION_ATTITUDE)))
            continue;
        if (section == SECTION_FIX && !record_states_fix(record) && record_states_fix(own)) {
            /* A speed between two positions neither replaces the position nor renews it. */
            if (record_has_fix(own))
                record_merge_section(own, record, section, true);
            continue;
        }
        record_replace_section(own, record, section);
        latest->stamps[section].time = record->time;
        latest->stamps[section].arrival = now;
    }
}

/* A section that was measured before the base time is older by that much, however late it came. */
static int64_t latest_age(const struct latest *latest, enum section section, int64_t now)
{
    struct instant measured = latest->stamps[section].time;
    int64_t age = now - latest->stamps[section].arrival;

    if (instant_has_time(measured) && instant_has_time(latest->record.time)) {
        int64_t behind = instant_time_difference(latest->record.time, measured);

        if (behind > 0 && behind <= SAME_TIME_BASE)
            age = MAX(age, behind + now - latest->base_arrival);
    }
    return age;
}

static bool can_expire(const struct record *record, enum section section)
{
    if (!record_has(record, section))
        return false;
    if (section == SECTION_FIX)
        return record->fix.quality != QUALITY_NONE;
    return section != SECTION_POWER && section != SECTION_RANGE && section != SECTION_INFO;
}

unsigned latest_expire(struct latest *latest, int64_t lifetime, int64_t now)
{
    struct record *record = &latest->record;
    unsigned expired = 0;

    for (enum section section = 0; section < SECTION_COUNT; section++)
        if (can_expire(record, section) && now - latest->stamps[section].arrival >= lifetime)
            expired |= SECTION_BIT(section);

    record->sections &= ~expired;
    if (expired & SECTION_BIT(SECTION_FIX))
        fix_invalidate(record_fix(record));
    return expired;
}

int64_t latest_next_expiry(const struct latest *latest, int64_t lifetime)
{
    int64_t next = 0;

    for (enum section section = 0; section < SECTION_COUNT; section++) {
        int64_t expiry = latest->stamps[section].arrival + lifetime;

        if (can_expire(&latest->record, section) && (next == 0 || expiry < next))
            next = expiry;
    }
    return next;
}

void latest_json(struct json *json, const char *device, const struct latest *latest, int64_t now)
{
    json_open_object(json, NULL);
    record_json_members(json, device, &latest->record, SECTIONS_ALL);
    json_open_object(json, "age");
    for (enum section section = 0; section < SECTION_COUNT; section++)
        if (record_has(&latest->record, section))
            json_number(json, section_names[section],
                        (double)latest_age(latest, section, now) / SECOND, 3);
    json_close_object(json);
    json_close_object(json);
}
