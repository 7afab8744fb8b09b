/* One of the vehicle's links to topside, kept open while it is switched on. */
#pragma once

#include "link/link.h"
#include "proto/auv/auv.h"

struct uplink;

/* Whom an answer is for. It is not given to anybody who has taken that one's place since. */
struct asker {
    struct uplink *uplink; /* NULL: a local program */
    unsigned caller;
};

typedef void uplink_heard(void *context, struct asker asker, const char *order);

/* NULL if the address is empty; the functions below take that, as a link that is off. */
struct uplink *uplink_new(const struct link_context *context, const char *device,
                          const struct link_options *link, const struct auv_options *options,
                          uplink_heard *heard, void *heard_context);
void uplink_free(struct uplink *uplink);

void uplink_switch(struct uplink *uplink, bool on);
bool uplink_is_open(const struct uplink *uplink);

void asker_answer(struct asker asker, const void *frame, size_t length);

/* Answers "@ACK_", the order's two letters, and `value`. */
void asker_acknowledge(struct asker asker, const char *code, int value);
