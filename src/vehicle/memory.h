/*
 * What a vehicle keeps across a restart, in vehicles/NAME.json of the state directory. The disk is
 * used by the worker alone, so one vehicle's last write comes before its successor's first read.
 */
#pragma once

#include "loop/worker.h"
#include "proto/auv/order.h"

#define VEHICLE_FILE_VERSION 1

extern const char *const limit_names[];

/* Why thrusters may be running. */
enum activity {
    ACTIVITY_NONE,
    ACTIVITY_REMOTE,
    ACTIVITY_MISSION
};

struct mission {
    size_t count;
    struct mission_line *lines;
};

/* Starts as zeros. */
struct vehicle_memory {
    double limits[LIMIT_COUNT]; /* 0: none */
    struct mission mission;
    enum activity activity;

    /* Called from the loop, once the file has been read, and whenever it has caught up. */
    void (*settled)(void *context, const char *failure);
    void *context;

    struct worker *disk;
    char path[1200];
    struct memory_job *job;
    bool dirty;
    struct error fault; /* why the file is not to be overwritten; empty if it may be */
};

void memory_open(struct vehicle_memory *memory, struct worker *disk, const char *state_directory,
                 const char *name);
void memory_save(struct vehicle_memory *memory);

/* What has yet to be written still will be. */
void memory_close(struct vehicle_memory *memory);
