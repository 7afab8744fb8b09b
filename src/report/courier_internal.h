/* The inside of the courier, for the files that make it up. */
#pragma once

#include <sys/queue.h>

#include "base/backoff.h"
#include "report/courier.h"

/* One sender's live lane. It exists only while one of its three tickets is not 0. */
struct live {
    TAILQ_ENTRY(live) entry;
    struct courier *courier;
    struct report newest; /* its ticket is 0 once it has gone, one way or the other */
    int64_t turn_ends;
    int64_t in_flight;
    int64_t start_ticket; /* the start of work, which its positions must not overtake */
};

/* A lane that takes its requests from the spool, one at a time. */
struct lane {
    struct courier *courier;
    bool wanted; /* the spool may hold something for it */
    bool busy;
    int64_t not_before;
    struct backoff backoff;
    struct batch batch;
};

struct courier {
    struct courier_handler handler;
    struct courier_options options;
    bool enabled;
    struct spool *spool;
    struct http *http;
    struct event *timer;

    int64_t last_ticket;
    int64_t stored_ticket;  /* every report up to this one is in the spool */
    int64_t noticed_ticket; /* every notice up to this one has been dealt with */

    TAILQ_HEAD(live_list, live) lives;
    size_t live_count, live_in_flight;
    struct lane notices, backlog;
    size_t batch_limit;
    size_t suspects; /* points of a refused batch that have not been cleared yet */

    bool outage;
    int64_t gate_opens;
    struct backoff gate_backoff;

    void (*wound_down)(void *);
    void *wind_down_context;
    bool winding_down;

    int64_t positions_sent, notices_sent, failures, overflowed, dropped_before;
    int64_t last_delivery;
    bool told_of_dropping, told_of_disk;
    struct error last_error;
};

/* courier_jobs.c: the courier's errands to the spool. */
void courier_store(struct courier *courier, const struct report *report);
void courier_remove(struct courier *courier, const int64_t *tickets, size_t count);
void courier_set_aside(struct courier *courier, int64_t ticket, const char *refusal);
void courier_fetch(struct lane *lane);

/* courier.c: called when the lane's batch has been fetched; it may be empty. */
void courier_send_batch(struct lane *lane);
