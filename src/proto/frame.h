/* What a scanner makes of the bytes at one position in a stream. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum frame_status {
    FRAME_NONE,    /* no frame starts here */
    FRAME_PARTIAL, /* too few bytes to tell */
    FRAME_GOOD,
    FRAME_WITHOUT_CHECKSUM,
    FRAME_WRONG_CHECKSUM,
    FRAME_TORN, /* it began well, but broke off or never ended */
};

struct frame {
    const uint8_t *bytes;
    size_t length;
};
