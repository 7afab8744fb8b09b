/* The orders for the computer itself. One that changes what is kept is acknowledged once it is. */
#include "vehicle/internal.h"

#include <errno.h>

#include "base/log.h"
#include "loop/timer.h"

#define LOOK_INTERVAL 20

/* Returns CHORE_WAITS until the memory is on the disk, or cannot be put there. */
static int await_disk(const struct vehicle *vehicle, struct error *error)
{
    if (vehicle->memory.job)
        return CHORE_WAITS;
    *error = vehicle->memory.fault.text[0] ? vehicle->memory.fault : vehicle->disk_failure;
    return error->text[0] ? -EIO : 0;
}

static void empty(struct mission *mission)
{
    free(mission->lines);
    *mission = (struct mission){0};
}

static int check_at_rest(const struct vehicle *vehicle, struct error *error)
{
    if (vehicle->helm == HELM_MISSION)
        return error_set(error, EBUSY, "the mission is running; emergency-stop ends it");
    return 0;
}

static int clear_mission(struct vehicle *vehicle, const struct chore *chore, struct error *error)
{
    if (check_at_rest(vehicle, error) < 0)
        return -EBUSY;
    if (!chore->begun) {
        empty(&vehicle->upload);
        empty(&vehicle->memory.mission);
        memory_save(&vehicle->memory);
    }
    return await_disk(vehicle, error);
}

static bool ends_with(const struct mission *mission, size_t number, const struct mission_line *line)
{
    return mission->count == number && strcmp(mission->lines[number - 1].order, line->order) == 0 &&
           mission->lines[number - 1].duration == line->duration;
}

/* The first line deletes the old mission, so that a start cannot take that for the new one. */
static int take_line(struct vehicle *vehicle, const struct order *order, struct error *error)
{
    struct mission *upload = &vehicle->upload;
    size_t total = (size_t)order->values[0];
    size_t number = (size_t)order->values[1];

    if (number == 1) {
        empty(upload);
        empty(&vehicle->memory.mission);
        upload->lines = allocate(total * sizeof(*upload->lines));
        vehicle->upload_total = total;
    } else if (total == vehicle->upload_total &&
               ends_with(upload->lines ? upload : &vehicle->memory.mission, number, &order->line)) {
        return 0; /* a repeat, whose acknowledgement was lost */
    }
    if (!upload->lines || total != vehicle->upload_total || number != upload->count + 1)
        return error_set(error, EINVAL, "line %zu of %zu has come where line %zu was due", number,
                         total, upload->count + 1);

    upload->lines[upload->count++] = order->line;
    if (number == total) {
        vehicle->memory.mission = *upload;
        *upload = (struct mission){0};
    }
    if (number == 1 || number == total)
        memory_save(&vehicle->memory);
    return 0;
}

static int write_line(struct vehicle *vehicle, const struct chore *chore, struct error *error)
{
    if (check_at_rest(vehicle, error) < 0 ||
        (!chore->begun && take_line(vehicle, &chore->order, error) < 0))
        return -EINVAL;

    int status = await_disk(vehicle, error);
    if (status < 0) {
        empty(&vehicle->upload);
        empty(&vehicle->memory.mission);
    }
    return status;
}

/* That it is under way is on the disk before a thruster turns, for a restart to find. */
static int start_mission(struct vehicle *vehicle, const struct chore *chore, struct error *error)
{
    int status = helm_check_start(vehicle, error);

    if (status == 0 &&
        (chore->cancelled || clock_steady() - chore->arrival > vehicle->command_timeout))
        status = error_set(error, ECANCELED, "%s",
                           chore->cancelled ? "an emergency came first" : "it would start late");
    if (status == 0 && !chore->begun) {
        vehicle->memory.activity = ACTIVITY_MISSION;
        memory_save(&vehicle->memory);
    }
    if (status == 0)
        status = await_disk(vehicle, error);
    if (status == 0)
        helm_start_mission(vehicle);
    if (status < 0 && vehicle->helm < HELM_MISSION &&
        vehicle->memory.activity == ACTIVITY_MISSION) {
        vehicle->memory.activity = vehicle->helm == HELM_REMOTE ? ACTIVITY_REMOTE : ACTIVITY_NONE;
        memory_save(&vehicle->memory);
    }
    return status;
}

