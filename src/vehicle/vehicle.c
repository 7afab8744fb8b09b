/* Topside's orders on their way in: answering @DU, and relaying what is for the STM32. */
#include "vehicle/internal.h"

#include <errno.h>

#include "base/log.h"
#include "loop/timer.h"
#include "model/event.h"

#define REFUSALS_A_MINUTE 20

/* An order that is with the STM32. Its queue limits how many there are. */
struct relay {
    LIST_ENTRY(relay) entry;
    struct vehicle *vehicle;
    struct asker asker;
    const char *name;
    bool motion;
    uint32_t tag;
    uint8_t reply[AUV_ACK_SIZE]; /* the last with that tag */
};

static const char *const helm_names[] = {"idle", "remote", "mission", "stopping", "surfacing"};

const struct fix *vehicle_fix(const struct vehicle *vehicle)
{
    const struct device *gnss = vehicle->handler.gnss(vehicle->handler.context);
    const struct record *latest =
        gnss && device_is_open(gnss) ? &device_latest(gnss)->record : NULL;

    return latest && record_has_fix(latest) ? &latest->fix : NULL;
}

const struct record *vehicle_telemetry(const struct vehicle *vehicle)
{
    bool fresh = vehicle->last_telemetry > 0 &&
                 clock_steady() - vehicle->last_telemetry < vehicle->options.telemetry_timeout;

    return fresh ? &vehicle->telemetry : NULL;
}

void vehicle_take_telemetry(struct vehicle *vehicle, const struct record *record)
{
    if (!record_has(record, SECTION_VEHICLE) || record_has(record, SECTION_FIX))
        return;
    record_copy(&vehicle->telemetry, record);
    record_attitude(&vehicle->telemetry);
    vehicle->last_telemetry = clock_steady();
    if (vehicle->awake)
        guard_review(vehicle);
}

static void write_members(struct json *json, const struct vehicle *vehicle)
{
    json_text(json, "state", helm_names[vehicle->helm]);
    json_integer(json, "lines", (int64_t)vehicle->memory.mission.count);
    if (vehicle->helm == HELM_MISSION)
        json_integer(json, "line", (int64_t)vehicle->line);
    json_open_object(json, "limits");
    for (size_t i = 0; i < LIMIT_COUNT; i++)
        if (vehicle->memory.limits[i] > 0)
            json_number(json, limit_names[i], vehicle->memory.limits[i], 6);
    json_close_object(json);
    json_text(json, "aborted", vehicle->last_abort.text[0] ? vehicle->last_abort.text : NULL);
}

void vehicle_json(struct json *json, const char *key, const struct vehicle *vehicle)
{
    json_open_object(json, key);
    write_members(json, vehicle);
    json_close_object(json);
}

static void publish(struct vehicle *vehicle, const char *type, const char *detail)
{
    char storage[8192];
    struct json event = JSON_OVER(storage);

    event_json_open(&event, type, device_name(vehicle->stm32));
    json_text(&event, "detail", detail);
    if (!detail)
        write_members(&event, vehicle);
    json_close_object(&event);
    vehicle->handler.event(vehicle->handler.context, vehicle->stm32, buffer_text(&event.out));
}

void vehicle_announce(struct vehicle *vehicle)
{
    publish(vehicle, "vehicle", NULL);
}

void vehicle_refuse(struct vehicle *vehicle, const char *order, const char *reason)
{
    struct error text;

    error_format(&text, "%s was not carried out: %s", order, reason);
    if (clock_steady() - vehicle->refusals_since >= MINUTE) {
        vehicle->refusals_since = clock_steady();
        vehicle->refusals = 0;
    }
    if (vehicle->refusals++ < REFUSALS_A_MINUTE)
        log_write(LOG_LEVEL_WARNING, device_name(vehicle->stm32), "%s%s", text.text,
                  vehicle->refusals == REFUSALS_A_MINUTE ? "; no more are logged this minute" : "");
    publish(vehicle, "warning", text.text);
}

/* By the time that @ST has set, else by the receiver's, else by the system clock. */
static struct instant time_now(const struct vehicle *vehicle)
{
    const struct device *gnss = vehicle->handler.gnss(vehicle->handler.context);
    const struct latest *latest = gnss ? device_latest(gnss) : NULL;

    if (vehicle->clock_is_set)
        return instant_from_unix(clock_steady() + vehicle->clock_offset);
    if (latest && instant_has_date(latest->record.time))
        return instant_from_unix(instant_to_unix(latest->record.time) + clock_steady() -
                                 latest->base_arrival);
    return instant_from_unix(clock_wall());
}

