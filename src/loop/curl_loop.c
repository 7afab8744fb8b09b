#include "loop/curl_loop.h"

#include <sys/queue.h>

#include "loop/timer.h"

struct watch {
    LIST_ENTRY(watch) entry;
    struct event *event;
};

struct curl_loop {
    struct event_base *loop;
    CURLM *multi;
    struct event *timer;
    LIST_HEAD(, watch) watches;
    void (*done)(void *context, CURL *easy, CURLcode result);
    void *context;
};

static void advance(struct curl_loop *self, curl_socket_t fd, int events)
{
    int count;

    curl_multi_socket_action(self->multi, fd, events, &count);
    for (CURLMsg *message; (message = curl_multi_info_read(self->multi, &count));)
        if (message->msg == CURLMSG_DONE)
            self->done(self->context, message->easy_handle, message->data.result);
}

static void on_socket_ready(evutil_socket_t fd, short what, void *context)
{
    advance(context, fd,
            (what & EV_READ ? CURL_CSELECT_IN : 0) | (what & EV_WRITE ? CURL_CSELECT_OUT : 0));
}

static void on_timer(ON_EVENT(context))
{
    advance(context, CURL_SOCKET_TIMEOUT, 0);
}

static void watch_free(struct watch *watch)
{
    if (!watch)
        return;
    LIST_REMOVE(watch, entry);
    event_release(&watch->event);
    free(watch);
}

static int watch_socket(CURL *easy UNUSED, curl_socket_t fd, int what, void *context, void *old)
{
    struct curl_loop *self = context;

    watch_free(old);
    if (what == CURL_POLL_REMOVE)
        return 0;

    struct watch *watch = allocate(sizeof(*watch));
    short events = (short)(EV_PERSIST | (what & CURL_POLL_IN ? EV_READ : 0) |
                           (what & CURL_POLL_OUT ? EV_WRITE : 0));

    watch->event = must(event_new(self->loop, fd, events, on_socket_ready, self));
    event_add(watch->event, NULL);
    LIST_INSERT_HEAD(&self->watches, watch, entry);
    curl_multi_assign(self->multi, fd, watch);
    return 0;
}

static int set_timer(CURLM *multi UNUSED, long delay, void *context)
{
    struct curl_loop *self = context;

    if (delay < 0)
        event_del(self->timer);
    else
        timer_start(self->timer, delay);
    return 0;
}

struct curl_loop *curl_loop_new(struct event_base *loop,
                                void (*done)(void *context, CURL *easy, CURLcode result),
                                void *context)
{
    struct curl_loop *self = allocate(sizeof(*self));

    curl_global_init(CURL_GLOBAL_DEFAULT);
    *self = (struct curl_loop){
        .loop = loop, .multi = must(curl_multi_init()), .done = done, .context = context};
    self->timer = timer_new(loop, on_timer, self);
    curl_multi_setopt(self->multi, CURLMOPT_SOCKETFUNCTION, watch_socket);
    curl_multi_setopt(self->multi, CURLMOPT_SOCKETDATA, self);
    curl_multi_setopt(self->multi, CURLMOPT_TIMERFUNCTION, set_timer);
    curl_multi_setopt(self->multi, CURLMOPT_TIMERDATA, self);
    return self;
}

void curl_loop_free(struct curl_loop *self)
{
    if (!self)
        return;
    curl_multi_cleanup(self->multi);
    for (struct watch *watch = LIST_FIRST(&self->watches), *next; watch; watch = next) {
        next = LIST_NEXT(watch, entry);
        watch_free(watch);
    }
    event_release(&self->timer);
    free(self);
    curl_global_cleanup();
}

CURLM *curl_loop_multi(struct curl_loop *self)
{
    return self->multi;
}

void curl_loop_prepare(CURL *easy, const char *proxy, const char *ca_file)
{
    curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);

    /* Without this, giving up on a request waits for its name lookup, and so stalls the loop. */
    curl_easy_setopt(easy, CURLOPT_QUICK_EXIT, 1L);

    /* The configuration alone decides on a proxy, not the environment. */
    curl_easy_setopt(easy, CURLOPT_PROXY, proxy);
    curl_easy_setopt(easy, CURLOPT_NOPROXY, "");

    if (*ca_file) {
        curl_easy_setopt(easy, CURLOPT_CAINFO, ca_file);
        curl_easy_setopt(easy, CURLOPT_CAPATH, NULL);
    }
}
