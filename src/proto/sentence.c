#include "proto/sentence.h"

#include <stdbool.h>

#include "base/checksum.h"
#include "base/text.h"

#define ADDRESS_MIN 3

static bool is_address_character(uint8_t byte)
{
    return (byte >= 'A' && byte <= 'Z') || (byte >= 'a' && byte <= 'z') ||
           (byte >= '0' && byte <= '9');
}

static bool ends_body(uint8_t byte)
{
    return byte <= '*' && (byte == '*' || byte == '$' || byte == '\r' || byte == '\n' || byte == 0);
}

static bool is_ascii_text(const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        if (bytes[i] < ' ' || bytes[i] > '~')
            return false;
    return true;
}

static enum frame_status scan_checksum(struct frame *frame, size_t star)
{
    if (star + 3 > frame->length)
        return FRAME_PARTIAL;

    int high = text_hex_digit(frame->bytes[star + 1]);
    int low = text_hex_digit(frame->bytes[star + 2]);

    if (high < 0 || low < 0)
        return FRAME_TORN;
    frame->length = star + 3;
    return checksum_xor(frame->bytes + 1, star - 1) == high * 16 + low ? FRAME_GOOD
                                                                       : FRAME_WRONG_CHECKSUM;
}

enum frame_status sentence_scan(struct frame *frame)
{
    const uint8_t *bytes = frame->bytes;
    size_t limit = MIN(frame->length, SENTENCE_MAX);
    size_t end = 1;

    for (; end <= ADDRESS_MIN && end < limit; end++)
        if (!is_address_character(bytes[end]))
            return FRAME_NONE;
    while (end < limit && !ends_body(bytes[end]))
        end++;

    if (end == limit)
        return limit == SENTENCE_MAX ? FRAME_TORN : FRAME_PARTIAL;
    if (bytes[end] == '*')
        return scan_checksum(frame, end);
    if ((bytes[end] != '\r' && bytes[end] != '\n') || !is_ascii_text(bytes, end))
        return FRAME_TORN;
    frame->length = end;
    return FRAME_WITHOUT_CHECKSUM;
}

struct frame sentence_body(struct frame sentence)
{
    size_t checksum = sentence.bytes[sentence.length - 3] == '*' ? 3 : 0;

    return (struct frame){sentence.bytes + 1, sentence.length - 1 - checksum};
}
