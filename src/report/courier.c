/* What to send next, and what to make of the answer. */
#include "report/courier_internal.h"

#include "loop/timer.h"
#include "model/record_json.h"
#include "report/verdict.h"

#define RETRY_FIRST SECOND
#define RETRY_LONGEST MINUTE
#define RETRY_AFTER_LONGEST HOUR

static void dispatch(struct courier *courier);

static void tell(struct courier *courier, enum delivery_news news, const char *text)
{
    courier->handler.news(courier->handler.context, news, text);
}

static void release_lanes(struct courier *courier)
{
    courier->notices.not_before = courier->backlog.not_before = 0;
}

static void close_gate(struct courier *courier, int64_t retry_after)
{
    int64_t now = clock_steady();

    /* Requests that were in flight together fail together, and count as one failure. */
    if (now >= courier->gate_opens)
        courier->gate_opens = now + backoff_next(&courier->gate_backoff);
    courier->gate_opens = MAX(courier->gate_opens, now + MIN(retry_after, RETRY_AFTER_LONGEST));
    release_lanes(courier);

    bool news = !courier->outage;
    courier->outage = true;
    if (news)
        tell(courier, DELIVERY_FAILING, courier->last_error.text);
}

/* Does what an answer calls for in any lane. A refusal, too, shows that the platform is there. */
static enum verdict judge(struct courier *courier, const struct http_reply *reply,
                          struct error *reason)
{
    enum verdict verdict = verdict_of(reply, courier->options.reply_must_hold, reason);

    if (verdict == VERDICT_ACCEPTED) {
        courier->last_delivery = clock_wall();
    } else {
        courier->failures++;
        courier->last_error = *reason;
    }
    if ((verdict == VERDICT_ACCEPTED || verdict == VERDICT_REFUSED) && courier->outage &&
        clock_steady() >= courier->gate_opens) {
        courier->outage = false;
        backoff_reset(&courier->gate_backoff);
        tell(courier, DELIVERY_RESTORED, "the platform is answering again");
    }
    return verdict;
}

static void reject(struct courier *courier, int64_t ticket, const char *reason)
{
    courier_set_aside(courier, ticket, reason);
    tell(courier, DELIVERY_REJECTED, reason);
}

static void post(struct courier *courier, const struct batch *batch, bool live, http_done *done,
                 void *context)
{
    CLEANUP(cleanup_free) char *body = body_build(batch, live, courier->options.sign);

    http_post(courier->http, body, done, context);
}

static void on_live_answer(void *context, const struct http_reply *reply)
{
    struct live *live = context;
    struct courier *courier = live->courier;
    struct error reason;

    switch (judge(courier, reply, &reason)) {
    case VERDICT_ACCEPTED:
        courier->positions_sent++;
        courier_remove(courier, &live->in_flight, 1);
        break;
    case VERDICT_REFUSED:
        reject(courier, live->in_flight, reason.text);
        break;
    case VERDICT_TRY_LATER:
    case VERDICT_UNREACHABLE:
        courier->backlog.wanted = true;
        close_gate(courier, reply->retry_after);
        break;
    }
    live->in_flight = 0;
    courier->live_in_flight--;
    dispatch(courier);
}

/* Batches stay small until the points of a refused one are behind us, and then grow again. */
static void clear_suspects(struct courier *courier, size_t count)
{
    courier->suspects -= MIN(courier->suspects, count);
    if (courier->suspects == 0)
        courier->batch_limit = MIN(2 * courier->batch_limit, BATCH_MAX);
}

/* The lane's batch has left the queue, accepted or set aside. */
static void settle(struct lane *lane, bool accepted)
{
    struct courier *courier = lane->courier;
    const struct batch *batch = &lane->batch;

    backoff_reset(&lane->backoff);
    if (lane == &courier->notices) {
        courier->notices_sent += accepted;
        courier->noticed_ticket = MAX(courier->noticed_ticket, batch->tickets[0]);
    } else {
        courier->positions_sent += accepted ? (int64_t)batch->count : 0;
        clear_suspects(courier, accepted ? batch->count : courier->suspects);
    }
}

