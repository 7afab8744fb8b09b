/* The rules between the keys of a vehicle's section. */
#pragma once

#include "daemon/config.h"

/* Refuses keys that the device's protocol or role has no use for, and sets dependent defaults. */
int auv_config_complete(struct device_config *device, const struct assignment *assignments,
                        size_t count, int *line, struct error *error);
