#include "proto/decoder.h"

#include <stdlib.h>

#include "base/number.h"
#include "model/sanity.h"
#include "proto/nmea/nmea.h"
#include "proto/sentence.h"

const char *const checksum_rule_names[] = {"required", "optional", NULL};
const char *const height_kind_names[] = {"msl", "ellipsoid", NULL};

static void publish(struct decoder *decoder, struct record *record)
{
    sanity_complete(record, &decoder->almanac->geoid);
    if (record->sections == 0 && !instant_has_time(record->time))
        return;
    record->protocol = decoder->family->name;
    decoder->counts.records++;
    decoder->handler.record(decoder->handler.context, record);
}

static void on_epoch(void *context, struct record *record)
{
    struct decoder *decoder = context;

    record->time = calendar_advance(&decoder->calendar, record->time);
    publish(decoder, record);
}

/* SDZB-0001 calls its seconds "of the day". Believe that only where a UTC date bears it out. */
static int64_t day_within_week(const struct decoder *decoder, int64_t week_start, int64_t second)
{
    if (second >= DAY || !instant_has_date(decoder->last_utc))
        return 0;

    int64_t known = gps_time_from_utc(&decoder->almanac->leaps, decoder->last_utc);
    int64_t days = floor_divide(known - week_start - second + DAY / 2, DAY);

    return days > 0 && days < 7 ? days * DAY : 0;
}

static struct instant time_from_gps(const struct decoder *decoder, const struct message *message)
{
    /* Week 0 is what a unit sends until it has seen a satellite. */
    if (!number_is_whole(message->gps.week, 1, 9999) ||
        !(message->gps.second >= 0 && message->gps.second * SECOND <= GPS_WEEK))
        return INSTANT_UNKNOWN;

    int64_t week_start = (int64_t)message->gps.week * GPS_WEEK;
    int64_t second = llround(message->gps.second * SECOND);

    if (message->gps.may_be_of_day)
        second += day_within_week(decoder, week_start, second);
    return gps_time_to_utc(&decoder->almanac->leaps, week_start + second);
}

static struct message *begin_message(struct decoder *decoder)
{
    struct message *message = &decoder->message;

    record_clear(&message->record);
    message->part = (struct part){.sent = INSTANT_UNKNOWN};
    message->height = message->gps.week = message->gps.second = NAN;
    message->gps.may_be_of_day = false;
    return message;
}

static void settle_height(const struct decoder *decoder, struct message *message)
{
    if (isnan(message->height))
        return;
    if (decoder->options.altitude == HEIGHT_ELLIPSOID)
        record_fix(&message->record)->alt_ellipsoid = message->height;
    else
        record_fix(&message->record)->alt_msl = message->height;
}

static void accept_message(struct decoder *decoder, struct message *message)
{
    struct record *record = &message->record;
    bool alone = message->part.role == PART_ALONE;

    if (instant_has_date(record->time))
        decoder->last_utc = record->time;
    if (!isnan(message->gps.week))
        record->time = time_from_gps(decoder, message);
    settle_height(decoder, message);
    sanity_check(record);

    /* The epoch that this message ends must not take its date from it. */
    if (!alone)
        epoch_make_way(&decoder->epoch, &message->part, record->time);
    if (instant_has_date(record->time))
        record->time = calendar_learn(&decoder->calendar, record->time);
    if (instant_has_time(record->time) && message->part.role != PART_CLOCK &&
        (!alone || decoder->epoch.state == EPOCH_EMPTY))
        decoder->stamp = record->time;

    if (alone) {
        record->time = calendar_complete(&decoder->calendar, record->time);
        publish(decoder, record);
    } else {
        epoch_add(&decoder->epoch, &message->part, record);
    }
}

/* The known family is asked first, so that it decides what an address that two share means. */
static const struct sentence_type *identify(const struct decoder *decoder, const struct fields *in,
                                            const struct protocol **owner)
{
    const struct sentence_type *type = NULL;

    *owner = decoder->family;
    if (decoder->family != &nmea_protocol)
        type = protocol_match(decoder->family, in);

    for (size_t i = 0; !type && protocols[i]; i++) {
        *owner = protocols[i];
        if (!decoder->options.protocol || *owner == &nmea_protocol)
            type = protocol_match(*owner, in);
    }
    return type;
}

static uint32_t hash_address(struct field address)
{
    uint32_t hash = 0;

    for (size_t i = 0; i < address.length; i++)
        hash = hash * 37 + (uint8_t)address.text[i];
    return hash;
}

static void count_good(struct decoder *decoder)
{
    decoder->counts.good++;
    if (decoder->handler.good_frame)
        decoder->handler.good_frame(decoder->handler.context);
}

static void on_frame(void *context, struct frame frame)
{
    struct decoder *decoder = context;
    struct frame body = sentence_body(frame);
    const struct protocol *owner;
    struct fields in;

    fields_split(&in, (const char *)body.bytes, body.length);

    const struct sentence_type *type = identify(decoder, &in, &owner);
    if (!type) {
        decoder->counts.unknown++;
        count_good(decoder);
        return;
    }

    struct message *message = begin_message(decoder);
    message->part.kind = hash_address(in.address);
    message->part.role = type->role;
    message->part.rank = type->rank;
    if (in.count < type->fields_min || type->decode(&in, message) < 0) {
        decoder->counts.malformed++;
        return;
    }

    if (owner != &nmea_protocol)
        decoder->family = owner;
    count_good(decoder);
    accept_message(decoder, message);
}

static void forget_time(struct decoder *decoder)
{
    decoder->calendar = CALENDAR_EMPTY;
    decoder->last_utc = decoder->stamp = INSTANT_UNKNOWN;
}

void decoder_init(struct decoder *decoder, const struct decoder_options *options,
                  enum decoder_input input, const struct almanac *almanac,
                  struct decoder_handler handler)
{
    decoder->options = *options;
    decoder->almanac = almanac;
    decoder->handler = handler;
    decoder->family = options->protocol ? options->protocol : &nmea_protocol;
    forget_time(decoder);
    epoch_init(&decoder->epoch, input == DECODER_LIVE, on_epoch, decoder);

    decoder->stream.found = on_frame;
    decoder->stream.context = decoder;
    decoder->stream.checksum_optional = options->checksum == CHECKSUM_OPTIONAL;
    decoder->stream.comments = input == DECODER_LOG;
}

void decoder_feed(struct decoder *decoder, const void *bytes, size_t length, int64_t wall)
{
    decoder->calendar.wall = wall;
    stream_feed(&decoder->stream, bytes, length);
}

int64_t decoder_patience(const struct decoder *decoder)
{
    return decoder->epoch.patience;
}

bool decoder_is_pending(const struct decoder *decoder)
{
    return epoch_is_pending(&decoder->epoch);
}

void decoder_silence(struct decoder *decoder)
{
    epoch_silence(&decoder->epoch);
}

void decoder_finish(struct decoder *decoder)
{
    /* A log's last line often lacks its end; on a link, that line is torn. */
    if (decoder->stream.comments && decoder->stream.length > 0 &&
        (decoder->stream.data[0] == '$' || decoder->stream.data[0] == '#')) {
        stream_feed(&decoder->stream, "\n", 1);
        decoder->stream.counts.bytes--;
    }
    stream_finish(&decoder->stream);
    epoch_finish(&decoder->epoch);
    forget_time(decoder);
}

uint64_t decoder_bad_frames(const struct decoder *decoder)
{
    const struct stream_counts *counts = &decoder->stream.counts;

    return decoder->counts.malformed + counts->wrong_checksum + counts->without_checksum +
           counts->torn;
}
