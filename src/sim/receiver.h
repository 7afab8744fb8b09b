/* A simulated device: a family's outputs, each at its own rate, on a port. */
#pragma once

#include "sim/port.h"
#include "sim/track.h"

#define OUTPUTS_MAX 32

/* As an output's first period: that of --rate. */
#define EVERY_EPOCH (-1)

struct receiver;

struct output {
    const char *name;
    int64_t period; /* at the start; 0 is off */
    void (*write)(struct receiver *receiver, const struct moment *moment);
};

struct family {
    const char *name;
    const struct output *outputs; /* in the order of sending; ends with a NULL name */
    bool utime;                   /* standard sentences get SDZB's extra first field */
};

struct receiver {
    const struct family *family;
    struct port *port;
    struct leap_table leaps;
    struct event *timer;

    int64_t periods[OUTPUTS_MAX];
    int64_t epoch_period;
    int64_t start, end, time; /* simulated Unix time; `time` is the last that has been sent */
    int64_t started;          /* by the steady clock */
    double speed;

    struct buffer pending; /* one instant's output, which is written at once */
    char storage[8192];
};

extern const struct family nmea_family, sdzb_family, starneto_family;

/* Sends "$", the text, and its checksum. */
void receiver_say(struct receiver *receiver, const char *format, ...) PRINTF_LIKE(2, 3);

/* nmea.c: the standard sentences, which every family sends. */
void write_gga(struct receiver *receiver, const struct moment *moment);
void write_gsa(struct receiver *receiver, const struct moment *moment);
void write_gsv(struct receiver *receiver, const struct moment *moment);
void write_rmc(struct receiver *receiver, const struct moment *moment);
void write_hdt(struct receiver *receiver, const struct moment *moment);

struct short_text {
    char text[48];
};

/* hhmmss.ss */
struct short_text time_field(const struct moment *moment);
