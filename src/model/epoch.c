#include "model/epoch.h"

#include <stdlib.h>

/* Some receivers give one instant in thousandths in one sentence and hundredths in the next. */
#define SAME_INSTANT 10

#define PATIENCE_FIRST 100
#define PATIENCE_LONGEST 800
#define STREAK_FIRST 2
#define STREAK_LONGEST 2048

void epoch_init(struct epoch *epoch, bool eager, void (*emit)(void *, struct record *),
                void *context)
{
    memset(epoch, 0, offsetof(struct epoch, record));
    epoch->emit = emit;
    epoch->context = context;
    epoch->eager = eager;
    epoch->patience = PATIENCE_FIRST;
    record_clear(&epoch->record);
}

bool epoch_is_pending(const struct epoch *epoch)
{
    return epoch->state == EPOCH_OPEN || epoch->unsent_news;
}

static void send_if_pending(struct epoch *epoch)
{
    if (!epoch_is_pending(epoch))
        return;
    epoch->state = EPOCH_SENT;
    epoch->unsent_news = epoch->unsent_sky = false;
    epoch->emit(epoch->context, &epoch->record);
}

static void close_epoch(struct epoch *epoch)
{
    send_if_pending(epoch);
    if (epoch->last && epoch->last->streak < STREAK_LONGEST)
        epoch->last->streak++;

    record_clear(&epoch->record);
    if (epoch->unsent_sky)
        epoch->record.sections = SECTION_BIT(SECTION_SKY);

    /* A table that has filled up with sentences no longer sent is learned anew. */
    if (epoch->kind_count == EPOCH_KINDS_MAX)
        epoch->kind_count = 0;
    for (size_t i = 0; i < epoch->kind_count; i++)
        epoch->kinds[i].seen = false;
    epoch->state = EPOCH_EMPTY;
    epoch->silent = epoch->firm_time = false;
    epoch->rank = RANK_DETAIL;
    epoch->last = NULL;
}

static struct epoch_kind *find_kind(struct epoch *epoch, uint32_t kind, bool seen)
{
    for (size_t i = 0; i < epoch->kind_count; i++)
        if (epoch->kinds[i].kind == kind && epoch->kinds[i].seen == seen)
            return &epoch->kinds[i];
    return NULL;
}

/* The second GSA of an epoch gets an entry of its own. NULL if the table is full. */
static struct epoch_kind *mark_seen(struct epoch *epoch, uint32_t kind)
{
    struct epoch_kind *entry = find_kind(epoch, kind, false);

    if (!entry && epoch->kind_count < EPOCH_KINDS_MAX) {
        entry = &epoch->kinds[epoch->kind_count++];
        *entry = (struct epoch_kind){.kind = kind, .needed = STREAK_FIRST};
    }
    if (entry)
        entry->seen = true;
    return entry;
}

static bool is_same_instant(const struct epoch *epoch, struct instant time)
{
    return instant_has_time(time) && instant_has_time(epoch->record.time) &&
           llabs(instant_time_difference(time, epoch->record.time)) < SAME_INSTANT;
}

static bool is_repeat(struct epoch *epoch, const struct part *part)
{
    if (part->role == PART_SERIES || (part->role == PART_PAGE && record_states_fix(&epoch->record)))
        return false;
    return find_kind(epoch, part->kind, true) != NULL;
}

static bool begins_next(struct epoch *epoch, const struct part *part, struct instant time)
{
    if (is_repeat(epoch, part))
        return true;
    if (is_same_instant(epoch, time))
        return false;
    if (epoch->silent)
        return true;
    if (!instant_has_time(time))
        return false;
    return epoch->state == EPOCH_SENT || (epoch->firm_time && part->role != PART_CLOCK);
}

void epoch_make_way(struct epoch *epoch, const struct part *part, struct instant time)
{
    if (epoch->state != EPOCH_EMPTY && begins_next(epoch, part, time))
        close_epoch(epoch);
}

static void merge_time(struct epoch *epoch, const struct part *part, struct instant time,
                       bool prefer)
{
    struct instant *own = &epoch->record.time;

    if (!instant_has_time(time)) {
        if (!instant_has_time(*own))
            *own = part->sent;
        return;
    }
    if (!is_same_instant(epoch, time))
        *own = time;
    else if (prefer)
        *own = instant_has_date(*own) && !instant_has_date(time) ? instant_near(time, *own) : time;
    else if (instant_has_date(time) && !instant_has_date(*own))
        *own = instant_near(*own, time);
    epoch->firm_time |= part->role != PART_CLOCK;
}

static void merge(struct epoch *epoch, const struct part *part, const struct record *values)
{
    struct record *record = &epoch->record;
    bool prefer = part->rank > epoch->rank && record_has_fix(values);

    if (prefer)
        epoch->rank = part->rank;
    merge_time(epoch, part, values->time, prefer);

    for (enum section section = 0; values->sections >> section; section++) {
        if (!record_has(values, section))
            continue;
        if (record_merge_section(record, values, section, prefer) && epoch->state == EPOCH_SENT)
            *(section == SECTION_SKY ? &epoch->unsent_sky : &epoch->unsent_news) = true;
    }

    record->usage.antennas |= values->usage.antennas;
    for (size_t i = 0; i < values->usage.count; i++)
        sky_usage_add(&record->usage, values->usage.ids[i]);
    record->sensors_checked |= values->sensors_checked;
    record->sensors_failed |= values->sensors_failed;
}

void epoch_add(struct epoch *epoch, const struct part *part, const struct record *values)
{
    struct epoch_kind *previous = epoch->last;

    if (part->role == PART_CLOCK && epoch->firm_time && !is_same_instant(epoch, values->time))
        return;

    if (epoch->silent)
        epoch->patience = MIN(2 * epoch->patience, PATIENCE_LONGEST);
    epoch->silent = false;
    if (previous && previous->streak > 0) {
        previous->needed = MIN(MAX(previous->needed, 2 * previous->streak + 2), STREAK_LONGEST);
        previous->streak = 0;
    }

    if (epoch->state == EPOCH_EMPTY)
        epoch->state = EPOCH_OPEN;
    merge(epoch, part, values);
    epoch->last = mark_seen(epoch, part->kind);
    if (epoch->eager && epoch->last && epoch->last->streak >= epoch->last->needed)
        send_if_pending(epoch);
}

void epoch_silence(struct epoch *epoch)
{
    send_if_pending(epoch);
    epoch->silent = epoch->state != EPOCH_EMPTY;
}

void epoch_finish(struct epoch *epoch)
{
    /* Where the input stopped says nothing about where epochs end. */
    epoch->last = NULL;
    epoch->unsent_news |= epoch->unsent_sky && epoch->state == EPOCH_SENT;
    close_epoch(epoch);
}
