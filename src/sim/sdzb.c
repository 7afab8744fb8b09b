/* An SDZB-0001 device: GNSS, an IMU, a laser and a battery. */
#include <math.h>

#include "sim/receiver.h"

static void write_hpd(struct receiver *receiver, const struct moment *moment)
{
    double angle = moment->heading * M_PI / 180;

    receiver_say(receiver,
                 "GNHPD,%d,%.2f,%.2f,%.2f,%.2f,%.9f,%.9f,%.3f,%.3f,%.3f,0.000,%.3f,%.3f,0.000,"
                 "0.00,0.00,0.00,1.000,4",
                 moment->gps_week, moment->gps_second, moment->heading, moment->pitch, moment->roll,
                 moment->lat, moment->lon, moment->alt_msl, sin(angle), cos(angle),
                 moment->vel_east, moment->vel_north);
}

static void write_power(struct receiver *receiver, const struct moment *moment)
{
    receiver_say(receiver, "PWR,%s,BAT1,12.5,11.0,14.0,85,D,25", time_field(moment).text);
}

static void write_imu(struct receiver *receiver, const struct moment *moment)
{
    receiver_say(receiver, "IMU,%s,%.2f,%.2f,%.2f,1", time_field(moment).text, moment->roll,
                 moment->pitch, moment->heading);
}

static void write_range(struct receiver *receiver, const struct moment *moment)
{
    receiver_say(receiver, "LRG,%s,%.3f,M,85,1", time_field(moment).text,
                 10.5 + moment->pitch / 10);
}

static void write_pose(struct receiver *receiver, const struct moment *moment)
{
    receiver_say(receiver, "LPO,%s,%.3f,%.3f,0.500,%.2f,%.2f,%.2f,0.95", time_field(moment).text,
                 moment->vel_east, moment->vel_north, moment->roll, moment->pitch, moment->heading);
}

/* Named as DEV.CONFIG names them. */
static const struct output outputs[] = {
    {"GNSS.GNGGA", EVERY_EPOCH, write_gga},
    {"GNSS.GNGSA", SECOND, write_gsa},
    {"GNSS.GNGSV", SECOND, write_gsv},
    {"GNSS.GNHDT", 0, write_hdt},
    {"GNSS.GNRMC", EVERY_EPOCH, write_rmc},
    {"GNSS.GNHPD", EVERY_EPOCH, write_hpd},
    {"POWER", SECOND, write_power},
    {"IMU.LOG", 0, write_imu},
    {"LASER.LRG", SECOND, write_range},
    {"LASER.LPO", 0, write_pose},
    {0},
};

const struct family sdzb_family = {.name = "sdzb", .outputs = outputs, .utime = true};
