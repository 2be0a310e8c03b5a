/* buffers N: I/O buffers of 2 to 512 KiB, of which only the first quarter is written. Each of 300N
 * takes a random one of N places. The checksum adds up the first bytes of those that it replaces.
 */
#include "gaps.h"
#include "workload.h"

enum { LEAST_BYTES = 2048, DOUBLINGS = 8 };

static size_t random_size(uint64_t *seed) {
    int64_t least = (int64_t)LEAST_BYTES << random_below(seed, DOUBLINGS);
    return (size_t)(least + random_below(seed, least));
}

outcome WORKLOAD(buffers)(mutator *m, int64_t n) {
    uint64_t seed = XORSHIFT_SEED;
    int64_t sum = 0;
    gaps seen = NO_GAPS;
    void **in_flight = new_table(m, n);
    ROOTS(m, in_flight);
    for (int64_t i = 0; i < 300 * n; i++) {
        size_t size = random_size(&seed);
        char *buffer = new_bytes(m, size);
        memset(buffer, (int)(i & 127), size / 4);
        int64_t slot = random_below(&seed, n);
        char *finished = in_flight[slot];
        if (finished) {
            sum += finished[0];
            release_unsized(finished);
        }
        WRITE_AT(m, in_flight, slot, buffer);
        look_at_clock(&seen);
    }
    return (outcome){.checksum = sum, .worst_gap_ns = seen.worst_ns};
}
