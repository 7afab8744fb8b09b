/* Records on standard output, in the form that --format names. */
#pragma once

#include "ctl/ctl.h"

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
    size_t count;
    char track[256]; /* GPX: the device whose track is open */
    bool broken;     /* and that it has lost its fix since the last point */
};

/* Returns 0 or an exit status. */
int document_choose(struct document *document, const struct invocation *invocation,
                    enum format fallback);

void document_add(struct document *document, const cJSON *record);

/* Makes it well formed, however few records it has. */
void document_end(struct document *document);
