/* The satellites in view, and which of them the fix uses. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SKY_SATELLITES_MAX 160
#define SKY_SIGNALS_MAX 6
#define SKY_UNKNOWN INT16_MIN

/* 1 to 6 are the system ids of NMEA 4.11. */
enum gnss {
    GNSS_UNKNOWN,
    GNSS_GPS,
    GNSS_GLONASS,
    GNSS_GALILEO,
    GNSS_BEIDOU,
    GNSS_QZSS,
    GNSS_NAVIC,
    GNSS_SBAS,
};

struct satellite_id {
    uint8_t system;  /* enum gnss */
    uint8_t antenna; /* 0 for the main one */
    uint16_t number; /* within its system: the same whichever numbering a sentence uses */
};

struct satellite {
    struct satellite_id id;
    uint16_t prn; /* as the device numbers it */
    int16_t elevation, azimuth, snr;
    uint8_t signal_count;
    struct {
        uint8_t id;
        int16_t snr;
    } signals[SKY_SIGNALS_MAX];
};

struct sky {
    size_t count;
    struct satellite satellites[SKY_SATELLITES_MAX];
};

/* Kept apart from the sky, because the two come in different sentences and at different rates. */
struct sky_usage {
    unsigned antennas; /* a bit for each antenna whose usage is known */
    size_t count;
    struct satellite_id ids[SKY_SATELLITES_MAX];
};

/* NULL for GNSS_UNKNOWN. */
const char *gnss_name(enum gnss system);

/* `stated` is the system that the sentence names, if any; the range of the PRN tells the rest. */
struct satellite_id satellite_identify(enum gnss stated, unsigned prn);

/* Adds a satellite, or its signals to the one that is there. The strongest signal gives `snr`. */
void sky_add(struct sky *sky, const struct satellite *satellite);

void sky_usage_add(struct sky_usage *usage, struct satellite_id id);
bool sky_usage_has(const struct sky_usage *usage, struct satellite_id id);
