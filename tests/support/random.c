#include "tests/support/random.h"

#include <inttypes.h>
#include <stdio.h>

#include "tests/support/test.h"

struct rng rng_for_test(void)
{
    const uint64_t seed = test_setting("TEST_SEED", 1);
    printf("%s: TEST_SEED=%" PRIu64 "\n", tcase_name(), seed);
    return (struct rng){seed};
}

uint64_t rng_next(struct rng *rng)
{
    rng->state += 0x9e3779b97f4a7c15;
    uint64_t mixed = rng->state;
    mixed = (mixed ^ (mixed >> 30)) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ (mixed >> 27)) * 0x94d049bb133111eb;
    return mixed ^ (mixed >> 31);
}

uint64_t rng_below(struct rng *rng, uint64_t limit)
{
    return rng_next(rng) % limit;
}

uint64_t rng_between(struct rng *rng, uint64_t low, uint64_t high)
{
    return low + rng_below(rng, high - low + 1);
}

bool rng_one_in(struct rng *rng, uint64_t odds)
{
    return rng_below(rng, odds) == 0;
}

void rng_fill(struct rng *rng, void *memory, size_t size)
{
    for (size_t done = 0; done < size; done += sizeof(uint64_t)) {
        const uint64_t word = rng_next(rng);
        memcpy((uint8_t *)memory + done, &word,
               size - done < sizeof word ? size - done : sizeof word);
    }
}
