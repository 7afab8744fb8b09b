#include "base/memory.h"

#include <stdlib.h>

#include "base/log.h"

void *must(void *pointer)
{
    if (!pointer) {
        log_error("out of memory");
        abort();
    }
    return pointer;
}

void *allocate(size_t size)
{
    return must(calloc(1, size > 0 ? size : 1));
}
