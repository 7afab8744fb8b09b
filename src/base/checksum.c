#include "base/checksum.h"

uint8_t checksum_xor(const void *bytes, size_t length)
{
    const uint8_t *byte = bytes;
    uint8_t sum = 0;

    while (length-- > 0)
        sum ^= *byte++;
    return sum;
}
