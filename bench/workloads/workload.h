/* The workloads, and the helpers that they share. Each takes a size and gives a checksum that does
 * not depend on the memory manager. */
#ifndef BENCH_WORKLOAD_H
#define BENCH_WORKLOAD_H

#include <stdint.h>
#include <string.h>

#include "failure.h"

typedef struct outcome {
    int64_t checksum;
    int64_t worst_gap_ns; /* 0 unless the workload watches the clock */
} outcome;

typedef outcome workload_fn(mutator *m, int64_t n);

/* X(name, least N, greatest N). The limits keep the step counts within 64 bits. */
#define FOR_EACH_WORKLOAD(X)    \
    X(trees, 0, 50)             \
    X(pmap, 1, INT64_MAX / 32)  \
    X(cache, 1, INT64_MAX / 32) \
    X(ring, 1, INT64_MAX / 32)  \
    X(gcbench, 2, 50)           \
    X(steady, 1, INT64_MAX / 32)

/* tenure-bench holds two builds of each workload, with and without roots. */
#define DECLARE_WORKLOAD(name, least, greatest) workload_fn run_##name, run_##name##_unrooted;
FOR_EACH_WORKLOAD(DECLARE_WORKLOAD)
#ifdef CONSERVATIVE
#define WORKLOAD(name) run_##name##_unrooted
#else
#define WORKLOAD(name) run_##name
#endif

/* The minimal standard generator of Park and Miller. Seeds start at 1. */
static inline int64_t next_random(int64_t *seed) { return *seed = *seed * 48271 % 2147483647; }

static inline void **new_table(mutator *m, int64_t count) {
    return checked(m, try_new_table(m, (size_t)count));
}

static inline blob *new_filled_blob(mutator *m, size_t length, int64_t step) {
    blob *b = checked(m, try_new_blob(m, length));
    memset(blob_bytes(b), (int)(step & 127), length);
    return b;
}

/* The caller passes the length, since reading it from a cold blob could cost a cache miss. */
static inline void release_blob(blob *b, size_t length) {
    release(b, (size_t)(blob_bytes(b) - (unsigned char *)b) + length);
}

#endif