static void answer_query(const struct vehicle *vehicle, struct asker asker)
{
    char storage[AUV_TEXT_MAX];
    struct buffer status = BUFFER_OVER(storage);

    auv_write_status(&status, time_now(vehicle), vehicle_fix(vehicle), vehicle_telemetry(vehicle),
                     &vehicle->protocol);
    asker_answer(asker, status.data, status.length);
}

void vehicle_take_frame(struct vehicle *vehicle, struct frame frame)
{
    struct relay *relay;

    if (frame.kind != FRAME_AUV || frame.id != AUV_ACK)
        return;
    LIST_FOREACH (relay, &vehicle->relays, entry)
        if (relay->tag == ack_tag(frame))
            memcpy(relay->reply, frame.bytes, sizeof(relay->reply));
    helm_acknowledged(vehicle, frame);
}

static void on_relayed(void *context, int status, const char *text)
{
    struct relay *relay = context;
    bool answered = status == 0 || status == -EREMOTEIO;

    if (status < 0)
        vehicle_refuse(relay->vehicle, relay->name, text);
    if (answered && relay->reply[0] && !strstr(text, QUEUE_DOUBT))
        asker_answer(relay->asker, relay->reply, sizeof(relay->reply));

    /* It may have been the one that was to stop a thruster, and topside is not told. */
    if (relay->motion && !answered)
        helm_lose_control(relay->vehicle, "an order to move did not reach the STM32");
    LIST_REMOVE(relay, entry);
    free(relay);
}

static void relay_order(struct vehicle *vehicle, struct asker asker, const char *text,
                        const struct order *order)
{
    struct relay *relay = allocate(sizeof(*relay));
    struct error error;

    *relay = (struct relay){.vehicle = vehicle,
                            .asker = asker,
                            .name = order->command->name,
                            .motion = order->motion,
                            .tag = order_tag(text)};
    LIST_INSERT_HEAD(&vehicle->relays, relay, entry);
    vehicle->asker = asker;
    int status = device_send(vehicle->stm32, text, on_relayed, relay, &error);
    vehicle->asker = (struct asker){0};
    if (status < 0)
        on_relayed(relay, status, error.text);

    /* The one kind of order that has a word for "no". */
    if (status < 0 && text[0] == 'Z')
        asker_acknowledge(asker, (const char[]){'Z', text[2]}, 'N');
}

static void on_heard(void *context, struct asker asker, const char *text)
{
    struct vehicle *vehicle = context;
    struct order order;
    struct error error;

    if (order_parse(text, &order, &error) < 0) {
        vehicle_refuse(vehicle, "an order", error.text);
        if (strncmp(text, "ZA", 2) == 0 && text[2])
            asker_acknowledge(asker, (const char[]){'Z', text[2]}, 'N');
        return;
    }
    helm_heard(vehicle, asker.uplink);
    if (order_is(&order, "DU"))
        answer_query(vehicle, asker);
    else if (order.for_computer)
        chores_add(vehicle, asker, &order);
    else
        relay_order(vehicle, asker, text, &order);
}

struct vehicle *vehicle_new(const struct device_context *context, const char *state_directory,
                            struct device *stm32, const struct device_options *settings,
                            const struct vehicle_options *options, struct vehicle_handler handler)
{
    struct vehicle *vehicle = allocate(sizeof(*vehicle));
    struct auv_options acoustic = settings->decoder.dialect.auv;
    const char *name = device_name(stm32);

    acoustic.framing = AUV_ACOUSTIC;
    vehicle->options = *options;
    vehicle->options.topside.peers = settings->link.peers;
    vehicle->options.modem.peers = settings->link.peers;
    vehicle->protocol = settings->decoder.dialect.auv;
    vehicle->command_timeout = settings->command_timeout;
    vehicle->handler = handler;
    vehicle->stm32 = stm32;
    vehicle->runner_is_on = true;
    vehicle->network = uplink_new(&context->links, name, &vehicle->options.topside,
                                  &vehicle->protocol, on_heard, vehicle);
    vehicle->modem =
        uplink_new(&context->links, name, &vehicle->options.modem, &acoustic, on_heard, vehicle);
    vehicle->camera = camera_new(context->links.loop, options->camera_unit);
    helm_open(vehicle, context->links.loop);
    guard_open(vehicle, context->links.loop);
    chores_open(vehicle, context->links.loop);
    memory_open(&vehicle->memory, context->disk, state_directory, name);
    return vehicle;
}

void vehicle_free(struct vehicle *vehicle)
{
    if (!vehicle)
        return;
    memory_close(&vehicle->memory);
    uplink_free(vehicle->network);
    uplink_free(vehicle->modem);
    camera_free(vehicle->camera);
    event_release(&vehicle->chore_timer);
    event_release(&vehicle->helm_timer);
    event_release(&vehicle->guard_timer);
    free(vehicle->upload.lines);
    free(vehicle);
}
