/* The workloads, and the helpers that they share. Each takes a size and gives a checksum that does
 * not depend on the memory manager. */
#ifndef BENCH_WORKLOAD_H
#define BENCH_WORKLOAD_H

#include <stdint.h>
#include <string.h>

#include "failure.h"
#include "random.h"

typedef struct outcome {
    int64_t checksum;
    int64_t worst_gap_ns; /* 0 unless the workload watches the clock */
} outcome;

typedef outcome workload_fn(mutator *m, int64_t n);

enum workload_trait {
    ODD_FIXNUMS = 1, /* it keeps odd integers in slots */
    HEX_CHECKSUM = 2 /* its checksum is a hash of 64 bits */
};

/* X(name, least N, greatest N, traits). The limits keep the step counts within 64 bits. */
#define FOR_EACH_WORKLOAD(X)                                \
    X(trees, 0, 50, 0)                                      \
    X(pmap, 1, INT64_MAX / 32, 0)                           \
    X(cache, 1, INT64_MAX / 32, 0)                          \
    X(ring, 1, INT64_MAX / 32, 0)                           \
    X(lru, 1, INT64_MAX / 64, 0)                            \
    X(sort, 1, INT64_MAX / 32, 0)                           \
    X(buffers, 1, INT64_MAX / 512, 0)                       \
    X(phases, 1, INT64_MAX / 32, 0)                         \
    X(splay, 0, INT64_MAX / 32, ODD_FIXNUMS | HEX_CHECKSUM) \
    X(gcbench, 2, 50, 0)                                    \
    X(steady, 1, INT64_MAX / 32, 0)

/* tenure-bench holds two builds of each workload, with and without roots. */
#define DECLARE_WORKLOAD(name, ...) workload_fn run_##name, run_##name##_unrooted;
FOR_EACH_WORKLOAD(DECLARE_WORKLOAD)
#ifdef CONSERVATIVE
#define WORKLOAD(name) run_##name##_unrooted
#else
#define WORKLOAD(name) run_##name
#endif

static inline blob *new_filled_blob(mutator *m, size_t length, int64_t step) {
    blob *b = checked(m, try_new_blob(m, length));
    memset(blob_bytes(b), (int)(step & 127), length);
    return b;
}

static inline void *new_bytes(mutator *m, size_t size) {
    return checked(m, try_new_bytes(m, size));
}

static inline char *new_filled_bytes(mutator *m, size_t size, int64_t step) {
    char *bytes = new_bytes(m, size);
    memset(bytes, (int)(step & 127), size);
    return bytes;
}

/* The caller passes the length, since reading it from a cold blob could cost a cache miss. */
static inline void release_blob(blob *b, size_t length) {
    release(b, (size_t)(blob_bytes(b) - (unsigned char *)b) + length);
}

#endif
