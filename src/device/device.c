/* The life of a device's link: opening, data, silence, loss and retry. */
#include "device/internal.h"

#include "base/log.h"
#include "base/text.h"
#include "loop/timer.h"

#define RETRY_FIRST 250

/* A silent link is reopened, in case it is the link that is stuck, less and less often. */
#define REOPEN_LONGEST (2 * MINUTE)

static void set_state(struct device *device, enum device_state state, const char *detail)
{
    char bounded[sizeof(device->detail)];
    bool retrying = state == DEVICE_ABSENT || state == DEVICE_OFFLINE;

    text_copy(bounded, sizeof(bounded), detail);
    if (state == device->state && strcmp(bounded, device->detail) == 0)
        return;
    device->state = state;
    memcpy(device->detail, bounded, sizeof(bounded));

    log_write(retrying || state == DEVICE_SILENT ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO, device->name,
              "%s%s", *detail ? detail : device_state_name(device), retrying ? "; retrying" : "");
    device->handler.state(device->handler.context, device);
}

static void start_listening(struct device *device, int64_t now)
{
    device->listening_since = now;
    device->counts_then = device->decoder.stream.counts;
}

static void note_good_frame(struct device *device, int64_t now)
{
    device->last_frame = now;
    start_listening(device, now);
    if (device->state == DEVICE_ONLINE)
        return;

    backoff_reset(&device->backoff);
    event_del(device->retry);
    if (device->options.silence > 0 && !link_traits(device->link)->recorded)
        timer_start(device->watchdog, device->options.silence);
    set_state(device, DEVICE_ONLINE, "");
}

static void on_record(void *context, const struct record *record)
{
    struct device *device = context;

    if (device->decoder.calendar.rollovers > 0 && !device->told_of_rollover) {
        log_write(LOG_LEVEL_WARNING, device->name,
                  "its dates are %d weeks behind (a GPS week roll-over); correcting them",
                  device->decoder.calendar.rollovers * 1024);
        device->told_of_rollover = true;
    }
    latest_update(&device->latest, record, device->last_bytes);
    if (!timer_is_running(device->expiry))
        timer_start(device->expiry, DEVICE_FIX_LIFETIME);
    device->handler.record(device->handler.context, device, record);
}

/* Called before the frame's record, so that nobody gets records from a device that is offline. */
static void on_good_frame(void *context)
{
    struct device *device = context;

    if (device->state != DEVICE_ONLINE || device->last_frame != device->last_bytes)
        note_good_frame(device, device->last_bytes);
}

static void on_expiry(ON_EVENT(context))
{
    struct device *device = context;
    int64_t now = clock_steady();
    unsigned expired = latest_expire(&device->latest, DEVICE_FIX_LIFETIME, now);
    int64_t next = latest_next_expiry(&device->latest, DEVICE_FIX_LIFETIME);

    if (next > 0)
        timer_start(device->expiry, next - now);
    if (expired)
        device->handler.expired(device->handler.context, device, expired);
}

static void on_epoch_end(ON_EVENT(context))
{
    struct device *device = context;

    decoder_silence(&device->decoder);
}

static void receive_recorded(struct device *device, const uint8_t *bytes, size_t length)
{
    decoder_feed(&device->decoder, bytes, length, 0);

    int64_t delay = pace_delay(&device->pace, device->decoder.stamp,
                               device->options.link.replay_speed, device->last_bytes);
    if (delay > 0)
        link_hold(device->link, delay);
}

static void on_received(void *context, const uint8_t *bytes, size_t length)
{
    struct device *device = context;
    struct decoder *decoder = &device->decoder;
    int64_t pause = clock_steady() - device->last_bytes;

    device->last_bytes += pause;
    if (link_traits(device->link)->recorded) {
        receive_recorded(device, bytes, length);
        return;
    }

    /* Once the record has left, a pause needs no timer: it is enough to know of it afterwards. */
    if (pause >= decoder_patience(decoder) && !decoder_is_pending(decoder))
        decoder_silence(decoder);
    decoder_feed(decoder, bytes, length, clock_wall());
    if (decoder_is_pending(decoder))
        timer_start(device->epoch_end, decoder_patience(decoder));
    else
        event_del(device->epoch_end);
}

