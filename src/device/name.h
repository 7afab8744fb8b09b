/* What a device may be called: it has to fit a section's heading, a command line and a path. */
#pragma once

#include "base/error.h"

#define DEVICE_NAME_MAX 64

int device_check_name(const char *name, struct error *error);
