/* Getting what can be got out of a damaged spool. Blocks. */
#pragma once

#include <stdint.h>

#include "base/error.h"

#define DAMAGED_SUFFIX ".damaged"

/*
 * Puts a sound file, with every report that can still be read, in the place of the one at `path`,
 * which must be closed. That one is kept beside it, in the place of any earlier such. Rows keep
 * their ids. Returns the number of reports.
 */
int64_t salvage_spool(const char *path, struct error *error);
