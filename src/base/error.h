/* Libraries stay quiet: they describe a failure here, and the caller shows it once. */
#pragma once

#include "base/macro.h"

struct error {
    char text[512];
};

void error_format(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* Describes a failure and yields the negative of its errno value, for use in a return. */
#define error_set(error, code, ...)        \
    __extension__({                        \
        int error_code = (code);           \
        error_format(error, __VA_ARGS__);  \
        error_code > 0 ? -error_code : -1; \
    })

/* Puts context, such as a file and line, in front of the description. */
void error_prefix(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* strerror() in lower case, to stand inside a sentence. Valid until the thread's next call. */
const char *errno_text(int code);
