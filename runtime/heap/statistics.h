/* Keeping and reading a heap's statistics. */
#ifndef TN_STATISTICS_H
#define TN_STATISTICS_H

#include "runtime/heap/heap.h"

void tn_stats_count_pause(tn_heap *heap, uint64_t duration_ns);
/* The caller has stopped the world, or holds its lock between pauses. */
tn_stats tn_stats_now(tn_heap *heap);

#endif
