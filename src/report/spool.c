#include "report/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <sys/file.h>

#include "base/file.h"
#include "base/thread.h"
#include "loop/timer.h"
#include "report/salvage.h"

/* A report has this long to be delivered and so need no sync. A slow sync still ends in time. */
#define SYNC_DELAY 400
#define SALVAGE_RETRY MINUTE
#define DISK_RETRY (3 * SECOND)

struct job_list {
    struct spool_job *first, *last;
};

struct spool {
    char directory[PATH_MAX], path[PATH_MAX + sizeof(SPOOL_FILE)];
    int wake_fd;
    pthread_t thread;

    /* The loop's own. */
    struct event *wake;
    void (*changed)(void *);
    void *context;
    size_t unfinished;
    struct spool_status status;

    /* Shared, under the lock. */
    pthread_mutex_t lock;
    pthread_cond_t work;
    struct job_list waiting, done;
    struct spool_status shared_status;
    int64_t cap;
    bool stopping;

    /* The thread's own. */
    int lock_fd;
    struct store *store;
    struct ticket_base base;
    struct spool_status own;
    bool damaged;
    int64_t next_sync, next_disk_try; /* the first is 0 while none is needed */
};

static void append_jobs(struct job_list *list, struct job_list more)
{
    if (!more.first)
        return;
    *(list->first ? &list->last->next : &list->first) = more.first;
    list->last = more.last;
}

static struct job_list take_jobs(struct job_list *list)
{
    struct job_list taken = *list;

    *list = (struct job_list){0};
    return taken;
}

static bool is_on_disk(const struct spool *spool)
{
    return spool->own.fault.text[0] == '\0';
}

