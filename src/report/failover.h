/*
 * Which store is in use: the file, or while that cannot be used, one in memory that moves to the
 * file afterwards. Calls block, so only the spool's thread makes them.
 *
 * The file never grows into the last of the disk, since removing a report takes room too.
 */
#pragma once

#include "report/store.h"

#define SPOOL_FILE "spool.db"
#define SPOOL_MEMORY_CAP (8 * 1024 * 1024)

struct failover;

struct spool_status {
    struct store_counts counts; /* with what is known to wait in a file that is not in use */
    struct error fault;         /* why the file is not in use; empty while it is */
    struct error damage; /* what became of the last damaged file of this run; empty if none was */
    unsigned salvages;
};

/* Fails only if another process uses the directory, or the file is from a later version. */
int failover_open(const char *directory, struct failover **failover, struct error *error);

/* Returns the number of reports that were only in memory, and are lost. */
int64_t failover_close(struct failover *failover);

/* The store in use, until the next call that may change it. */
struct store *failover_store(const struct failover *failover);

/* Trims to `cap` and commits. If that fails, the transaction is to be done again, in memory. */
bool failover_commit(struct failover *failover, int64_t cap);

void failover_sync(struct failover *failover);

/* When to call failover_try_disk(); 0 while the file is in use. The last try waits for a salvage.
 */
int64_t failover_next_try(const struct failover *failover);
void failover_try_disk(struct failover *failover, bool last);

struct spool_status failover_status(const struct failover *failover);
