#include "proto/decoder.h"

#include <errno.h>
#include <stdlib.h>

#include "base/number.h"
#include "model/sanity.h"
#include "proto/auv/auv.h"
#include "proto/nmea/nmea.h"
#include "proto/sentence.h"

const char *const checksum_rule_names[] = {"required", "optional", NULL};
const char *const height_kind_names[] = {"auto", "msl", "ellipsoid", NULL};
const char *const command_checksum_names[] = {"true", "wildcard", NULL};

/* Whose message a frame is, and how much that says about the device. */
struct finding {
    const struct protocol *owner;
    enum evidence evidence;
};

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

static void settle_height(const struct decoder *decoder, struct message *message)
{
    enum height_kind configured = decoder->options.dialect.altitude;
    enum height_kind kind = configured == HEIGHT_AUTO ? decoder->dialect.altitude : configured;

    if (isnan(message->height))
        return;
    if (kind == HEIGHT_ELLIPSOID)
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

/* Whether a row of this protocol's may be used for this device. */
static bool applies(const struct decoder *decoder, const struct protocol *protocol,
                    enum evidence evidence)
{
    return protocol == decoder->family || protocol == &nmea_protocol ||
           (!decoder->options.protocol && evidence != EVIDENCE_NONE);
}

static uint32_t hash_address(const struct fields *in)
{
    return (uint32_t)(in->key * 0x9E3779B97F4A7C15 >> 32);
}

static struct candidate identify_users(const struct decoder *decoder, const struct fields *in)
{
    const struct dialect *dialect = &decoder->dialect;

    if (dialect->user_codes.count == 0 || !field_equals(in->address, dialect->user_address))
        return (struct candidate){0};
    for (const struct protocol *const *each = protocols; *each; each++)
        if ((*each)->user_sentence && applies(decoder, *each, (*each)->user_sentence->evidence))
            return (struct candidate){*each, (*each)->user_sentence};
    return (struct candidate){0};
}

/* The known family decides what an address that two share means. */
static struct candidate identify(struct decoder *decoder, const struct fields *in)
{
    struct candidates *known = &decoder->addresses[hash_address(in) >> 28];
    struct candidate found = identify_users(decoder, in);

    if (found.owner)
        return found;
    if (known->key != in->key)
        protocol_find_candidates(known, in);
    for (const struct candidate *each = known->list; each->owner; each++) {
        if (!applies(decoder, each->owner, each->type->evidence) ||
            (each->type->fits && !each->type->fits(in)))
            continue;
        if (each->owner == decoder->family && each->owner != &nmea_protocol)
            return *each;
        if (!found.owner)
            found = *each;
    }
    return found;
}

/* Both return 1 with the message filled in, 0 for a kind that is not known, or an error. */
static int decode_sentence(struct decoder *decoder, struct fields *in, struct finding *finding)
{
    struct candidate found = identify(decoder, in);
    const struct sentence_type *type = found.type;
    struct message *message = &decoder->message;

    if (!type)
        return 0;
    *finding = (struct finding){found.owner, type->evidence};
    message->part = (struct part){hash_address(in), type->role, type->rank, INSTANT_UNKNOWN};
    if (in->count < type->fields_min || (type->decode && type->decode(in, message) < 0))
        return -EBADMSG;
    return 1;
}

static int decode_binary(struct decoder *decoder, struct frame frame, struct finding *finding)
{
    struct message *message = &decoder->message;

    for (size_t i = 0; protocols[i]; i++) {
        const struct binary_type *type = protocol_match_binary(protocols[i], frame);

        if (!type || !applies(decoder, protocols[i], type->evidence))
            continue;
        *finding = (struct finding){protocols[i], type->evidence};
        message->part = (struct part){frame.id, type->role, type->rank, INSTANT_UNKNOWN};
        return type->decode(frame, message) < 0 ? -EBADMSG : 1;
    }
    return 0;
}

static void learn_family(struct decoder *decoder, struct finding finding)
{
    if (finding.owner == &nmea_protocol ||
        (finding.evidence != EVIDENCE_PROOF && decoder->family != &nmea_protocol))
        return;
    decoder->family = finding.owner;
    decoder->family_is_certain |= finding.evidence == EVIDENCE_PROOF;
}

static void on_frame(void *context, struct frame frame)
{
    struct decoder *decoder = context;
    const struct decoder_handler *handler = &decoder->handler;
    struct message *message = &decoder->message;
    struct finding finding = {&nmea_protocol, EVIDENCE_NONE};
    struct fields in;

    message_begin(message, &decoder->dialect);

    int status = sentence_split(frame, &in) ? decode_sentence(decoder, &in, &finding)
                                            : decode_binary(decoder, frame, &finding);
    if (status < 0) {
        decoder->counts.malformed++;
        return;
    }

    decoder->counts.good++;
    decoder->counts.unknown += status == 0;
    if (status > 0)
        learn_family(decoder, finding);
    if (handler->good_frame)
        handler->good_frame(handler->context, frame);
    if (message->warning && message->warning != decoder->last_warning && handler->warning) {
        decoder->last_warning = message->warning;
        handler->warning(handler->context, message->warning);
    }
    if (status > 0)
        accept_message(decoder, message);
}

static void on_tcos_frame(void *context, struct frame frame)
{
    struct decoder *decoder = context;

    decoder->stream.counts.bytes += frame.length;
    decoder->stream.counts.frames[FRAME_TCOS]++;
    on_frame(decoder, frame);
}

static void on_text(void *context, const void *bytes, size_t length)
{
    stream_feed(&((struct decoder *)context)->stream, bytes, length);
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
    decoder->family_is_certain = options->protocol != NULL;
    decoder->dialect = options->dialect;
    forget_time(decoder);
    epoch_init(&decoder->epoch, input == DECODER_LIVE, on_epoch, decoder);

    decoder->splitter.frame = on_tcos_frame;
    decoder->splitter.text = on_text;
    decoder->splitter.context = decoder;
    decoder->stream.found = on_frame;
    decoder->stream.context = decoder;
    decoder->stream.checksum_optional = options->checksum == CHECKSUM_OPTIONAL;
    decoder->stream.comments = input == DECODER_LOG && options->protocol != &auv_protocol;
    if (options->protocol == &auv_protocol)
        auv_frame_stream(&decoder->stream, &decoder->options.dialect.auv);
}

void decoder_feed(struct decoder *decoder, const void *bytes, size_t length, int64_t wall)
{
    decoder->calendar.wall = wall;
    if (decoder->family == &tcos_protocol)
        tcos_split(&decoder->splitter, bytes, length);
    else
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
    tcos_split_silence(&decoder->splitter);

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
