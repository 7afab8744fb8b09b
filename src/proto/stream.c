#include "proto/stream.h"

#include <string.h>

#include "base/macro.h"
#include "proto/sentence.h"

static enum frame_status scan_comment(struct frame *frame)
{
    size_t limit = MIN(frame->length, SENTENCE_MAX);

    for (size_t i = 1; i < limit; i++) {
        uint8_t byte = frame->bytes[i];

        if (byte == '\r' || byte == '\n') {
            frame->length = i;
            return FRAME_GOOD;
        }
        if (byte < ' ' && byte != '\t')
            return FRAME_NONE;
    }
    return limit == SENTENCE_MAX ? FRAME_NONE : FRAME_PARTIAL;
}

static enum frame_status scan(const struct stream *stream, struct frame *frame)
{
    if (frame->bytes[0] == '$')
        return sentence_scan(frame);
    if (frame->bytes[0] == '#' && stream->comments && !stream->inside_line)
        return scan_comment(frame);
    return FRAME_NONE;
}

static size_t skip_byte(struct stream *stream, uint8_t byte)
{
    stream->inside_line = byte != '\r' && byte != '\n';
    stream->counts.noise += stream->inside_line;
    return 1;
}

static size_t accept_frame(struct stream *stream, struct frame frame)
{
    stream->inside_line = true;
    if (frame.bytes[0] != '#')
        stream->found(stream->context, frame);
    return frame.length;
}

/* Deals with whatever starts at the first byte. Returns how many bytes that used; 0 to wait. */
static size_t step(struct stream *stream, struct frame frame, bool ended)
{
    switch (scan(stream, &frame)) {
    case FRAME_GOOD:
        return accept_frame(stream, frame);
    case FRAME_WITHOUT_CHECKSUM:
        if (stream->checksum_optional)
            return accept_frame(stream, frame);
        stream->counts.without_checksum++;
        break;
    case FRAME_WRONG_CHECKSUM:
        stream->counts.wrong_checksum++;
        break;
    case FRAME_PARTIAL:
        if (!ended)
            return 0;
        stream->counts.torn += frame.length > 3;
        break;
    case FRAME_TORN:
        stream->counts.torn++;
        break;
    case FRAME_NONE:
        break;
    }
    return skip_byte(stream, frame.bytes[0]);
}

static void search(struct stream *stream, bool ended)
{
    size_t position = 0;

    while (position < stream->length) {
        struct frame rest = {stream->data + position, stream->length - position};
        size_t used = step(stream, rest, ended);

        if (used == 0)
            break;
        position += used;
    }
    stream->length -= position;
    memmove(stream->data, stream->data + position, stream->length);
}

void stream_feed(struct stream *stream, const void *bytes, size_t length)
{
    const uint8_t *next = bytes;

    stream->counts.bytes += length;
    while (length > 0) {
        size_t count = MIN(length, sizeof(stream->data) - stream->length);

        memcpy(stream->data + stream->length, next, count);
        stream->length += count;
        next += count;
        length -= count;
        search(stream, false);
    }
}

void stream_finish(struct stream *stream)
{
    search(stream, true);
    stream->inside_line = false;
}
