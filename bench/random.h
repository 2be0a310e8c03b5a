/* Random numbers that are the same in every build, so that checksums are too. */
#ifndef BENCH_RANDOM_H
#define BENCH_RANDOM_H

#include <stdint.h>

/* The minimal standard generator of Park and Miller. Seeds start at 1. */
static inline int64_t next_random(int64_t *seed) { return *seed = *seed * 48271 % 2147483647; }

/* Marsaglia's xorshift generator, of which the top 53 bits are used. */
#define XORSHIFT_SEED UINT64_C(88172645463325252)
static inline uint64_t next_xorshift(uint64_t *state) {
    *state ^= *state << 13;
    *state ^= *state >> 7;
    *state ^= *state << 17;
    return *state >> 11;
}

static inline int64_t random_below(uint64_t *state, int64_t limit) {
    return (int64_t)(next_xorshift(state) % (uint64_t)limit);
}

#endif
