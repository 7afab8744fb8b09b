#include "proto/sentence.h"

#include <strings.h>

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

/* Whether any of eight bytes might end it: whether one is "*" or below. */
static bool may_end_body(const uint8_t *bytes)
{
    const uint64_t ones = UINT64_MAX / 0xFF;
    uint64_t word;

    memcpy(&word, bytes, sizeof(word));
    return (word - ones * ('*' + 1)) & ~word & ones * 0x80;
}

static bool is_ascii_text(const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        if (bytes[i] < ' ' || bytes[i] > '~')
            return false;
    return true;
}

/* Starneto's commands and replies end in a literal "*ff", and have spaces in odd places. */
static bool is_starneto_dialogue(const struct frame *frame)
{
    return !is_address_character(frame->bytes[4]) &&
           strncasecmp((const char *)frame->bytes + 1, "cmd", 3) == 0;
}

static enum frame_status scan_checksum(struct frame *frame, size_t star)
{
    bool lenient = is_starneto_dialogue(frame);
    size_t digits = star + 1;

    if (lenient && digits < frame->length && frame->bytes[digits] == ' ')
        digits++;
    if (digits + 2 > frame->length)
        return FRAME_PARTIAL;

    int high = text_hex_digit(frame->bytes[digits]);
    int low = text_hex_digit(frame->bytes[digits + 1]);

    if (high < 0 || low < 0)
        return FRAME_TORN;
    frame->length = digits + 2;

    int stated = high * 16 + low;
    return stated == checksum_xor(frame->bytes + 1, star - 1) || (lenient && stated == 0xFF)
               ? FRAME_GOOD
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
    while (end + 8 <= limit && !may_end_body(bytes + end))
        end += 8;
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

bool sentence_split(struct frame frame, struct fields *fields)
{
    if (frame.kind != FRAME_SENTENCE)
        return false;

    const uint8_t *star = memrchr(frame.bytes, '*', frame.length);
    fields_split(fields, (const char *)frame.bytes + 1,
                 (star ? (size_t)(star - frame.bytes) : frame.length) - 1);
    return true;
}

void sentence_add(struct buffer *out, const char *body, const char *checksum)
{
    if (checksum)
        buffer_printf(out, "$%s*%s\r\n", body, checksum);
    else
        buffer_printf(out, "$%s*%02X\r\n", body, checksum_xor(body, strlen(body)));
}