static int set_limits(struct vehicle *vehicle, const struct chore *chore, struct error *error)
{
    double *limits = vehicle->memory.limits;

    if (!chore->begun) {
        memcpy(vehicle->old_limits, limits, sizeof(vehicle->old_limits));
        for (size_t i = 0; i < LIMIT_COUNT; i++)
            limits[i] = isnan(chore->order.values[i]) ? limits[i] : chore->order.values[i];
        memory_save(&vehicle->memory);
    }

    int status = await_disk(vehicle, error);
    if (status < 0)
        memcpy(limits, vehicle->old_limits, sizeof(vehicle->old_limits));
    if (status == 0) {
        vehicle->too_low &= isnan(chore->order.values[LIMIT_VOLTAGE]);
        guard_review(vehicle);
    }
    return status;
}

static int set_time(struct vehicle *vehicle, const struct chore *chore, struct error *error UNUSED)
{
    vehicle->clock_offset = instant_to_unix(chore->order.time) - chore->arrival;
    vehicle->clock_is_set = true;
    return 0;
}

static const struct {
    const char *code;
    int (*run)(struct vehicle *vehicle, const struct chore *chore, struct error *error);
} kinds[] = {
    {"NI", nodes_tell},    {"NS", nodes_set},  {"AW", write_line}, {"AA", start_mission},
    {"AC", clear_mission}, {"SP", set_limits}, {"ST", set_time},
};

static void work(ON_EVENT(context))
{
    struct vehicle *vehicle = context;

    while (vehicle->chore_count > 0) {
        struct chore *chore = &vehicle->inbox[vehicle->first_chore];
        struct error error;
        size_t kind = 0;

        while (kind + 1 < COUNT_OF(kinds) && !order_is(&chore->order, kinds[kind].code))
            kind++;

        int status = kinds[kind].run(vehicle, chore, &error);
        chore->begun = true;
        if (status == CHORE_WAITS) {
            timer_start(vehicle->chore_timer, LOOK_INTERVAL);
            return;
        }
        if (status < 0)
            vehicle_refuse(vehicle, chore->order.command->name, error.text);
        else if (!order_is(&chore->order, "N"))
            asker_acknowledge(chore->asker, kinds[kind].code, kinds[kind].code[1]);
        vehicle->first_chore = (vehicle->first_chore + 1) % INBOX_MAX;
        vehicle->chore_count--;
    }
}

void chores_add(struct vehicle *vehicle, struct asker asker, const struct order *order)
{
    if (vehicle->chore_count == INBOX_MAX) {
        vehicle_refuse(vehicle, order->command->name, "too many orders are waiting");
        return;
    }
    vehicle->inbox[(vehicle->first_chore + vehicle->chore_count++) % INBOX_MAX] =
        (struct chore){asker, *order, clock_steady()};
    work(-1, 0, vehicle);
}

void chores_cancel_starts(struct vehicle *vehicle)
{
    for (size_t i = 0; i < vehicle->chore_count; i++)
        vehicle->inbox[(vehicle->first_chore + i) % INBOX_MAX].cancelled = true;
}

/* Topside is heard only once the limits and the mission are known. */
static void on_settled(void *context, const char *failure)
{
    struct vehicle *vehicle = context;

    error_format(&vehicle->disk_failure, "%s", failure ? failure : "");
    if (failure)
        log_write(LOG_LEVEL_WARNING, device_name(vehicle->stm32), "%s", failure);
    if (vehicle->awake)
        return;
    vehicle->awake = true;
    helm_wake(vehicle);
    uplink_switch(vehicle->network, true);
    uplink_switch(vehicle->modem, true);
}

void chores_open(struct vehicle *vehicle, struct event_base *loop)
{
    vehicle->chore_timer = timer_new(loop, work, vehicle);
    vehicle->memory.settled = on_settled;
    vehicle->memory.context = vehicle;
}
