#include "proto/nmea/writer.h"

#include "base/number.h"
#include "proto/sentence.h"

/* Rounded as a whole, so that 59.99999999 minutes become the next degree. */
static void add_coordinate(struct buffer *out, double degrees, size_t width,
                           const char *hemispheres)
{
    const uint64_t minute = 10000000;

    if (isnan(degrees)) {
        buffer_add_text(out, ",,");
        return;
    }

    uint64_t units = (uint64_t)llround(fabs(degrees) * 60 * (double)minute);
    buffer_add_char(out, ',');
    number_add_padded(out, (unsigned)(units / minute / 60), width);
    number_add_padded(out, (unsigned)(units / minute % 60), 2);
    buffer_add_char(out, '.');
    number_add_padded(out, (unsigned)(units % minute), 7);
    buffer_printf(out, ",%c", hemispheres[degrees < 0]);
}

static void add_field(struct buffer *out, double value, int decimals, const char *after)
{
    buffer_add_char(out, ',');
    if (!isnan(value))
        buffer_printf(out, "%.*f", decimals, value);
    buffer_add_text(out, after);
}

static void add_head(struct buffer *out, const char *address, struct instant time)
{
    struct civil_time civil = instant_to_civil((struct instant){0, time.millisecond});

    buffer_printf(out, "%s,%02d%02d%02d.%02d", address, civil.hour, civil.minute, civil.second,
                  civil.millisecond / 10);
}

/* GGA's digit, and RMC's letter. */
static const char *const marks[] = {
    [QUALITY_UNSTATED] = "0N",  [QUALITY_NONE] = "0N",           [QUALITY_SINGLE] = "1A",
    [QUALITY_DGPS] = "2D",      [QUALITY_RTK_FIXED] = "4R",      [QUALITY_RTK_FLOAT] = "5F",
    [QUALITY_RTK] = "5F",       [QUALITY_DEAD_RECKONING] = "6E", [QUALITY_MANUAL] = "7M",
    [QUALITY_SIMULATED] = "8S",
};

void nmea_write_gga(struct buffer *out, const struct fix *fix, struct instant time)
{
    char storage[256];
    struct buffer body = BUFFER_OVER(storage);

    add_head(&body, "GPGGA", time);
    add_coordinate(&body, fix->lat, 2, "NS");
    add_coordinate(&body, fix->lon, 3, "EW");
    buffer_printf(&body, ",%c,", marks[fix->quality][0]);
    if (!isnan(fix->satellites))
        number_add_padded(&body, (unsigned)MIN(fix->satellites, 99), 2);
    add_field(&body, fix->hdop, 1, "");
    add_field(&body, fix->alt_msl, 3, ",M");
    add_field(&body, fix->alt_ellipsoid - fix->alt_msl, 3, ",M");
    add_field(&body, fix->correction_age, 1, "");
    buffer_add_char(&body, ',');
    if (!isnan(fix->station))
        number_add_padded(&body, (unsigned)fix->station, 4);
    sentence_add(out, buffer_text(&body), NULL);
}

void nmea_write_rmc(struct buffer *out, const struct fix *fix, struct instant time)
{
    char storage[256];
    struct buffer body = BUFFER_OVER(storage);

    add_head(&body, "GPRMC", time);
    buffer_add_text(&body, fix_is_valid(fix) ? ",A" : ",V");
    add_coordinate(&body, fix->lat, 2, "NS");
    add_coordinate(&body, fix->lon, 3, "EW");
    add_field(&body, fix->speed * 3600 / 1852, 3, "");
    add_field(&body, fix->course, 2, ",");
    if (instant_has_date(time)) {
        struct civil_time civil = instant_to_civil(time);

        buffer_printf(&body, "%02d%02d%02d", civil.day, civil.month, civil.year % 100);
    }
    buffer_printf(&body, ",,,%c", marks[fix->quality][1]);
    sentence_add(out, buffer_text(&body), NULL);
}
