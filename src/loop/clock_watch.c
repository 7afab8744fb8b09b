#include "loop/clock_watch.h"

#include <errno.h>
#include <sys/timerfd.h>

#include "loop/timer.h"

struct clock_watch {
    int fd;
    struct event *readable;
    void (*jumped)(void *);
    void *context;
};

/* A timer that is never due. The kernel cancels it when the clock jumps, as it does on waking. */
static int arm(int fd)
{
    const struct itimerspec never = {.it_value.tv_sec =
                                         (time_t)(UINT64_MAX >> (65 - 8 * sizeof(time_t)))};

    return timerfd_settime(fd, TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET, &never, NULL);
}

static void on_readable(ON_EVENT(context))
{
    struct clock_watch *watch = context;
    uint64_t count;

    if (read(watch->fd, &count, sizeof(count)) >= 0 || errno != ECANCELED)
        return;
    arm(watch->fd);
    watch->jumped(watch->context);
}

struct clock_watch *clock_watch_new(struct event_base *loop, void (*jumped)(void *), void *context)
{
    CLEANUP(cleanup_close) int fd = timerfd_create(CLOCK_REALTIME, TFD_NONBLOCK | TFD_CLOEXEC);

    if (fd < 0 || arm(fd) < 0)
        return NULL;

    struct clock_watch *watch = allocate(sizeof(*watch));
    *watch = (struct clock_watch){.fd = take_fd(&fd), .jumped = jumped, .context = context};
    watch->readable = must(event_new(loop, watch->fd, EV_READ | EV_PERSIST, on_readable, watch));
    event_add(watch->readable, NULL);
    return watch;
}

void clock_watch_free(struct clock_watch *watch)
{
    if (!watch)
        return;
    event_release(&watch->readable);
    close(watch->fd);
    free(watch);
}
