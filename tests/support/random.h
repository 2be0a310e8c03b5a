/* Seeded random numbers (SplitMix64). */
#ifndef TEST_RANDOM_H
#define TEST_RANDOM_H

#include "runtime/os/support.h"

static inline size_t random_below(uint64_t *state, size_t bound) {
    return tn_mix(*state += 0x9e3779b97f4a7c15) % bound;
}

/* Fills `order` with a permutation of 0 to count - 1. */
static inline void random_order(uint64_t *state, size_t *order, size_t count) {
    for (size_t i = 0; i < count; i++) {
        size_t other = random_below(state, i + 1);
        order[i] = other == i ? i : order[other];
        order[other] = i;
    }
}

#endif
