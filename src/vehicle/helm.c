/* Who is moving the vehicle, and the rules that take that away from them. */
#include "vehicle/internal.h"

#include <errno.h>

#include "base/log.h"
#include "loop/timer.h"
#include "model/distance.h"

/* Between two tries of an order that must get through. */
#define INSIST_PAUSE 250

#define SURFACE_DEPTH 0.5

/* A vehicle that has sunk by this much since it was ordered up has not obeyed. */
#define SINKING 1.0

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

static void take_helm(struct vehicle *vehicle, enum helm helm)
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

static void abort_dive(struct vehicle *vehicle, enum abort_cause cause, const char *reason)
{
    error_format(&vehicle->last_abort, "%s%s; emergency ascent ordered",
                 vehicle->helm == HELM_MISSION ? "mission aborted: " : "", reason);
    log_write(LOG_LEVEL_WARNING, device_name(vehicle->stm32), "%s", vehicle->last_abort.text);
    chores_cancel_starts(vehicle);
    take_helm(vehicle, HELM_SURFACING);
    vehicle->handler.aborted(vehicle->handler.context, cause, vehicle->last_abort.text);
}

void helm_stop(struct vehicle *vehicle, const char *reason)
{
    log_write(LOG_LEVEL_INFO, device_name(vehicle->stm32), "%s; stopping the thrusters", reason);
    take_helm(vehicle, HELM_STOPPING);
}

/* A stop would leave a vehicle that was on its way up at depth. */
void helm_lose_control(struct vehicle *vehicle, const char *reason)
{
    if (vehicle->helm == HELM_REMOTE && vehicle->ascending)
        take_helm(vehicle, HELM_SURFACING);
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
        abort_dive(vehicle, status == -EREMOTEIO ? ABORT_OTHER : ABORT_STM32_LOST, text);
    else
        timer_start(vehicle->helm_timer, INSIST_PAUSE);
}

/* Whoever sent the order. One that is from before it has been sent does not count. */
void helm_acknowledged(struct vehicle *vehicle, struct frame ack)
{
    const char *awaited = vehicle->helm == HELM_STOPPING ? AUV_STOP : AUV_SURFACE;

    if (vehicle->helm >= HELM_STOPPING && vehicle->ordered && ack_tag(ack) == order_tag(awaited) &&
        ack.bytes[7] == 'Y')
        take_helm(vehicle, HELM_IDLE);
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
    take_helm(vehicle, request->tag == order_tag(AUV_STOP) ? HELM_STOPPING : HELM_SURFACING);
    if (vehicle->helm == HELM_STOPPING)
        remember(vehicle, ACTIVITY_REMOTE);
    vehicle->ordered = true;
    timer_start(vehicle->helm_timer,
                INSIST_PAUSE +
                    (device_can_be_addressed(vehicle->stm32) ? vehicle->command_timeout : 0));
}

static bool is_too_deep(const struct vehicle *vehicle, struct error *reason)
{
    double limit = vehicle->memory.limits[LIMIT_DEPTH];
    const struct record *telemetry = vehicle_telemetry(vehicle);

    if (!telemetry || limit == 0 || !(telemetry->vehicle.depth > limit))
        return false;
    error_format(reason, "the depth is %.1f m, and its limit %g m", telemetry->vehicle.depth,
                 limit);
    return true;
}

static int check_sensors(const struct vehicle *vehicle, const char *text, struct error *error)
{
    const double *limits = vehicle->memory.limits;

    if (strncmp(text, "RS", 2) != 0)
        return 0;
    if (text[2] == 'C' && limits[LIMIT_DEPTH] > 0 && vehicle->helm != HELM_IDLE)
        return error_set(error, EBUSY, "the depth sensor stays on while it guards the depth");
    if (text[4] == 'C' && limits[LIMIT_RADIUS] > 0 && vehicle->helm == HELM_MISSION)
        return error_set(error, EBUSY, "the receiver stays on while it guards a mission's radius");
    return 0;
}

int vehicle_permit(struct vehicle *vehicle, const struct request *request, struct error *error)
{
    if (vehicle->own_order)
        return 0;
    if (request->urgent)
        yield_to_emergency(vehicle, request);
    if (!request->motion)
        return check_sensors(vehicle, request->text, error);
    if (vehicle->helm == HELM_MISSION)
        return error_set(error, EBUSY, "a mission is running; emergency-stop ends it");
    if (vehicle->helm > HELM_MISSION || !vehicle->awake)
        return error_set(error, EBUSY, "the STM32 has yet to acknowledge a stop or an ascent");
    if (is_too_deep(vehicle, error))
        return -ERANGE;
    if (!device_can_be_addressed(vehicle->stm32))
        return 0;

    vehicle->pilot = vehicle->asker.uplink;
    if (vehicle->helm != HELM_REMOTE)
        take_helm(vehicle, HELM_REMOTE);
    helm_heard(vehicle, vehicle->pilot);
    return 0;
}

static bool is_too_low(const struct vehicle *vehicle, struct error *reason)
{
    double limit = vehicle->memory.limits[LIMIT_VOLTAGE];
    const struct record *telemetry = vehicle_telemetry(vehicle);

    for (size_t i = 0; telemetry && i < telemetry->power.count; i++) {
        const struct power_source *battery = &telemetry->power.sources[i];

        error_format(reason, "the %s battery is at %.2f V, and its limit %g V", battery->source,
                     battery->volts, limit);
        if (battery->volts < limit - 1e-6)
            return true;
    }
    return false;
}

