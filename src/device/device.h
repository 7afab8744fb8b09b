/*
 * A device is a link and a decoder, kept going for ever. Its health is the age of its last good
 * frame: an open port that says nothing usable is not "online".
 */
#pragma once

#include "base/json.h"
#include "link/link.h"
#include "model/latest.h"
#include "proto/decoder.h"

#define DEVICE_NAME_MAX 64

/* An older fix or attitude is no longer served as the latest. */
#define DEVICE_FIX_LIFETIME (10 * SECOND)

struct device;

struct device_options {
    struct link_options link;
    struct decoder_options decoder;
    int64_t silence; /* without a good frame for this long, the device is silent; 0: never */
};

enum device_state {
    DEVICE_CONNECTING,
    DEVICE_WAITING, /* the link is open, and no good frame has come yet */
    DEVICE_ONLINE,
    DEVICE_SILENT,
    DEVICE_ABSENT,
    DEVICE_OFFLINE,
    DEVICE_ENDED,
};

/* None of these may free the device. */
struct device_handler {
    void (*record)(void *context, struct device *device, const struct record *record);
    void (*state)(void *context, struct device *device);
    void (*expired)(void *context, struct device *device, unsigned sections);
    void *context;
};

/* The link opens from the loop, so the handler hears nothing before this returns. */
struct device *device_new(struct event_base *loop, const char *name,
                          const struct device_options *options, const struct almanac *almanac,
                          struct device_handler handler);

/* Sends out any epoch in progress, before the device is freed. */
void device_finish(struct device *device);

void device_free(struct device *device);

const char *device_name(const struct device *device);
const char *device_link_address(const struct device *device);
const char *device_protocol_name(const struct device *device);
enum device_state device_state(const struct device *device);
const char *device_state_name(const struct device *device);

/* Why the device is in its state, or "". */
const char *device_detail(const struct device *device);

const struct latest *device_latest(const struct device *device);

/* Adds the members that describe the device and its counters to an open object. */
void device_json_members(struct json *json, const struct device *device);
