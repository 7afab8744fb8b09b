#include "proto/binary.h"

#include "base/checksum.h"

#define RTCM3_HEADER 3
#define RTCM3_CRC_SIZE 3
#define UBX_HEADER 6
#define UBX_CHECK_SIZE 2
#define NOVATEL_SHORT_HEADER 12
#define NOVATEL_LONG_HEADER 28

/* FRAME_GOOD, with the frame cut to `length`, once that many bytes are there. */
static enum frame_status cut(struct frame *frame, size_t length)
{
    if (length > BINARY_FRAME_MAX)
        return FRAME_NONE;
    if (frame->length < length)
        return FRAME_PARTIAL;
    frame->length = length;
    return FRAME_GOOD;
}

enum frame_status rtcm3_scan(struct frame *frame)
{
    const uint8_t *bytes = frame->bytes;

    if (frame->length > 1 && bytes[1] > 3)
        return FRAME_NONE;
    if (frame->length < RTCM3_HEADER)
        return FRAME_PARTIAL;

    size_t size = (size_t)bytes[1] << 8 | bytes[2];
    enum frame_status status = cut(frame, RTCM3_HEADER + size + RTCM3_CRC_SIZE);

    if (status != FRAME_GOOD)
        return status;
    frame->id = size < 2 ? 0 : (unsigned)bytes[3] << 4 | (unsigned)bytes[4] >> 4;

    /* Taken over its own CRC too, the CRC of a good frame is 0. */
    return checksum_crc24q(bytes, frame->length) == 0 ? FRAME_GOOD : FRAME_WRONG_CHECKSUM;
}

enum frame_status ubx_scan(struct frame *frame)
{
    if (frame->length > 1 && frame->bytes[1] != 0x62)
        return FRAME_NONE;
    if (frame->length < UBX_HEADER)
        return FRAME_PARTIAL;

    size_t end = UBX_HEADER + (size_t)frame_number(*frame, 4, 2);
    enum frame_status status = cut(frame, end + UBX_CHECK_SIZE);

    if (status != FRAME_GOOD)
        return status;
    frame->id = (unsigned)frame->bytes[2] << 8 | frame->bytes[3];
    return checksum_fletcher(frame->bytes + 2, end - 2) == frame_number(*frame, end, UBX_CHECK_SIZE)
               ? FRAME_GOOD
               : FRAME_WRONG_CHECKSUM;
}

static bool has_short_header(struct frame frame)
{
    return frame.bytes[2] == 0x13;
}

static size_t header_size(struct frame frame)
{
    return has_short_header(frame) ? NOVATEL_SHORT_HEADER : frame.bytes[3];
}

static size_t body_size(struct frame frame)
{
    return has_short_header(frame) ? frame.bytes[3] : (size_t)frame_number(frame, 8, 2);
}

enum frame_status novatel_scan(struct frame *frame)
{
    const uint8_t *bytes = frame->bytes;

    if ((frame->length > 1 && bytes[1] != 0x44) ||
        (frame->length > 2 && bytes[2] != 0x12 && bytes[2] != 0x13) ||
        (frame->length > 3 && bytes[2] == 0x12 && bytes[3] < NOVATEL_LONG_HEADER))
        return FRAME_NONE;
    if (frame->length < NOVATEL_SHORT_HEADER)
        return FRAME_PARTIAL;

    enum frame_status status =
        cut(frame, header_size(*frame) + body_size(*frame) + NOVATEL_CRC_SIZE);

    if (status != FRAME_GOOD)
        return status;
    frame->id = (unsigned)frame_number(*frame, 4, 2);
    return checksum_crc32(bytes, frame->length) == 0 ? FRAME_GOOD : FRAME_WRONG_CHECKSUM;
}

struct cursor novatel_body(struct frame frame)
{
    return (struct cursor){frame.bytes + header_size(frame), body_size(frame), false};
}

struct cursor novatel_time(struct frame frame)
{
    return frame_at(frame, has_short_header(frame) ? 6 : 14);
}
