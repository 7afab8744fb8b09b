#include "report/failover.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/file.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/thread.h"
#include "loop/timer.h"
#include "report/salvage.h"

#define DISK_RETRY (3 * SECOND)
#define SALVAGE_RETRY MINUTE
#define SALVAGE_POLL 100

/* Free space that the file does not grow into, and the least that its log can work in. */
#define MARGIN (2 * 1024 * 1024)
#define LOG_ROOM (512 * 1024)

/* What it may take of the margin once reports are leaving: enough until the first batch has. */
#define ADVANCE (16 * 1024)

/* A long backlog takes long to salvage, and live reports must not wait for that. */
struct salvage {
    pthread_t thread;
    bool running;
    const char *path;
    int64_t count;
    struct error error;
};

struct failover {
    char directory[PATH_MAX], path[PATH_MAX + sizeof(SPOOL_FILE)];
    int lock_fd;
    struct store *store;
    struct ticket_base base;
    struct spool_status status; /* its counts are the file's, at the last commit */
    int64_t granted;            /* the size up to which the file needs no look at the disk */
    int64_t next_try;           /* 0 while the file is in use */
    bool damaged;
    struct salvage salvage;
};

static int lock_directory(struct failover *failover, struct error *error)
{
    int status = file_make_directories(failover->directory, 0750);
    CLEANUP(cleanup_close) int fd = open(failover->directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (fd < 0)
        return error_set(error, EIO, "%s", errno_text(status < 0 ? status : errno));
    if (flock(fd, LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK)
        return error_set(error, EBUSY, "another waypostd is using it; give each its own state_dir");
    failover->lock_fd = take_fd(&fd);
    return 0;
}

static int open_file(struct failover *failover, struct store **store, struct error *error)
{
    int status = failover->lock_fd < 0 ? lock_directory(failover, error) : 0;

    return status < 0 ? status : store_open(failover->path, &failover->base, store, error);
}

/* After the file has been opened, or a transaction in it committed. */
static void note_file(struct failover *failover)
{
    failover->status.counts = store_counts(failover->store);
    failover->granted = MAX(failover->granted, failover->status.counts.file_bytes);
}

static void note_failure(struct failover *failover, int status, const struct error *cause)
{
    error_format(&failover->status.fault, "cannot use %s: %s", failover->path, cause->text);
    failover->damaged |= status == -EBADMSG;
    failover->next_try = clock_steady() + (status == -EBADMSG ? SALVAGE_POLL : DISK_RETRY);
}

static void fall_back(struct failover *failover, int status, const struct error *cause)
{
    struct ticket_base base = {.known = true};
    struct error error;

    store_close(failover->store);
    store_open(NULL, &base, &failover->store, &error);
    must(failover->store);
    note_failure(failover, status, cause);
}

/* What the file gains goes through the log, and so is on the disk twice for a while. */
static bool has_room(const struct failover *failover, int64_t growth, int64_t margin)
{
    return growth <= 0 || file_room(failover->directory) >= margin + 2 * growth;
}

int failover_open(const char *directory, struct failover **failover, struct error *error)
{
    struct failover *opened = allocate(sizeof(*opened));

    snprintf(opened->directory, sizeof(opened->directory), "%s", directory);
    snprintf(opened->path, sizeof(opened->path), "%s/" SPOOL_FILE, opened->directory);
    opened->salvage.path = opened->path;
    opened->lock_fd = -1;

    int status = open_file(opened, &opened->store, error);

    /* A broken disk is no reason to stop reporting, but these two are for a person to settle. */
    if (status == -EBUSY || status == -EPROTO) {
        error_prefix(error, "cannot use %s: ", opened->path);
        failover_close(opened);
        return status;
    }
    if (status < 0)
        fall_back(opened, status, error);
    else
        note_file(opened);
    *failover = opened;
    return 0;
}

int64_t failover_close(struct failover *failover)
{
    struct store_counts lost = {0};

    if (!failover)
        return 0;
    if (failover->next_try)
        lost = store_counts(failover->store);
    store_close(failover->store);
    cleanup_close(&failover->lock_fd);
    free(failover);
    return lost.positions + lost.notices + lost.rejected;
}

struct store *failover_store(const struct failover *failover)
{
    return failover->store;
}

bool failover_commit(struct failover *failover, int64_t cap)
{
    struct store *store = failover->store;
    struct error error;

    store_trim(store, failover->next_try ? MIN(cap, SPOOL_MEMORY_CAP) : cap);

    int64_t growth = failover->next_try ? 0 : store_counts(store).file_bytes - failover->granted;
    int status = has_room(failover, growth, MARGIN)
                     ? store_commit(store, &error)
                     : error_set(&error, ENOSPC, "the disk is nearly full");

    if (status < 0) {
        fall_back(failover, status, &error);
    } else if (!failover->next_try) {
        if (store_shrink(store))
            failover->granted = 0;
        note_file(failover);
    }
    return status == 0;
}

void failover_sync(struct failover *failover)
{
    struct error error;
    int status = store_sync(failover->store, &error);

    if (status < 0)
        fall_back(failover, status, &error);
}

static void *run_salvage(void *context)
{
    struct salvage *salvage = context;

    salvage->count = salvage_spool(salvage->path, &salvage->error);
    return NULL;
}

/* Starts a salvage, or sees whether it has ended. */
static void mend(struct failover *failover, bool wait)
{
    struct salvage *salvage = &failover->salvage;

    failover->next_try = clock_steady() + SALVAGE_POLL;
    if (!salvage->running)
        salvage->running = thread_start(&salvage->thread, run_salvage, salvage) == 0;
    if (!salvage->running || (wait ? pthread_join : pthread_tryjoin_np)(salvage->thread, NULL) != 0)
        return;
    salvage->running = false;
    if (salvage->count < 0) {
        note_failure(failover, (int)salvage->count, &salvage->error);
        failover->next_try = clock_steady() + SALVAGE_RETRY;
        return;
    }
    failover->damaged = false;
    failover->status.counts = (struct store_counts){0};
    failover->status.salvages++;
    error_format(&failover->status.damage,
                 "the spool was damaged; %lld reports were salvaged, and the rest is in " SPOOL_FILE
                     DAMAGED_SUFFIX,
                 (long long)salvage->count);
}

static int move_to_file(struct failover *failover, struct error *error)
{
    struct store *file = NULL;
    int status = open_file(failover, &file, error);

    if (status == 0) {
        store_begin(file);
        store_copy_all(failover->store, file);
        status = store_commit(file, error);
    }
    if (status == 0)
        status = store_sync(file, error);
    store_close(status < 0 ? file : failover->store);
    if (status == 0)
        failover->store = file;
    return status;
}

int64_t failover_next_try(const struct failover *failover)
{
    return failover->next_try;
}

void failover_try_disk(struct failover *failover, bool last)
{
    if (failover->damaged)
        mend(failover, last);
    if (failover->damaged)
        return;

    struct store_counts memory = store_counts(failover->store);
    const struct store_counts *file = &failover->status.counts;
    int64_t advance = memory.removed > 0 ? ADVANCE : 0;
    int64_t growth = file->bytes + memory.bytes - file->file_bytes - advance;
    struct error error;
    int status = file_room(failover->directory) >= LOG_ROOM + memory.bytes &&
                         has_room(failover, growth, last ? MARGIN / 2 : MARGIN)
                     ? move_to_file(failover, &error)
                     : error_set(&error, ENOSPC, "the disk is nearly full");

    if (status < 0) {
        note_failure(failover, status, &error);
        return;
    }
    failover->granted = store_counts(failover->store).file_bytes + advance;
    failover->status.fault.text[0] = '\0';
    failover->next_try = 0;
    note_file(failover);
}

struct spool_status failover_status(const struct failover *failover)
{
    struct spool_status status = failover->status;

    if (failover->next_try) {
        struct store_counts memory = store_counts(failover->store);

        status.counts.positions += memory.positions;
        status.counts.notices += memory.notices;
        status.counts.rejected += memory.rejected;
        status.counts.dropped += memory.dropped;
        status.counts.bytes += memory.bytes;
    }
    return status;
}