static void on_batch_answer(void *context, const struct http_reply *reply)
{
    struct lane *lane = context;
    struct courier *courier = lane->courier;
    const struct batch *batch = &lane->batch;
    struct error reason;

    switch (judge(courier, reply, &reason)) {
    case VERDICT_ACCEPTED:
        courier_remove(courier, batch->tickets, batch->count);
        settle(lane, true);
        break;
    case VERDICT_REFUSED:
        if (batch->count > 1) {
            courier->suspects = batch->count;
            courier->batch_limit = (batch->count + 1) / 2;
        } else {
            reject(courier, batch->tickets[0], reason.text);
            settle(lane, false);
        }
        break;
    case VERDICT_TRY_LATER:
        /* A link too slow to carry a batch within the time-out can still carry a smaller one. */
        if (reply->stalled && batch->count > 1)
            courier->batch_limit = (batch->count + 1) / 2;
        if (lane->backoff.step == 0 && !courier->outage)
            tell(courier, DELIVERY_DELAYED, reason.text);
        lane->not_before = clock_steady() + backoff_next(&lane->backoff);
        break;
    case VERDICT_UNREACHABLE:
        close_gate(courier, reply->retry_after);
        break;
    }
    lane->busy = false;
    lane->wanted = true;
    dispatch(courier);
}

void courier_send_batch(struct lane *lane)
{
    struct courier *courier = lane->courier;

    if (lane->batch.count > 0 && courier->enabled && clock_steady() >= courier->gate_opens) {
        post(courier, &lane->batch, false, on_batch_answer, lane);
        return;
    }
    lane->busy = false;
    lane->wanted |= lane->batch.count > 0;
    if (lane->batch.count == 0 && lane == &courier->notices)
        courier->noticed_ticket = courier->stored_ticket;
    if (lane->batch.count == 0 && lane == &courier->backlog)
        courier->told_of_dropping = false;
}

/* Whether the lane has something that it is sending, or could send now. */
static bool is_moving(const struct lane *lane, int64_t now)
{
    return lane->busy || (lane->wanted && now >= lane->not_before);
}

static void start_lane(struct lane *lane, int64_t now)
{
    struct courier *courier = lane->courier;
    bool probing = courier->live_in_flight > 0 || courier->notices.busy || courier->backlog.busy;

    if (lane->busy || !is_moving(lane, now) || (courier->outage && probing))
        return;
    lane->wanted = false;
    lane->busy = true;
    courier_fetch(lane);
}

static bool may_go_live(const struct courier *courier, const struct live *live, int64_t now)
{
    if (!live->newest.ticket || live->newest.ticket > courier->stored_ticket || live->in_flight)
        return false;
    if (live->start_ticket && is_moving(&courier->notices, now))
        return false;
    if (courier->outage)
        return courier->live_in_flight == 0 && !courier->notices.busy;
    return courier->live_in_flight < COURIER_LIVE_MAX;
}

static void send_live(struct courier *courier, struct live *live)
{
    struct batch batch;

    batch.count = 0;
    batch_add(&batch, &live->newest);
    live->in_flight = live->newest.ticket;
    live->newest.ticket = 0;
    courier->live_in_flight++;
    post(courier, &batch, true, on_live_answer, live);
}

static void start_lives(struct courier *courier, int64_t now)
{
    struct live *live = TAILQ_FIRST(&courier->lives);

    for (size_t left = courier->live_count; left > 0; left--) {
        struct live *next = TAILQ_NEXT(live, entry);

        if (live->start_ticket <= courier->noticed_ticket)
            live->start_ticket = 0;
        if (live->newest.ticket && now > live->turn_ends) {
            live->newest.ticket = 0;
            courier->backlog.wanted = true;
        }

        if (may_go_live(courier, live, now)) {
            /* To the back of the line, so that every sender gets its turn. */
            send_live(courier, live);
            TAILQ_REMOVE(&courier->lives, live, entry);
            TAILQ_INSERT_TAIL(&courier->lives, live, entry);
        } else if (!live->newest.ticket && !live->in_flight && !live->start_ticket) {
            TAILQ_REMOVE(&courier->lives, live, entry);
            courier->live_count--;
            free(live);
        }
        live = next;
    }
}

