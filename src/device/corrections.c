/* Corrections to a device. A message goes in one write, so nothing else can land inside it. */
#include "device/internal.h"
#include "loop/timer.h"

/* More is written only while the link has less, so that waiting happens where age counts. */
#define LINK_BACKLOG_LOW 512
#define LINK_POLL 20

#define RTCM3_MESSAGE_MAX 1029

void device_pump_corrections(struct device *device)
{
    struct backlog *backlog = &device->corrections;
    uint8_t bytes[RTCM3_MESSAGE_MAX];

    if (device->transfers) {
        transfers_wake(device);
        return;
    }
    for (int i = 0; i < 16 && !backlog_is_empty(backlog) && !queue_wants_quiet(device->queue) &&
                    link_backlog(device->link) < LINK_BACKLOG_LOW;
         i++) {
        struct parcel parcel = backlog_take(backlog, bytes, sizeof(bytes), clock_steady());

        backlog_settle(backlog, parcel,
                       parcel.length > 0 && link_write(device->link, bytes, parcel.length) == 0);
    }
    if (!backlog_is_empty(backlog) && !timer_is_running(device->pump))
        timer_start(device->pump, LINK_POLL);
}

static void on_pump(ON_EVENT(context))
{
    device_pump_corrections(context);
}

void device_open_corrections(struct device *device, struct event_base *loop)
{
    backlog_init(&device->corrections, device->options.correction_age_max);
    device->pump = timer_new(loop, on_pump, device);
    if (device->options.decoder.protocol == &tcos_protocol && !link_traits(device->link)->recorded)
        transfers_open(device, loop);
}

void device_correct(struct device *device, struct frame message)
{
    bool wanted = device_can_be_addressed(device) && !transfers_hold_the_link(device);

    backlog_add(&device->corrections, message, wanted, clock_steady());

    /* From the loop, so that the messages of one read go together. */
    if (wanted)
        timer_start(device->pump, 0);
}