static int lock_directory(struct spool *spool, struct error *error)
{
    int status = file_make_directories(spool->directory, 0750);
    CLEANUP(cleanup_close) int fd = open(spool->directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (fd < 0)
        return error_set(error, EIO, "%s", errno_text(status < 0 ? status : errno));
    if (flock(fd, LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK)
        return error_set(error, EBUSY, "another waypostd is using it; give each its own state_dir");
    spool->lock_fd = take_fd(&fd);
    return 0;
}

static int salvage(struct spool *spool, struct error *error)
{
    int64_t count = salvage_spool(spool->path, error);

    if (count < 0)
        return (int)count;
    spool->damaged = false;
    spool->own.salvages++;
    error_format(&spool->own.damage,
                 "the spool was damaged; %lld reports were salvaged, and the rest is in " SPOOL_FILE
                     DAMAGED_SUFFIX,
                 (long long)count);
    return 0;
}

static int open_disk(struct spool *spool, struct store **store, struct error *error)
{
    int status = spool->lock_fd < 0 ? lock_directory(spool, error) : 0;

    if (status == 0 && !spool->damaged)
        status = store_open(spool->path, &spool->base, store, error);
    spool->damaged |= status == -EBADMSG;
    if (!spool->damaged)
        return status;
    status = salvage(spool, error);
    return status < 0 ? status : store_open(spool->path, &spool->base, store, error);
}

static void fall_back(struct spool *spool, const struct error *cause)
{
    struct ticket_base base = {.known = true};
    struct error error;

    store_close(spool->store);
    store_open(NULL, &base, &spool->store, &error);
    must(spool->store);
    error_format(&spool->own.fault, "cannot use %s: %s", spool->path, cause->text);
    spool->next_sync = 0;
    spool->next_disk_try = clock_steady() + DISK_RETRY;
}

static void try_disk_again(struct spool *spool)
{
    struct store *disk = NULL;
    struct error error;
    int status = open_disk(spool, &disk, &error);

    spool->next_disk_try = clock_steady() + (spool->damaged ? SALVAGE_RETRY : DISK_RETRY);
    if (status < 0)
        return;
    store_begin(disk);
    store_copy_all(spool->store, disk);
    status = store_commit(disk, &error);
    spool->damaged = status == -EBADMSG;
    if (status < 0 || store_sync(disk, &error) < 0) {
        store_close(disk);
        return;
    }
    store_close(spool->store);
    spool->store = disk;
    spool->own.fault.text[0] = '\0';
}

static int run_jobs(struct spool *spool, struct spool_job *jobs, int64_t cap, struct error *error)
{
    store_begin(spool->store);
    for (struct spool_job *job = jobs; job; job = job->next) {
        job->run(job, spool->store);
        if (!store_needs_sync(spool->store))
            spool->next_sync = 0;
        else if (spool->next_sync == 0)
            spool->next_sync = job->submitted + SYNC_DELAY;
    }
    store_trim(spool->store, is_on_disk(spool) ? cap : MIN(cap, SPOOL_MEMORY_CAP));
    return store_commit(spool->store, error);
}

/* When the thread has something to do though no job comes, or 0. */
static int64_t next_duty(const struct spool *spool)
{
    if (!is_on_disk(spool))
        return spool->next_disk_try;
    return spool->next_sync;
}

/* Returns whether the status may have changed. */
static bool do_duty(struct spool *spool)
{
    struct error error;

    if (!is_on_disk(spool)) {
        try_disk_again(spool);
        return is_on_disk(spool);
    }
    spool->next_sync = 0;
    if (store_sync(spool->store, &error) == 0)
        return false;
    fall_back(spool, &error);
    return true;
}

static void hand_back(struct spool *spool, struct job_list jobs)
{
    pthread_mutex_lock(&spool->lock);
    append_jobs(&spool->done, jobs);
    spool->shared_status = spool->own;
    spool->shared_status.counts = store_counts(spool->store);
    pthread_mutex_unlock(&spool->lock);
    eventfd_write(spool->wake_fd, 1);
}

/* With the lock held. */
static void wait_for_work(struct spool *spool)
{
    int64_t duty = next_duty(spool);

    if (spool->waiting.first || spool->stopping)
        return;
    if (duty == 0) {
        pthread_cond_wait(&spool->work, &spool->lock);
        return;
    }

    int64_t delay = MAX(duty - clock_steady(), 0);
    struct timespec deadline;

    clock_gettime(CLOCK_MONOTONIC, &deadline);
    delay += deadline.tv_nsec / 1000000 + 1;
    deadline.tv_sec += (time_t)(delay / SECOND);
    deadline.tv_nsec = (long)(delay % SECOND * 1000000);
    pthread_cond_clockwait(&spool->work, &spool->lock, CLOCK_MONOTONIC, &deadline);
}

static void *work(void *context)
{
    struct spool *spool = context;
    struct error error;

    for (bool stopping = false; !stopping;) {
        pthread_mutex_lock(&spool->lock);
        wait_for_work(spool);
        struct job_list jobs = take_jobs(&spool->waiting);
        int64_t cap = spool->cap;
        stopping = spool->stopping;
        pthread_mutex_unlock(&spool->lock);

        if (jobs.first) {
            int status = run_jobs(spool, jobs.first, cap, &error);

            if (status < 0) {
                spool->damaged |= status == -EBADMSG;
                fall_back(spool, &error);
                run_jobs(spool, jobs.first, cap, &error);
            }
            hand_back(spool, jobs);
        }

        int64_t duty = next_duty(spool);
        if (duty > 0 && (stopping || duty <= clock_steady()) && do_duty(spool))
            hand_back(spool, (struct job_list){0});
    }
    return NULL;
}

static void finish_jobs(struct spool *spool)
{
    eventfd_t count;

    eventfd_read(spool->wake_fd, &count);
    pthread_mutex_lock(&spool->lock);
    struct spool_job *jobs = take_jobs(&spool->done).first;
    spool->status = spool->shared_status;
    pthread_mutex_unlock(&spool->lock);

    while (jobs) {
        struct spool_job *job = jobs;

        jobs = job->next;
        spool->unfinished--;
        if (job->finish)
            job->finish(job);
        free(job);
    }
}

static void on_wake(ON_EVENT(context))
{
    struct spool *spool = context;

    finish_jobs(spool);
    spool->changed(spool->context);
}

static int start(struct spool *spool, struct error *error)
{
    int status = open_disk(spool, &spool->store, error);

    /* A broken disk is no reason to stop reporting, but these two are for a person to settle. */
    if (status == -EBUSY || status == -EPROTO)
        return status;
    if (status < 0)
        fall_back(spool, error);
    spool->status = spool->own;
    spool->status.counts = store_counts(spool->store);

    spool->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    status = spool->wake_fd < 0 ? -errno : thread_start(&spool->thread, work, spool);
    return status < 0 ? error_set(error, -status, "%s", errno_text(status)) : 0;
}

static void release(struct spool *spool)
{
    event_release(&spool->wake);
    store_close(spool->store);
    cleanup_close(&spool->wake_fd);
    cleanup_close(&spool->lock_fd);
    free(spool);
}

int spool_open(struct event_base *loop, const char *directory, int64_t cap, void (*changed)(void *),
               void *context, struct spool **spool, struct error *error)
{
    struct spool *opened = allocate(sizeof(*opened));

    snprintf(opened->directory, sizeof(opened->directory), "%s", directory);
    snprintf(opened->path, sizeof(opened->path), "%s/" SPOOL_FILE, opened->directory);
    opened->wake_fd = opened->lock_fd = -1;
    opened->changed = changed;
    opened->context = context;
    opened->cap = cap;
    pthread_mutex_init(&opened->lock, NULL);
    pthread_cond_init(&opened->work, NULL);

    int status = start(opened, error);
    if (status < 0) {
        error_prefix(error, "cannot use %s: ", opened->path);
        release(opened);
        return status;
    }
    opened->wake = must(event_new(loop, opened->wake_fd, EV_READ | EV_PERSIST, on_wake, opened));
    event_add(opened->wake, NULL);
    *spool = opened;
    return 0;
}

void spool_close(struct spool *spool)
{
    if (!spool)
        return;
    pthread_mutex_lock(&spool->lock);
    spool->stopping = true;
    pthread_cond_signal(&spool->work);
    pthread_mutex_unlock(&spool->lock);

    pthread_join(spool->thread, NULL);
    finish_jobs(spool);
    release(spool);
}

void spool_set_cap(struct spool *spool, int64_t cap)
{
    pthread_mutex_lock(&spool->lock);
    spool->cap = cap;
    pthread_mutex_unlock(&spool->lock);
}

void spool_submit(struct spool *spool, struct spool_job *job)
{
    job->submitted = clock_steady();
    spool->unfinished++;
    pthread_mutex_lock(&spool->lock);
    append_jobs(&spool->waiting, (struct job_list){job, job});
    pthread_cond_signal(&spool->work);
    pthread_mutex_unlock(&spool->lock);
}

bool spool_is_full(const struct spool *spool)
{
    return spool->unfinished >= SPOOL_JOBS_MAX;
}

const struct spool_status *spool_status(const struct spool *spool)
{
    return &spool->status;
}
