/* Who is moving the vehicle: nobody, topside, a mission, or an emergency. */
#include "vehicle/internal.h"

#include <errno.h>

#include "base/log.h"
#include "loop/timer.h"

/* Between two tries of an order that must get through. */
#define INSIST_PAUSE 250

/* An order of the helm's own that is on its way. */
struct ticket {
    struct vehicle *vehicle;
    unsigned turn;
};

static void remember(struct vehicle *vehicle, enum activity activity)
{
    if (vehicle->memory.activity == activity)
        return;
    vehicle->memory.activity = activity;
    memory_save(&vehicle->memory);
}

void helm_take(struct vehicle *vehicle, enum helm helm)
{
    vehicle->helm = helm;
    vehicle->turn++;
    vehicle->ordered = false;
    event_del(vehicle->helm_timer);
    if (helm >= HELM_MISSION)
        timer_start(vehicle->helm_timer, 0);
    if (helm >= HELM_STOPPING && device_state(vehicle->stm32) == DEVICE_OFF)
        device_switch(vehicle->stm32, true);
    if (helm >= HELM_MISSION)
        vehicle->ascending = helm == HELM_SURFACING;
    if (helm == HELM_SURFACING)
        vehicle->ascent_depth = vehicle->telemetry.vehicle.depth;

    /* An ascent that a restart interrupts is taken up again, like a mission's end. */
    if (helm != HELM_STOPPING)
        remember(vehicle, helm == HELM_IDLE     ? ACTIVITY_NONE
                          : helm == HELM_REMOTE ? ACTIVITY_REMOTE
                                                : ACTIVITY_MISSION);
    vehicle_announce(vehicle);
}

void helm_abort(struct vehicle *vehicle, enum abort_cause cause, const char *reason)
{
    error_format(&vehicle->last_abort, "%s%s; emergency ascent ordered",
                 vehicle->helm == HELM_MISSION ? "mission aborted: " : "", reason);
    log_write(LOG_LEVEL_WARNING, device_name(vehicle->stm32), "%s", vehicle->last_abort.text);
    chores_cancel_starts(vehicle);
    helm_take(vehicle, HELM_SURFACING);
    vehicle->handler.aborted(vehicle->handler.context, cause, vehicle->last_abort.text);
}

void helm_stop(struct vehicle *vehicle, const char *reason)
{
    log_write(LOG_LEVEL_INFO, device_name(vehicle->stm32), "%s; stopping the thrusters", reason);
    helm_take(vehicle, HELM_STOPPING);
}

/* A stop would leave a vehicle that was on its way up at depth. */
void helm_lose_control(struct vehicle *vehicle, const char *reason)
{
    if (vehicle->helm == HELM_REMOTE && vehicle->ascending)
        helm_take(vehicle, HELM_SURFACING);
    else if (vehicle->helm == HELM_REMOTE)
        helm_stop(vehicle, reason);
}

static void on_outcome(void *context, int status, const char *text)
{
    CLEANUP(cleanup_free) struct ticket *ticket = context;
    struct vehicle *vehicle = ticket->vehicle;

    if (ticket->turn != vehicle->turn)
        return;
    if (vehicle->helm == HELM_MISSION && status == 0)
        timer_start(vehicle->helm_timer, vehicle->memory.mission.lines[vehicle->line - 1].duration);
    else if (vehicle->helm == HELM_MISSION)
        helm_abort(vehicle, status == -EREMOTEIO ? ABORT_OTHER : ABORT_STM32_LOST, text);
    else
        timer_start(vehicle->helm_timer, INSIST_PAUSE);
}

/* Whoever sent the order. One that is from before it has been sent does not count. */
void helm_acknowledged(struct vehicle *vehicle, struct frame ack)
{
    const char *awaited = vehicle->helm == HELM_STOPPING ? AUV_STOP : AUV_SURFACE;

    if (vehicle->helm >= HELM_STOPPING && vehicle->ordered && ack_tag(ack) == order_tag(awaited) &&
        ack.bytes[7] == 'Y')
        helm_take(vehicle, HELM_IDLE);
}

static void give_order(struct vehicle *vehicle, const char *text)
{
    struct ticket *ticket = allocate(sizeof(*ticket));
    struct error error;

    *ticket = (struct ticket){vehicle, vehicle->turn};
    vehicle->own_order = vehicle->ordered = true;
    int status = device_send(vehicle->stm32, text, on_outcome, ticket, &error);
    vehicle->own_order = false;
    if (status < 0)
        on_outcome(ticket, status, error.text);
}

static void on_helm_timer(ON_EVENT(context))
{
    struct vehicle *vehicle = context;

    switch (vehicle->helm) {
    case HELM_REMOTE:
        helm_lose_control(vehicle, "whoever was steering has fallen silent");
        break;
    case HELM_MISSION:
        if (vehicle->line == vehicle->memory.mission.count) {
            helm_stop(vehicle, "the mission is complete");
            break;
        }
        vehicle->line++;
        vehicle_announce(vehicle);
        give_order(vehicle, vehicle->memory.mission.lines[vehicle->line - 1].order);
        break;
    case HELM_STOPPING:
        give_order(vehicle, AUV_STOP);
        break;
    case HELM_SURFACING:
        give_order(vehicle, AUV_SURFACE);
        break;
    case HELM_IDLE:
        break;
    }
}

