/* The record as JSON, as docs/record.md describes it. */
#pragma once

#include "base/json.h"
#include "model/record.h"

/* Holds any record. */
#define RECORD_JSON_MAX (128 * 1024)

/* Writes the record as an object, with those of its sections that are in `sections`. */
void record_json(struct json *json, const char *key, const char *device,
                 const struct record *record, unsigned sections);

/* The same without the braces, for a caller that has members to add. */
void record_json_members(struct json *json, const char *device, const struct record *record,
                         unsigned sections);

void record_json_section(struct json *json, const char *key, const struct record *record,
                         enum section section);

/* The same without its braces or brackets. */
void record_json_section_members(struct json *json, const struct record *record,
                                 enum section section);

/* Writes a moment as text. */
void instant_json(struct json *json, const char *key, struct instant instant);
