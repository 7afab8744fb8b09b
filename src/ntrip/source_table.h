/* A caster's source table, from its text to a list with the nearest stream first. Does no I/O. */
#pragma once

#include "ntrip/response.h"

#define MOUNTPOINTS_MAX 2000

/* Starts as zeros, but for the first two members, which may be NaN. */
struct source_table {
    double lat, lon;

    bool whole; /* its last line has come */
    size_t length, count;
    char line[RESPONSE_LINE_MAX];
    struct {
        double distance;
        char *json;
    } entries[MOUNTPOINTS_MAX + 1];
};

void source_table_feed(struct source_table *table, const char *bytes, size_t length);

/* Releases the entries, and returns them as JSON, which the caller frees. */
char *source_table_finish(struct source_table *table);
