/*
 * Reports in SQLite. Every call blocks, so only the spool's thread makes them.
 *
 * The first failure sticks: later calls do nothing, store_commit() reports it, and the store is
 * then good only for closing. -EBADMSG, from there or from store_open(), is a damaged file.
 */
#pragma once

#include "base/error.h"
#include "report/report.h"

struct store;

struct store_counts {
    int64_t positions, notices, rejected;
    int64_t dropped;           /* at the cap, ever */
    int64_t removed;           /* as delivered, since the store was opened */
    int64_t bytes, file_bytes; /* without and with the free pages */
};

/* A row's id is its ticket plus a base, which is fixed when a run first opens the file. */
struct ticket_base {
    bool known;
    int64_t value;
};

/*
 * Opens the file at `path`, or an empty store in memory for NULL. A run's first opening also adds
 * the stop reports that a crash left unsaid. -EPROTO: the file is from a later version.
 */
int store_open(const char *path, struct ticket_base *base, struct store **store,
               struct error *error);
void store_close(struct store *store);

void store_begin(struct store *store);
int store_commit(struct store *store, struct error *error);

/* A report that was delivered before it was synced needs no sync, which spares the flash. */
bool store_needs_sync(const struct store *store);

/* Makes what has been committed safe from a power cut. */
int store_sync(struct store *store, struct error *error);

void store_put(struct store *store, const struct report *report);
void store_remove(struct store *store, int64_t ticket);
void store_set_aside(struct store *store, int64_t ticket, const char *refusal);

/* What a fetch passes over: up to STORE_SKIPPED_MAX senders, and any number of single reports. */
#define STORE_SKIPPED_MAX 256
struct store_filter {
    const struct identity *senders;
    size_t sender_count;
    const int64_t *tickets;
    size_t ticket_count;
};

/* The oldest notice, if any. */
void store_next_notice(struct store *store, const struct store_filter *filter, struct batch *batch);

/* The oldest position, and up to `limit` - 1 after it from the same sender. */
void store_next_positions(struct store *store, size_t limit, const struct store_filter *filter,
                          struct batch *batch);

typedef void store_visit(void *context, const struct report *report, const char *refusal);

/* Visits up to `limit` of the reports that were set aside, oldest first, after `offset` of them. */
void store_list_rejected(struct store *store, int64_t offset, int64_t limit, store_visit *visit,
                         void *context);

/* Each returns how many of the reports that were set aside it dealt with. */
int64_t store_requeue_rejected(struct store *store);
int64_t store_discard_rejected(struct store *store);

/* Drops the oldest positions, and anything else only after them all, until `cap` holds it. */
void store_trim(struct store *store, int64_t cap);

/* Outside a transaction: gives the room of a long backlog back, if that has left. Says if it did.
 */
bool store_shrink(struct store *store);

/* Writes even if there is nothing to copy, so that the commit tells whether the disk works. */
void store_copy_all(struct store *from, struct store *to);

struct store_counts store_counts(const struct store *store);
