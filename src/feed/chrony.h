/* Samples of satellite time for chrony's SOCK reference clock. */
#pragma once

#include "base/error.h"
#include "base/json.h"
#include "model/record.h"

/* Starts as zeros. */
struct chrony {
    char path[108];
    bool has_socket;
    int fd;
    int64_t last_second, samples;
    struct error failure;
};

/* An empty path turns it off. */
void chrony_configure(struct chrony *chrony, const char *path);

/* Whether a record's time is fit to set a clock by. */
bool chrony_trusts(const struct record *record);

/* Sends at most one sample a second. `arrival` is by the steady clock. */
void chrony_send(struct chrony *chrony, struct instant time, int64_t arrival);

void chrony_json(struct json *json, const struct chrony *chrony);
