/* Records on standard output, in the form that --format names. */
#pragma once

#include "ctl/gpx.h"

enum format {
    FORMAT_JSON,
    FORMAT_TEXT,
    FORMAT_CSV,
    FORMAT_GPX,
    FORMAT_GEOJSON
};

struct document {
    enum format format;
    bool all; /* CSV: rows with no position too, which GPSBabel refuses */
    bool begun;
    size_t features;
    struct gpx gpx;
};

/* Returns 0 or an exit status. */
int document_choose(struct document *document, const struct invocation *invocation,
                    enum format fallback);

/* Whether it leaves out the records that have none. */
bool document_needs_position(const struct document *document);

/* Returns 1, 0 if the record is left out, or -1 after saying what failed. */
int document_add(struct document *document, const cJSON *record);

/* Makes it well formed, however few records it has. Returns an exit status. */
int document_end(struct document *document);
