/* The safety limits, and the other causes for bringing the vehicle up. */
#include "vehicle/internal.h"

#include <errno.h>

#include "loop/timer.h"
#include "model/distance.h"

#define SURFACE_DEPTH 0.5

/* A vehicle that has sunk by this much since it was ordered up has not obeyed. */
#define SINKING 1.0

bool guard_is_too_deep(const struct vehicle *vehicle, struct error *reason)
{
    double limit = vehicle->memory.limits[LIMIT_DEPTH];
    const struct record *telemetry = vehicle_telemetry(vehicle);

    if (!telemetry || limit == 0 || !(telemetry->vehicle.depth > limit))
        return false;
    error_format(reason, "the depth is %.1f m, and its limit %g m", telemetry->vehicle.depth,
                 limit);
    return true;
}

int guard_check_sensors(const struct vehicle *vehicle, const char *text, struct error *error)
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
        helm_abort(vehicle, ABORT_STM32_LOST, "the STM32's data has stopped");
    } else if (limits[LIMIT_DEPTH] > 0 && isnan(vehicle->telemetry.vehicle.depth)) {
        helm_abort(vehicle, ABORT_OTHER, "the STM32 gives no depth to hold to its limit");
    } else if (now >= end) {
        error_format(&reason, "its time limit of %g min is up", limits[LIMIT_TIME]);
        helm_abort(vehicle, ABORT_OTHER, reason.text);
    } else if (limits[LIMIT_RADIUS] > 0 && away > limits[LIMIT_RADIUS]) {
        error_format(&reason, "it is %.0f m from its start, and its limit %g m", away,
                     limits[LIMIT_RADIUS]);
        helm_abort(vehicle, ABORT_OTHER, reason.text);
    } else {
        end = MIN(end, vehicle->last_telemetry + vehicle->options.telemetry_timeout);
        timer_start(vehicle->guard_timer, MIN(end - now, SECOND));
    }
}

/*
 * Depth is guarded at all times. Voltage is only while thrusters run, so that a flat battery does
 * not start them on the bench; and only once, so that the vehicle can still be driven home.
 */
void guard_review(struct vehicle *vehicle)
{
    const struct fix *fix = vehicle_fix(vehicle);
    bool running = vehicle->helm == HELM_REMOTE || vehicle->helm == HELM_MISSION;
    struct error depth, voltage;
    bool too_deep = guard_is_too_deep(vehicle, &depth);

    if (fix && (vehicle->helm != HELM_MISSION || isnan(vehicle->start_lat))) {
        vehicle->start_lat = fix->lat;
        vehicle->start_lon = fix->lon;
    }
    if (too_deep && !vehicle->too_deep && vehicle->helm != HELM_SURFACING) {
        helm_abort(vehicle, ABORT_OTHER, depth.text);
    } else if (too_deep && vehicle->helm != HELM_SURFACING &&
               vehicle->telemetry.vehicle.depth > vehicle->ascent_depth + SINKING) {
        helm_take(vehicle, HELM_SURFACING);
    } else if (running && !vehicle->too_low && is_too_low(vehicle, &voltage)) {
        vehicle->too_low = true;
        helm_abort(vehicle, ABORT_LOW_VOLTAGE, voltage.text);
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
        helm_abort(vehicle, ABORT_STM32_LOST, "the link to the STM32 was lost");
}

static void on_guard_timer(ON_EVENT(context))
{
    guard_review(context);
}

int guard_check_start(const struct vehicle *vehicle, struct error *error)
{
    const struct device *gnss = vehicle->handler.gnss(vehicle->handler.context);

    if (vehicle->memory.limits[LIMIT_RADIUS] > 0 && !(gnss && device_is_open(gnss)))
        return error_set(error, ENOTCONN, "there is a radius, and no receiver to guard it");
    return guard_is_too_deep(vehicle, error) || is_too_low(vehicle, error) ? -ERANGE : 0;
}

void guard_open(struct vehicle *vehicle, struct event_base *loop)
{
    vehicle->guard_timer = timer_new(loop, on_guard_timer, vehicle);
    vehicle->start_lat = vehicle->start_lon = NAN;
}