static int64_t next_try(const struct courier *courier, int64_t now)
{
    const struct lane *lanes[] = {&courier->notices, &courier->backlog};
    int64_t next = 0;

    if (now < courier->gate_opens)
        return courier->gate_opens;
    for (size_t i = 0; i < COUNT_OF(lanes); i++)
        if (lanes[i]->wanted && lanes[i]->not_before > now &&
            (next == 0 || lanes[i]->not_before < next))
            next = lanes[i]->not_before;
    return next;
}

static bool has_wound_down(const struct courier *courier)
{
    if (!courier->enabled)
        return true;
    return !courier->notices.wanted && !courier->notices.busy && !courier->backlog.busy &&
           courier->live_count == 0;
}

static void dispatch(struct courier *courier)
{
    int64_t now = clock_steady();

    if (courier->enabled && now >= courier->gate_opens) {
        start_lane(&courier->notices, now);
        start_lives(courier, now);
        if (!is_moving(&courier->notices, now) && !courier->winding_down)
            start_lane(&courier->backlog, now);
    }

    int64_t next = courier->enabled ? next_try(courier, now) : 0;
    if (next > 0)
        timer_start(courier->timer, next - now);
    else
        event_del(courier->timer);

    if (courier->wound_down && has_wound_down(courier))
        TAKE(courier->wound_down)(courier->wind_down_context);
}

static void on_timer(ON_EVENT(context))
{
    dispatch(context);
}

static int64_t dropped(const struct courier *courier)
{
    return spool_status(courier->spool)->counts.dropped + courier->overflowed;
}

static void watch_disk(struct courier *courier)
{
    const char *fault = spool_status(courier->spool)->fault.text;
    bool failing = fault[0] != '\0';

    if (failing == courier->told_of_disk)
        return;
    courier->told_of_disk = failing;
    courier->notices.wanted = courier->backlog.wanted = true;
    courier->dropped_before = dropped(courier);
    tell(courier, failing ? DELIVERY_DISK_FAILING : DELIVERY_DISK_RESTORED,
         failing ? fault : "the spool is on disk again");
}

static void watch_drops(struct courier *courier)
{
    int64_t count = dropped(courier) - courier->dropped_before;
    struct error text;

    courier->dropped_before += count;
    if (count <= 0 || courier->told_of_dropping)
        return;
    courier->told_of_dropping = true;
    error_format(&text,
                 "the spool is full, and its oldest positions are being dropped (%lld so far)",
                 (long long)dropped(courier));
    tell(courier, DELIVERY_DROPPING, text.text);
}

static void on_spool_changed(void *context)
{
    watch_disk(context);
    watch_drops(context);
    dispatch(context);
}

int courier_open(struct event_base *loop, const char *directory, struct courier_handler handler,
                 struct courier **courier, struct error *error)
{
    struct courier *opened = allocate(sizeof(*opened));
    struct backoff backoff = {.first = RETRY_FIRST, .longest = RETRY_LONGEST};
    int status =
        spool_open(loop, directory, INT64_MAX, on_spool_changed, opened, &opened->spool, error);

    if (status < 0) {
        free(opened);
        return status;
    }
    opened->handler = handler;
    opened->http = http_new(loop);
    opened->timer = timer_new(loop, on_timer, opened);
    TAILQ_INIT(&opened->lives);
    opened->notices = (struct lane){.courier = opened, .backoff = backoff};
    opened->backlog = opened->notices;
    opened->gate_backoff = backoff;
    opened->batch_limit = BATCH_MAX;
    opened->dropped_before = dropped(opened);
    *courier = opened;
    return 0;
}

void courier_close(struct courier *courier)
{
    if (!courier)
        return;
    courier->enabled = false;
    http_free(courier->http);
    spool_close(courier->spool);
    for (struct live *live = TAILQ_FIRST(&courier->lives), *next; live; live = next) {
        next = TAILQ_NEXT(live, entry);
        free(live);
    }
    event_release(&courier->timer);
    free(courier);
}

