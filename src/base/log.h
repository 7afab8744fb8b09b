/* One line a message on standard error. Whatever the arguments hold, it stays one line of text. */
#pragma once

#include "base/macro.h"

enum log_level {
    LOG_LEVEL_ERROR,
    LOG_LEVEL_WARNING,
    LOG_LEVEL_INFO,
    LOG_LEVEL_DEBUG,
};

extern const char *const log_level_names[];

void log_set_level(enum log_level level);

/* Takes the lines in the place of standard error. */
typedef void log_sink(enum log_level level, const char *device, const char *line);
void log_set_sink(log_sink *sink);

/* `device` names the device that the message is about, or is NULL. */
void log_write(enum log_level level, const char *device, const char *format, ...) PRINTF_LIKE(3, 4);

#define log_error(...) log_write(LOG_LEVEL_ERROR, NULL, __VA_ARGS__)
#define log_warning(...) log_write(LOG_LEVEL_WARNING, NULL, __VA_ARGS__)
#define log_info(...) log_write(LOG_LEVEL_INFO, NULL, __VA_ARGS__)
#define log_debug(...) log_write(LOG_LEVEL_DEBUG, NULL, __VA_ARGS__)
