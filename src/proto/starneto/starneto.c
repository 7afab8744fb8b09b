/* Starneto's text sentences. */
#include "proto/starneto/starneto.h"

#include <stdio.h>

/* The second digit of the status. */
static const struct {
    const char *name;
    enum quality fix;
    bool attitude; /* whether the angles mean anything yet */
} states[16] = {
    [0x0] = {"initialising", QUALITY_NONE, false},
    [0x1] = {"coarse-alignment", QUALITY_NONE, false},
    [0x2] = {"fine-alignment", QUALITY_NONE, true},
    [0x3] = {"gnss-position", QUALITY_SINGLE, true},
    [0x4] = {"gnss-heading", QUALITY_SINGLE, true},
    [0x5] = {"rtk", QUALITY_RTK, true},
    [0x6] = {"odometer", QUALITY_DEAD_RECKONING, true},
    [0x7] = {"odometer-calibration", QUALITY_DEAD_RECKONING, true},
    [0x8] = {"inertial", QUALITY_DEAD_RECKONING, true},
    [0x9] = {"zero-velocity", QUALITY_DEAD_RECKONING, true},
    [0xA] = {"vertical-gyro", QUALITY_NONE, true},
    [0xB] = {"differential-heading", QUALITY_DGPS, true},
    [0xC] = {"moving-alignment", QUALITY_NONE, true},
};

static void apply_status(struct record *record, int status)
{
    char raw[8];

    record->fix.quality = QUALITY_NONE;
    if (status < 0)
        return;

    int first = status >> 4;
    int state = status & 0xF;
    enum quality quality = states[state].name ? states[state].fix : QUALITY_NONE;

    /* Later firmware has the RTK state where the manual has the constellation. */
    if (quality > QUALITY_NONE && quality != QUALITY_DEAD_RECKONING && (first == 4 || first == 5))
        quality = first == 4 ? QUALITY_RTK_FIXED : QUALITY_RTK_FLOAT;
    record->fix.quality = quality;
    if (states[state].name && !states[state].attitude)
        record->attitude.quality = QUALITY_NONE;

    snprintf(raw, sizeof(raw), "%02X", (unsigned)status & 0xFFFFU);
    record_info_text(record, "status", raw);
    record_info_text(record, "state", states[state].name);
}

/* $GPFPD: the navigation solution. */
static int decode_fpd(struct fields *in, struct message *out)
{
    struct fix *fix = record_fix(&out->record);
    struct attitude *attitude = record_attitude(&out->record);

    out->gps.week = field_number(in);
    out->gps.second = field_number(in);
    attitude->heading = field_number(in);
    attitude->pitch = field_number(in);
    attitude->roll = field_number(in);
    fix->lat = field_number(in);
    fix->lon = field_number(in);
    out->height = field_number(in);
    fix->vel_east = field_number(in);
    fix->vel_north = field_number(in);
    fix->vel_up = field_number(in);
    attitude->baseline = field_number(in);
    fix->satellites = field_number(in);
    fix->satellites_second = field_number(in);
    apply_status(&out->record, field_hex(in));
    return fields_status(in);
}

static const struct sentence_type sentences[] = {
    {"GPFPD", 15, PART_SINGLE, RANK_INERTIAL, decode_fpd, NULL},
    {0},
};

const struct protocol starneto_protocol = {.name = "starneto", .sentences = sentences};
