/* A schedule that follows a seed instead of clocks and sizes: when cycles start, how far each slice
 * goes, what is promoted in place, what is evacuated. With no workers and one thread, a run repeats
 * exactly. Workers start on any size of heap. */
#ifndef TEST_SCHEDULE_H
#define TEST_SCHEDULE_H

#include "runtime/heap/heap.h"

void seed_schedule(tn_test_hooks *hooks, uint64_t seed);

#endif
