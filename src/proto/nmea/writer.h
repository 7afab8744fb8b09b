/* Standard sentences made from a record. */
#pragma once

#include "base/buffer.h"
#include "model/record.h"

/* Adds a whole GGA. The fix must be valid, and `time` known. */
void nmea_write_gga(struct buffer *out, const struct fix *fix, struct instant time);