static void guard_mission(struct vehicle *vehicle, const struct fix *fix)
{
    const double *limits = vehicle->memory.limits;
    double away =
        fix ? distance_between(vehicle->start_lat, vehicle->start_lon, fix->lat, fix->lon) : 0;
    int64_t now = clock_steady();
    int64_t end = limits[LIMIT_TIME] > 0
                      ? vehicle->mission_began + llround(limits[LIMIT_TIME] * (double)MINUTE)
                      : INT64_MAX;
    struct error reason;

    if (!vehicle_telemetry(vehicle)) {
        abort_dive(vehicle, ABORT_STM32_LOST, "the STM32's data has stopped");
    } else if (limits[LIMIT_DEPTH] > 0 && isnan(vehicle->telemetry.vehicle.depth)) {
        abort_dive(vehicle, ABORT_OTHER, "the STM32 gives no depth to hold to its limit");
    } else if (now >= end) {
        error_format(&reason, "its time limit of %g min is up", limits[LIMIT_TIME]);
        abort_dive(vehicle, ABORT_OTHER, reason.text);
    } else if (limits[LIMIT_RADIUS] > 0 && away > limits[LIMIT_RADIUS]) {
        error_format(&reason, "it is %.0f m from its start, and its limit %g m", away,
                     limits[LIMIT_RADIUS]);
        abort_dive(vehicle, ABORT_OTHER, reason.text);
    } else {
        end = MIN(end, vehicle->last_telemetry + vehicle->options.telemetry_timeout);
        timer_start(vehicle->guard_timer, MIN(end - now, SECOND));
    }
}

/*
 * Depth is guarded at all times. Voltage is only while thrusters run, so that a flat battery does
 * not start them on the bench; and only once, so that the vehicle can still be driven home.
 */
void helm_guard(struct vehicle *vehicle)
{
    const struct fix *fix = vehicle_fix(vehicle);
    bool running = vehicle->helm == HELM_REMOTE || vehicle->helm == HELM_MISSION;
    struct error depth, voltage;
    bool too_deep = is_too_deep(vehicle, &depth);

    if (fix && (vehicle->helm != HELM_MISSION || isnan(vehicle->start_lat))) {
        vehicle->start_lat = fix->lat;
        vehicle->start_lon = fix->lon;
    }
    if (too_deep && !vehicle->too_deep && vehicle->helm != HELM_SURFACING) {
        abort_dive(vehicle, ABORT_OTHER, depth.text);
    } else if (too_deep && vehicle->helm != HELM_SURFACING &&
               vehicle->telemetry.vehicle.depth > vehicle->ascent_depth + SINKING) {
        take_helm(vehicle, HELM_SURFACING);
    } else if (running && !vehicle->too_low && is_too_low(vehicle, &voltage)) {
        vehicle->too_low = true;
        abort_dive(vehicle, ABORT_LOW_VOLTAGE, voltage.text);
    } else if (vehicle->helm == HELM_MISSION) {
        guard_mission(vehicle, fix);
    }
    vehicle->too_deep = too_deep;
    if (vehicle->helm != HELM_SURFACING && vehicle->telemetry.vehicle.depth < SURFACE_DEPTH)
        vehicle->ascending = false;
}

/* An STM32 that comes back may have restarted, and forgotten the line that it was on. */
void vehicle_link_changed(struct vehicle *vehicle)
{
    vehicle->too_deep &= device_is_open(vehicle->stm32);
    if (vehicle->helm == HELM_MISSION && !device_is_open(vehicle->stm32))
        abort_dive(vehicle, ABORT_STM32_LOST, "the link to the STM32 was lost");
}

static void on_guard_timer(ON_EVENT(context))
{
    helm_guard(context);
}

int helm_check_start(const struct vehicle *vehicle, struct error *error)
{
    const struct device *gnss = vehicle->handler.gnss(vehicle->handler.context);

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
    if (vehicle->memory.limits[LIMIT_RADIUS] > 0 && !(gnss && device_is_open(gnss)))
        return error_set(error, ENOTCONN, "there is a radius, and no receiver to guard it");
    return is_too_deep(vehicle, error) || is_too_low(vehicle, error) ? -ERANGE : 0;
}

void helm_start_mission(struct vehicle *vehicle)
{
    helm_guard(vehicle);
    log_write(LOG_LEVEL_INFO, device_name(vehicle->stm32), "the mission of %zu lines starts",
              vehicle->memory.mission.count);
    vehicle->line = 0;
    vehicle->too_low = false;
    vehicle->last_abort.text[0] = '\0';
    vehicle->mission_began = clock_steady();
    take_helm(vehicle, HELM_MISSION);
    helm_guard(vehicle);
}

void helm_wake(struct vehicle *vehicle)
{
    if (vehicle->helm != HELM_IDLE)
        return;
    if (vehicle->memory.activity == ACTIVITY_MISSION)
        abort_dive(vehicle, ABORT_OTHER, "the computer restarted during a mission or an ascent");
    else if (vehicle->memory.activity == ACTIVITY_REMOTE)
        helm_stop(vehicle, "the computer restarted under remote control");
}

void helm_open(struct vehicle *vehicle, struct event_base *loop)
{
    vehicle->helm_timer = timer_new(loop, on_helm_timer, vehicle);
    vehicle->guard_timer = timer_new(loop, on_guard_timer, vehicle);
    vehicle->start_lat = vehicle->start_lon = NAN;
}

void vehicle_finish(struct vehicle *vehicle)
{
    bool ascend = vehicle->helm == HELM_MISSION || vehicle->ascending;

    vehicle->turn++;
    if (vehicle->helm != HELM_IDLE)
        device_say_last(vehicle->stm32, ascend ? "@" AUV_SURFACE "$" : "@" AUV_STOP "$");
    if (vehicle->helm == HELM_MISSION)
        abort_dive(vehicle, ABORT_OTHER, "the computer is stopping, or has new settings");
}
