/* A Starneto XW-GI5651. */
#include "sim/receiver.h"

static void write_fpd(struct receiver *receiver, const struct moment *moment)
{
    receiver_say(receiver,
                 "GPFPD,%d,%.3f,%.2f,%.2f,%.2f,%.7f,%.7f,%.2f,%.3f,%.3f,0.000,1.000,8,8,4B",
                 moment->gps_week, moment->gps_second, moment->heading, moment->pitch, moment->roll,
                 moment->lat, moment->lon, moment->alt_msl, moment->vel_east, moment->vel_north);
}

static const struct output outputs[] = {{"gpfpd", EVERY_EPOCH, write_fpd}, {0}};

const struct family starneto_family = {.name = "starneto", .outputs = outputs};
