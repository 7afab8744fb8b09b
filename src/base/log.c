#include "base/log.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/buffer.h"
#include "base/text.h"

#define MESSAGE_MAX 1024

const char *const log_level_names[] = {"error", "warning", "info", "debug", NULL};

static enum log_level threshold = LOG_LEVEL_INFO;
static log_sink *current_sink;

void log_set_level(enum log_level level)
{
    threshold = level;
}

void log_set_sink(log_sink *sink)
{
    current_sink = sink;
}

void log_write(enum log_level level, const char *device, const char *format, ...)
{
    char message[MESSAGE_MAX];
    char storage[2 * MESSAGE_MAX];
    struct buffer line = BUFFER_OVER(storage);
    va_list arguments;

    if (level > threshold)
        return;

    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);

    if (device) {
        text_add_printable(&line, device);
        buffer_add_text(&line, ": ");
    }
    text_add_printable(&line, message);
    if (current_sink)
        current_sink(level, device, buffer_text(&line));
    else
        fprintf(stderr, "%s\n", buffer_text(&line));
}
