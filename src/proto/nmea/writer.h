/* Standard sentences made from a record. Each function adds whole ones, with their line ends. */
#pragma once

#include "base/buffer.h"
#include "model/record.h"

/* The time of day must be known. */
void nmea_write_gga(struct buffer *out, const struct fix *fix, struct instant time);
void nmea_write_rmc(struct buffer *out, const struct fix *fix, struct instant time);
