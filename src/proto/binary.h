/* Scanners for the binary frames that receivers of every make put between their sentences. */
#pragma once

#include "proto/frame.h"

/* A longer one is taken for a false header. */
#define BINARY_FRAME_MAX (16 * 1024)

#define NOVATEL_CRC_SIZE 4

enum frame_status rtcm3_scan(struct frame *frame);
enum frame_status ubx_scan(struct frame *frame);

/* With the long header (AA 44 12) or the short one (AA 44 13). */
enum frame_status novatel_scan(struct frame *frame);

/* Of a frame that scanned well. */
struct cursor novatel_body(struct frame frame);

/* The header's GPS time: 2 bytes of week, then 4 of milliseconds. */
struct cursor novatel_time(struct frame frame);
