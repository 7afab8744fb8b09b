#include "base/buffer.h"

#include <stdarg.h>
#include <stdio.h>

void buffer_printf(struct buffer *buffer, const char *format, ...)
{
    size_t room = buffer->size - buffer->length;
    va_list arguments;

    va_start(arguments, format);
    int length = vsnprintf(buffer->data + buffer->length, room, format, arguments);
    va_end(arguments);

    if (length < 0 || (size_t)length >= room)
        buffer->overflow = true;
    else
        buffer->length += (size_t)length;
}

static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/=";

bool buffer_add_from_base64(struct buffer *buffer, const char *text)
{
    uint32_t group = 0;
    unsigned bits = 0;

    for (text += strspn(text, "\r\n"); *text && *text != '=';
         text += 1 + strspn(text + 1, "\r\n")) {
        const char *digit = strchr(digits, *text);

        if (!digit)
            return false;
        group = group << 6 | (uint32_t)(digit - digits);
        bits += 6;
        if (bits >= 8) {
            bits -= 8;
            buffer_add_char(buffer, (char)(group >> bits));
        }
    }
    return bits < 6 && !text[strspn(text, "=\r\n")];
}

void buffer_add_base64(struct buffer *buffer, const void *bytes, size_t length)
{
    const uint8_t *byte = bytes;

    for (size_t start = 0; start < length; start += 3) {
        uint32_t group = 0;

        for (size_t i = start; i < start + 3; i++)
            group = group << 8 | (i < length ? byte[i] : 0);
        for (size_t i = 0; i < 4; i++)
            buffer_add_char(buffer, digits[start + i > length ? 64 : group >> (18 - 6 * i) & 63]);
    }
}

void buffer_add_little_endian(struct buffer *buffer, uint64_t value, size_t size)
{
    for (size_t i = 0; i < size; i++)
        buffer_add_char(buffer, (char)(value >> 8 * i));
}
