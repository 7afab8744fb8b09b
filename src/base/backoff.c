#include "base/backoff.h"

#include <sys/random.h>

#include "base/clock.h"
#include "base/macro.h"

static int64_t random_up_to(int64_t limit)
{
    uint32_t bits;

    /* Early in boot the pool may not be ready; the clock is spread enough for jitter. */
    if (getrandom(&bits, sizeof(bits), GRND_NONBLOCK) != sizeof(bits))
        bits = (uint32_t)clock_steady() * 2654435761U;
    return bits % (limit + 1);
}

int64_t backoff_next(struct backoff *backoff)
{
    backoff->step = backoff->step == 0 ? backoff->first : MIN(2 * backoff->step, backoff->longest);

    int64_t high = MIN(backoff->step * 3 / 2, backoff->longest);
    int64_t low = MAX(high * 2 / 3, backoff->first);

    return low + random_up_to(high - low);
}

void backoff_reset(struct backoff *backoff)
{
    backoff->step = 0;
}
