/*
 * Epoch assembly: the sentences of one instant become one record.
 *
 * An epoch is over when a new time stamp arrives, when a sentence comes a second time, or when the
 * owner reports a silence or the end of input. An eager assembler also learns which sentence comes
 * last, and sends the record the moment that one arrives. If the guess fails, nothing is lost: late
 * satellites go with the next record, anything else new sends the record again, complete, and that
 * sentence must then come last for twice as long before it is trusted again.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "model/record.h"

#define EPOCH_KINDS_MAX 64

enum part_role {
    PART_SINGLE, /* once an epoch: a second one begins the next */
    PART_SERIES, /* several an epoch (GSA) */
    PART_PAGE,   /* several an epoch, but a repeat with no fix in between begins the next (GSV) */
    PART_CLOCK,  /* tells the time of sending, which need not be the epoch's (ZDA) */
    PART_ALONE,  /* no part of an epoch: a sensor's reading, which is a record by itself */
};

/* Where two sentences of an epoch give the same value, the higher rank wins. */
enum part_rank {
    RANK_DETAIL,
    RANK_GLL,
    RANK_RMC,
    RANK_GNS,
    RANK_GGA,
    RANK_HEADING_RECEIVER,
    RANK_INERTIAL,
};

/* What the assembler needs to know about a sentence, beside its values. */
struct part {
    uint32_t kind; /* the same for the same sentence of every epoch */
    enum part_role role;
    enum part_rank rank;
    struct instant sent; /* when the device sent it: the epoch's time if nothing better comes */
};

struct epoch_kind {
    uint32_t kind;
    bool seen;       /* in this epoch */
    unsigned streak; /* how many of its epochs in a row it has ended */
    unsigned needed; /* the streak at which it is trusted to end the next */
};

struct epoch {
    void (*emit)(void *context, struct record *record);
    void *context;
    bool eager;
    int64_t patience; /* the silence that ends an epoch; grows for a device that pauses in one */

    enum {
        EPOCH_EMPTY,
        EPOCH_OPEN,
        EPOCH_SENT
    } state;
    bool silent;      /* there has been a silence since the last sentence */
    bool unsent_news; /* since the record was sent */
    bool unsent_sky;
    bool firm_time; /* the time is a measurement's, not a clock's */
    enum part_rank rank;
    struct epoch_kind *last;
    size_t kind_count;
    struct epoch_kind kinds[EPOCH_KINDS_MAX];
    struct record record;
};

/* `emit` may complete the record, but must not call back into the assembler. */
void epoch_init(struct epoch *epoch, bool eager, void (*emit)(void *, struct record *),
                void *context);

/* Ends the epoch in progress if this sentence belongs to the next. Call it before epoch_add(). */
void epoch_make_way(struct epoch *epoch, const struct part *part, struct instant time);

void epoch_add(struct epoch *epoch, const struct part *part, const struct record *values);

/* Whether a silence would send something. */
bool epoch_is_pending(const struct epoch *epoch);

void epoch_silence(struct epoch *epoch);

/* The input has ended. */
void epoch_finish(struct epoch *epoch);
