/* What the fuzzers share. Each file here is one target of libFuzzer. */
#pragma once

#include <assert.h>
#include <stdint.h>

#include "base/json_tree.h"
#include "base/memory.h"
#include "base/text.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* The input up to its first NUL. The caller frees it. */
static inline char *fuzz_text(const uint8_t *data, size_t size)
{
    return must(strndup((const char *)data, size));
}

/* Whatever went in, what comes out must be JSON in UTF-8. */
static inline void fuzz_check_json(const char *text, size_t length)
{
    CLEANUP(cleanup_json) cJSON *parsed = cJSON_ParseWithLength(text, length);

    assert(parsed && text_is_utf8(text, length));
}
