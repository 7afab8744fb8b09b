#include "proto/nmea/writer.h"

#include "base/number.h"
#include "proto/sentence.h"

/* Rounded as a whole, so that 59.99999999 minutes become the next degree. */
static void add_coordinate(struct buffer *out, double degrees, size_t width,
                           const char *hemispheres)
{
    const uint64_t minute = 10000000;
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

void nmea_write_gga(struct buffer *out, const struct fix *fix, struct instant time)
{
    static const char digits[] = {
        [QUALITY_SINGLE] = '1',    [QUALITY_DGPS] = '2',      [QUALITY_RTK_FIXED] = '4',
        [QUALITY_RTK_FLOAT] = '5', [QUALITY_RTK] = '5',       [QUALITY_DEAD_RECKONING] = '6',
        [QUALITY_MANUAL] = '7',    [QUALITY_SIMULATED] = '8',
    };
    struct civil_time civil = instant_to_civil((struct instant){0, time.millisecond});
    char storage[256];
    struct buffer body = BUFFER_OVER(storage);

    buffer_printf(&body, "GPGGA,%02d%02d%02d.%02d", civil.hour, civil.minute, civil.second,
                  civil.millisecond / 10);
    add_coordinate(&body, fix->lat, 2, "NS");
    add_coordinate(&body, fix->lon, 3, "EW");
    buffer_printf(&body, ",%c,", digits[fix->quality]);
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
