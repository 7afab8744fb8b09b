/* What a scanner makes of the bytes at one position in a stream. */
#pragma once

#include "base/cursor.h"

enum frame_status {
    FRAME_NONE,    /* no frame starts here */
    FRAME_PARTIAL, /* too few bytes to tell */
    FRAME_GOOD,
    FRAME_WITHOUT_CHECKSUM,
    FRAME_WRONG_CHECKSUM,
    FRAME_TORN, /* it began well, but broke off or never ended */
};

enum frame_kind {
    FRAME_SENTENCE,
    FRAME_STARNETO,
    FRAME_NOVATEL,
    FRAME_RTCM3,
    FRAME_UBX,
    FRAME_TCOS,
    FRAME_TCOS_DATA,
    FRAME_AUV,
    FRAME_ACOUSTIC,
    FRAME_COMMENT,
};

#define FRAME_KIND_COUNT (FRAME_COMMENT + 1)

/* A scanner gets all the bytes that there are, and cuts them to the frame if there is one. */
struct frame {
    const uint8_t *bytes;
    size_t length;
    enum frame_kind kind;
    unsigned id; /* of a binary frame: which message it is */
};

/* Reads from an offset to the end of the frame. */
static inline struct cursor frame_at(struct frame frame, size_t offset)
{
    struct cursor cursor = {frame.bytes, frame.length, false};

    cursor_bytes(&cursor, NULL, offset);
    return cursor;
}

/* An unsigned little-endian number at an offset; 0 past the end. */
static inline uint64_t frame_number(struct frame frame, size_t offset, size_t size)
{
    struct cursor cursor = frame_at(frame, offset);

    return cursor_unsigned(&cursor, size);
}