void courier_configure(struct courier *courier, const struct courier_options *options)
{
    courier->enabled = options != NULL;
    if (options) {
        courier->options = *options;
        http_configure(courier->http, &options->http);
        spool_set_cap(courier->spool, options->spool_cap);
    }
    courier_flush(courier);
}

static struct live *live_lane_of(struct courier *courier, const struct identity *identity)
{
    struct live *live;

    TAILQ_FOREACH (live, &courier->lives, entry)
        if (identity_equals(&live->newest.identity, identity))
            return live;

    live = allocate(sizeof(*live));
    live->courier = courier;
    live->newest.identity = *identity;
    TAILQ_INSERT_TAIL(&courier->lives, live, entry);
    courier->live_count++;
    return live;
}

void courier_submit(struct courier *courier, const struct report *report, int64_t turn)
{
    struct report ticketed = *report;

    if (spool_is_full(courier->spool)) {
        courier->overflowed++;
        return;
    }
    ticketed.ticket = ++courier->last_ticket;
    courier_store(courier, &ticketed);

    if (report->kind == REPORT_POSITION) {
        struct live *live = live_lane_of(courier, &report->identity);

        courier->backlog.wanted |= live->newest.ticket != 0;
        live->newest = ticketed;
        live->turn_ends = clock_steady() + turn;
        return;
    }
    courier->notices.wanted = true;
    if (report->kind == REPORT_WORK && report->code == WORK_STARTS)
        live_lane_of(courier, &report->identity)->start_ticket = ticketed.ticket;
}

void courier_flush(struct courier *courier)
{
    courier->gate_opens = 0;
    backoff_reset(&courier->gate_backoff);
    release_lanes(courier);
    courier->notices.wanted = courier->backlog.wanted = true;
    timer_start(courier->timer, 0);
}

void courier_wind_down(struct courier *courier, void (*done)(void *), void *context)
{
    courier->winding_down = true;
    courier->wound_down = done;
    courier->wind_down_context = context;
    courier_flush(courier);
}

const char *courier_state_name(const struct courier *courier)
{
    if (courier->outage)
        return "failing";
    if (next_try(courier, clock_steady()) > 0)
        return "delayed";
    return courier->last_delivery ? "delivering" : "idle";
}

int64_t courier_backlog(const struct courier *courier)
{
    const struct store_counts *counts = &spool_status(courier->spool)->counts;

    return counts->positions + counts->notices;
}

void courier_json_members(struct json *json, const struct courier *courier)
{
    const struct spool_status *spool = spool_status(courier->spool);
    int64_t now = clock_steady();
    int64_t next = next_try(courier, now);
    bool troubled = courier->outage || next > 0;
    char storage[HTTP_SETTING_MAX];
    struct buffer url = BUFFER_OVER(storage);

    http_describe_url(&url, courier->options.http.url);
    json_text(json, "url", buffer_text(&url));
    json_text(json, "state", courier_state_name(courier));
    json_text(json, "error", troubled ? courier->last_error.text : NULL);
    if (next > 0)
        json_number(json, "retry_in", (double)(next - now) / SECOND, 1);
    if (courier->last_delivery)
        instant_json(json, "last_delivery", instant_from_unix(courier->last_delivery));
    json_integer(json, "positions_sent", courier->positions_sent);
    json_integer(json, "notices_sent", courier->notices_sent);
    json_integer(json, "failed_requests", courier->failures);

    json_open_object(json, "spool");
    json_integer(json, "positions", spool->counts.positions);
    json_integer(json, "notices", spool->counts.notices);
    json_integer(json, "rejected", spool->counts.rejected);
    json_integer(json, "dropped", dropped(courier));
    json_integer(json, "bytes", spool->counts.bytes);
    json_integer(json, "cap", courier->options.spool_cap);
    json_text(json, "error", spool->fault.text[0] ? spool->fault.text : NULL);
    json_close_object(json);
}
