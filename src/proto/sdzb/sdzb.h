/* SDZB-0001: survey devices that combine GNSS, an IMU, a laser and cameras. */
#pragma once

#include "proto/protocol.h"

extern const struct protocol sdzb_protocol;
