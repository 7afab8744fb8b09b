/* Starneto's XW-GI5651 and its relatives: GNSS and inertial navigation in one unit. */
#pragma once

#include "proto/protocol.h"

extern const struct protocol starneto_protocol;
