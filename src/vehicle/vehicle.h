/*
 * Waypost as the vehicle's computer: between the STM32, which is a device, and topside on the
 * network and by acoustic modem. It answers topside's orders or relays them, runs missions, and
 * brings the vehicle up when a limit is broken. An order that was not carried out gets no answer.
 */
#pragma once

#include "device/device.h"

struct vehicle;

/* The links have empty addresses if there are none such. */
struct vehicle_options {
    struct link_options topside, modem;
    char gnss[DEVICE_NAME_MAX];
    char camera_unit[256];
    int64_t remote_timeout, modem_remote_timeout, telemetry_timeout;
};

enum abort_cause {
    ABORT_LOW_VOLTAGE,
    ABORT_STM32_LOST,
    ABORT_OTHER
};

/* None of these may free the vehicle. */
struct vehicle_handler {
    /* The device that `gnss` names, or NULL. */
    struct device *(*gnss)(void *context);

    void (*aborted)(void *context, enum abort_cause cause, const char *text);
    void (*event)(void *context, struct device *stm32, const char *json);
    void *context;
};

/* `stm32` has the options `settings`, and outlasts the vehicle. */
struct vehicle *vehicle_new(const struct device_context *context, const char *state_directory,
                            struct device *stm32, const struct device_options *settings,
                            const struct vehicle_options *options, struct vehicle_handler handler);

/* Leaves no thruster running unwatched. Comes before device_finish(), and vehicle_free() after. */
void vehicle_finish(struct vehicle *vehicle);

/* Takes NULL. */
void vehicle_free(struct vehicle *vehicle);

/* What the STM32's device hears, says, and is about to be sent. */
void vehicle_link_changed(struct vehicle *vehicle);
void vehicle_take_frame(struct vehicle *vehicle, struct frame frame);
void vehicle_take_telemetry(struct vehicle *vehicle, const struct record *record);
int vehicle_permit(struct vehicle *vehicle, const struct request *request, struct error *error);

void vehicle_json(struct json *json, const char *key, const struct vehicle *vehicle);
