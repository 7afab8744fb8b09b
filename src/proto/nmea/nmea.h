/* NMEA 0183, up to version 4.11, from any talker. */
#pragma once

#include "proto/protocol.h"

extern const struct protocol nmea_protocol;

/* For the protocols that wrap these sentences. Each reads on from the next field. */
int nmea_decode_gga(struct fields *in, struct message *out);
int nmea_decode_rmc(struct fields *in, struct message *out);
int nmea_decode_hdt(struct fields *in, struct message *out);
int nmea_decode_gsa(struct fields *in, struct message *out);
int nmea_decode_gsv(struct fields *in, struct message *out);

/* GGA's quality digit, which other sentences borrow; -1 is unknown. */
enum quality nmea_quality(int digit);
