/* Which allocations become samples.
 *
 * The bytes that a thread allocates are cut into windows, and one byte of each is chosen at random.
 * The object with that byte stands for the whole window. Every byte thus counts once on average,
 * whatever the objects' sizes and order, and however the windows' sizes change.
 *
 * The thread's limit stops short of the chosen byte (see tn_inline_limit), so the inline paths
 * leave that allocation to the slow one without knowing why. */
#ifndef TN_SAMPLER_H
#define TN_SAMPLER_H

#include "runtime/heap/heap.h"

/* For a new thread. */
void tn_sampler_start(tn_mutator *mutator);
/* Follows each allocation that may have reached `sample_at`. `caller` is the program's call. */
void tn_sampler_consider(tn_mutator *mutator, void *object, size_t size, uintptr_t caller);
/* The same for an array that has `grown` in place by so many bytes, which count as `size`. */
void tn_sampler_consider_growth(tn_mutator *mutator, void *array, size_t grown, size_t size,
                                uintptr_t caller);

#endif