void helm_heard(struct vehicle *vehicle, const struct uplink *uplink)
{
    if (vehicle->helm == HELM_REMOTE && uplink == vehicle->pilot)
        timer_start(vehicle->helm_timer, uplink && uplink == vehicle->modem
                                             ? vehicle->options.modem_remote_timeout
                                             : vehicle->options.remote_timeout);
}

/* A person's emergency order replaces whatever was going on, and is then insisted on as well. */
static void yield_to_emergency(struct vehicle *vehicle, const struct request *request)
{
    if (vehicle->helm == HELM_MISSION)
        log_write(LOG_LEVEL_WARNING, device_name(vehicle->stm32),
                  "the mission has been ended by an emergency order");
    chores_cancel_starts(vehicle);
    helm_take(vehicle, request->tag == order_tag(AUV_STOP) ? HELM_STOPPING : HELM_SURFACING);
    if (vehicle->helm == HELM_STOPPING)
        remember(vehicle, ACTIVITY_REMOTE);
    vehicle->ordered = true;
    timer_start(vehicle->helm_timer,
                INSIST_PAUSE +
                    (device_can_be_addressed(vehicle->stm32) ? vehicle->command_timeout : 0));
}

int vehicle_permit(struct vehicle *vehicle, const struct request *request, struct error *error)
{
    if (vehicle->own_order)
        return 0;
    if (request->urgent)
        yield_to_emergency(vehicle, request);
    if (!request->motion)
        return guard_check_sensors(vehicle, request->text, error);
    if (vehicle->helm == HELM_MISSION)
        return error_set(error, EBUSY, "a mission is running; emergency-stop ends it");
    if (vehicle->helm > HELM_MISSION || !vehicle->awake)
        return error_set(error, EBUSY, "the STM32 has yet to acknowledge a stop or an ascent");
    if (guard_is_too_deep(vehicle, error))
        return -ERANGE;
    if (!device_can_be_addressed(vehicle->stm32))
        return 0;

    vehicle->pilot = vehicle->asker.uplink;
    if (vehicle->helm != HELM_REMOTE)
        helm_take(vehicle, HELM_REMOTE);
    helm_heard(vehicle, vehicle->pilot);
    return 0;
}

int helm_check_start(const struct vehicle *vehicle, struct error *error)
{
    if (!vehicle->protocol.allow_motion)
        return error_set(error, EPERM, "a mission needs allow_motion = yes");
    if (!vehicle->runner_is_on)
        return error_set(error, EPERM, "the mission node is switched off");
    if (vehicle->memory.mission.count == 0)
        return error_set(error, ENOENT, "there is no whole mission");
    if (vehicle->helm >= HELM_MISSION)
        return error_set(error, EBUSY, "a mission, a stop or an ascent is under way");
    if (!vehicle_telemetry(vehicle) || !device_can_be_addressed(vehicle->stm32))
        return error_set(error, ENOTCONN, "no data is coming from the STM32");
    return guard_check_start(vehicle, error);
}

void helm_start_mission(struct vehicle *vehicle)
{
    guard_review(vehicle);
    log_write(LOG_LEVEL_INFO, device_name(vehicle->stm32), "the mission of %zu lines starts",
              vehicle->memory.mission.count);
    vehicle->line = 0;
    vehicle->too_low = false;
    vehicle->last_abort.text[0] = '\0';
    vehicle->mission_began = clock_steady();
    helm_take(vehicle, HELM_MISSION);
    guard_review(vehicle);
}

void helm_wake(struct vehicle *vehicle)
{
    if (vehicle->helm != HELM_IDLE)
        return;
    if (vehicle->memory.activity == ACTIVITY_MISSION)
        helm_abort(vehicle, ABORT_OTHER, "the computer restarted during a mission or an ascent");
    else if (vehicle->memory.activity == ACTIVITY_REMOTE)
        helm_stop(vehicle, "the computer restarted under remote control");
}

void helm_open(struct vehicle *vehicle, struct event_base *loop)
{
    vehicle->helm_timer = timer_new(loop, on_helm_timer, vehicle);
}

void vehicle_finish(struct vehicle *vehicle)
{
    bool ascend = vehicle->helm == HELM_MISSION || vehicle->ascending;

    vehicle->turn++;
    if (vehicle->helm != HELM_IDLE)
        device_say_last(vehicle->stm32, ascend ? "@" AUV_SURFACE "$" : "@" AUV_STOP "$");
    if (vehicle->helm == HELM_MISSION)
        helm_abort(vehicle, ABORT_OTHER, "the computer is stopping, or has new settings");
}
