/* Repeatable random numbers (SplitMix64). One thread for each generator. */
#ifndef MINIKV_TESTS_SUPPORT_RANDOM_H
#define MINIKV_TESTS_SUPPORT_RANDOM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Any state is a good seed: `struct rng rng = {seed};` */
struct rng {
    uint64_t state;
};

/* A generator seeded with TEST_SEED (1, unless set). A failed run shows the seed. */
struct rng rng_for_test(void);

uint64_t rng_next(struct rng *rng);

/* From 0 to `limit` - 1. */
uint64_t rng_below(struct rng *rng, uint64_t limit);

/* From `low` to `high`, both included. */
uint64_t rng_between(struct rng *rng, uint64_t low, uint64_t high);

bool rng_one_in(struct rng *rng, uint64_t odds);
void rng_fill(struct rng *rng, void *memory, size_t size);

#endif
