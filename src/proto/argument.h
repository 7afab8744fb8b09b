/* One argument of a typed command: checking it, and saying what it may be. */
#pragma once

#include "proto/command.h"

/* Writes the value as it goes on the wire. The error gives the allowed values. */
int argument_convert(const struct argument *argument, const char *value, struct buffer *wire,
                     struct error *error);

void argument_json(struct json *json, const struct argument *argument);

/* The name of the choice that this stands for on the wire, or NULL. */
const char *argument_choice_name(const struct argument *argument, struct field wire);
