/* The layout of the spool's database, and its version. */
#pragma once

#include <sqlite3.h>

#include "base/error.h"

#define SCHEMA_VERSION 1

/*
 * Makes a database ready for use: creates it, or brings it up from an earlier version.
 * -EPROTO means that it is from a later version, and has not been touched.
 */
int schema_prepare(sqlite3 *database, struct error *error);

/* Describes the last failure. -EBADMSG: the file is damaged, and closing it leaves it as it is. */
int schema_failure(sqlite3 *database, struct error *error);
