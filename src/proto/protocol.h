/*
 * What a protocol is to the rest of Waypost. A protocol does no I/O, reads no clock and has no
 * global state. To add one, make a folder, fill in a struct protocol, and list it in protocol.c.
 */
#pragma once

#include <stdbool.h>

#include "base/error.h"
#include "model/epoch.h"
#include "model/record.h"
#include "proto/fields.h"

/* What one frame says. The decoder turns the last members into the record's own terms. */
struct message {
    struct part part;
    struct record record;

    double height; /* of the kind that the `altitude` setting names */
    struct {
        double week, second;
        bool may_be_of_day; /* the second may count from midnight, not from Sunday */
    } gps;
};

struct sentence_type {
    const char *address; /* a "-" stands for any letter of a talker */
    size_t fields_min;   /* with fewer, the sentence has been cut short */
    enum part_role role;
    enum part_rank rank;
    int (*decode)(struct fields *in, struct message *out);

    /* For an address that several protocols use: whether this sentence has this one's shape. */
    bool (*fits)(const struct fields *in);
};

struct protocol {
    const char *name;
    const struct sentence_type *sentences; /* ends with a NULL address */
};

/* Ends with NULL. NMEA is last, because every other family speaks it too. */
extern const struct protocol *const protocols[];

/* By name, whatever its case; "auto" gives NULL. The error reads on from the word "protocol". */
int protocol_choose(const char *name, const struct protocol **protocol, struct error *error);

/* The row that decodes this sentence, or NULL. */
const struct sentence_type *protocol_match(const struct protocol *protocol,
                                           const struct fields *in);
