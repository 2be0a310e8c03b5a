/* The longest gap between two looks at the clock, which is how a pause feels to a program. */
#ifndef BENCH_GAPS_H
#define BENCH_GAPS_H

#include "clock.h"

typedef struct gaps {
    int64_t last_read_ns, worst_ns;
} gaps;

/* Gaps count from the first look. The worst is never 0, which would mean that nobody looked. */
#define NO_GAPS ((gaps){.worst_ns = 1})

static inline void look_at_clock(gaps *seen) {
    int64_t now = now_ns(), gap_ns = now - seen->last_read_ns;
    if (seen->last_read_ns && gap_ns > seen->worst_ns) seen->worst_ns = gap_ns;
    seen->last_read_ns = now;
}

#endif