static const char *explain_silence(const struct device *device)
{
    const struct stream_counts *now = &device->decoder.stream.counts;
    const struct stream_counts *then = &device->counts_then;

    if (now->without_checksum > then->without_checksum + 1)
        return "its sentences have no checksum; to accept them, set checksum = optional";
    if (now->wrong_checksum > then->wrong_checksum + 1)
        return "its frames all have wrong checksums";
    if (now->noise < then->noise + 16)
        return "no data is arriving";
    if (link_traits(device->link)->has_baud)
        return "bytes are arriving, but no frames; is the baud rate right?";
    return "bytes are arriving, but no frames of a known protocol";
}

static void on_watchdog(ON_EVENT(context))
{
    struct device *device = context;
    int64_t now = clock_steady();
    int64_t left = device->listening_since + device->options.silence - now;

    if (left > 0) {
        timer_start(device->watchdog, left);
        return;
    }

    int64_t silent_for = now - MAX(device->last_frame, device->created);
    const char *detail = explain_silence(device);

    decoder_finish(&device->decoder);
    set_state(device, DEVICE_SILENT, detail);
    if (!link_traits(device->link)->passive)
        timer_start(device->retry, MIN(silent_for - device->options.silence, REOPEN_LONGEST));
}

static void on_opened(void *context)
{
    struct device *device = context;

    /* A listener's new caller may have cut off the last in the middle of a frame. */
    decoder_finish(&device->decoder);
    device->pace = PACE_START;
    device->connections++;
    start_listening(device, clock_steady());
    if (device->options.silence > 0 && !link_traits(device->link)->recorded)
        timer_start(device->watchdog, device->options.silence);
    if (device->state != DEVICE_SILENT)
        set_state(device, DEVICE_WAITING, "the link is open; waiting for data");
}

static void on_lost(void *context, enum link_loss loss, const char *reason)
{
    struct device *device = context;

    decoder_finish(&device->decoder);
    event_del(device->watchdog);
    event_del(device->epoch_end);

    switch (loss) {
    case LINK_ENDED:
        set_state(device, DEVICE_ENDED, reason);
        break;
    case LINK_CALLER_LEFT:
        set_state(device, DEVICE_WAITING, reason);
        break;
    case LINK_ABSENT:
    case LINK_FAILED:
        timer_start(device->retry, backoff_next(&device->backoff));
        set_state(device, loss == LINK_ABSENT ? DEVICE_ABSENT : DEVICE_OFFLINE, reason);
        break;
    }
}

static void on_retry(ON_EVENT(context))
{
    struct device *device = context;

    link_open(device->link);
}

struct device *device_new(struct event_base *loop, const char *name,
                          const struct device_options *options, const struct almanac *almanac,
                          struct device_handler handler)
{
    struct device *device = allocate(sizeof(*device));

    text_copy(device->name, sizeof(device->name), name);
    device->options = *options;
    device->created = clock_steady();
    device->handler = handler;
    device->link = link_new(loop, &options->link,
                            (struct link_handler){on_opened, on_received, on_lost, device});

    const struct link_traits *traits = link_traits(device->link);
    device->backoff = (struct backoff){.first = RETRY_FIRST, .longest = traits->retry_longest};
    device->retry = timer_new(loop, on_retry, device);
    device->watchdog = timer_new(loop, on_watchdog, device);
    device->epoch_end = timer_new(loop, on_epoch_end, device);
    device->expiry = timer_new(loop, on_expiry, device);
    latest_init(&device->latest);
    decoder_init(&device->decoder, &options->decoder, traits->recorded ? DECODER_LOG : DECODER_LIVE,
                 almanac,
                 (struct decoder_handler){
                     .good_frame = on_good_frame, .record = on_record, .context = device});
    timer_start(device->retry, 0);
    return device;
}

void device_finish(struct device *device)
{
    /* What a log has shown of its next epoch is only the beginning of it. */
    if (!link_traits(device->link)->recorded)
        decoder_finish(&device->decoder);
}

void device_free(struct device *device)
{
    if (!device)
        return;
    link_free(device->link);
    event_release(&device->retry);
    event_release(&device->watchdog);
    event_release(&device->epoch_end);
    event_release(&device->expiry);
    free(device);
}
