/* Fast random numbers for sampling (SplitMix64). Not for secrets. Any state is a good seed. */
#ifndef MINIKV_BASE_DICE_H
#define MINIKV_BASE_DICE_H

#include <stdint.h>

struct dice {
    uint64_t state;
};

static inline uint64_t dice_roll(struct dice *dice)
{
    dice->state += 0x9e3779b97f4a7c15U;
    uint64_t mixed = dice->state;
    mixed = (mixed ^ (mixed >> 30)) * 0xbf58476d1ce4e5b9U;
    mixed = (mixed ^ (mixed >> 27)) * 0x94d049bb133111ebU;
    return mixed ^ (mixed >> 31);
}

/* A number below `limit`, which is not 0. */
static inline uint64_t dice_below(struct dice *dice, uint64_t limit)
{
    return dice_roll(dice) % limit;
}

#endif
