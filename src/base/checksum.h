/* The checks that frames carry. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* NMEA 0183 and its relatives. */
uint8_t checksum_xor(const void *bytes, size_t length);
