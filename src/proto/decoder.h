/*
 * Bytes in, records out, for one device: frames, messages, epochs and dates. It does no I/O, reads
 * no clock and allocates nothing, so the daemon and `waypostctl decode` give the same results.
 */
#pragma once

#include "model/calendar.h"
#include "model/epoch.h"
#include "model/geoid.h"
#include "model/gps_time.h"
#include "proto/protocol.h"
#include "proto/stream.h"
#include "proto/tcos/tcos.h"

enum checksum_rule {
    CHECKSUM_REQUIRED,
    CHECKSUM_OPTIONAL
};

extern const char *const checksum_rule_names[];
extern const char *const height_kind_names[];
extern const char *const command_checksum_names[];

struct decoder_options {
    const struct protocol *protocol; /* NULL: learn it by listening */
    enum checksum_rule checksum;
    struct dialect dialect;
};

/* Facts about the Earth that all decoders share. */
struct almanac {
    struct geoid geoid;
    struct leap_table leaps;
};

enum decoder_input {
    DECODER_LIVE, /* send each record as early as can be */
    DECODER_LOG,  /* never guess at an epoch's end, and skip comment lines */
};

struct decoder_counts {
    uint64_t good;      /* frames */
    uint64_t unknown;   /* of those, of a kind that is not decoded */
    uint64_t malformed; /* whole and with the right checksum, but not what their kind must be */
    uint64_t records;
};

struct decoder_handler {
    void (*record)(void *context, const struct record *record);

    /* These may be NULL. A frame comes before its record, and a warning once. */
    void (*good_frame)(void *context, struct frame frame);
    void (*warning)(void *context, const char *text);
    void *context;
};

struct decoder {
    struct decoder_options options;
    const struct almanac *almanac;
    struct decoder_handler handler;

    const struct protocol *family; /* as configured or learned */
    bool family_is_certain;
    struct dialect dialect;
    const char *last_warning;
    struct decoder_counts counts;
    struct calendar calendar;
    struct instant last_utc;         /* from the last sentence that spelled out a date */
    struct instant stamp;            /* the last measurement's time, by which a log is paced */
    struct candidates addresses[16]; /* by a hash, so that the tables are seldom searched */
    struct epoch epoch;
    struct message message;
    struct tcos_splitter splitter; /* in front of the stream, for that protocol alone */
    struct stream stream;
};

/* The decoder's memory must be zero. It holds nothing that needs releasing. */
void decoder_init(struct decoder *decoder, const struct decoder_options *options,
                  enum decoder_input input, const struct almanac *almanac,
                  struct decoder_handler handler);

/* `wall` is the terminal's clock on a live link, and 0 for a log. */
void decoder_feed(struct decoder *decoder, const void *bytes, size_t length, int64_t wall);

/* How long a silence counts as one, and whether the decoder is waiting to hear of it. */
int64_t decoder_patience(const struct decoder *decoder);
bool decoder_is_pending(const struct decoder *decoder);
void decoder_silence(struct decoder *decoder);

/* The input has ended. What is fed afterwards starts afresh, but for what has been learned. */
void decoder_finish(struct decoder *decoder);

uint64_t decoder_bad_frames(const struct decoder *decoder);
