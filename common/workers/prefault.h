/* The workers' duty of faulting in the memory that the heap is about to grow into, since a first
 * touch is dear. No pause waits for it. */
#ifndef TN_PREFAULT_H
#define TN_PREFAULT_H

#include "common/workers/workers.h"

typedef struct tn_prefaulter {
    tn_duty duty;
    tn_workers *workers;
} tn_prefaulter;

void tn_prefaulter_init(tn_prefaulter *prefaulter, tn_workers *workers);
/* In a pause: sees to it that about `bytes` will be ready, if there are workers. */
void tn_prefault(tn_prefaulter *prefaulter, size_t bytes);
/* In the child of a fork: does what the workers had left. */
void tn_prefault_the_rest(tn_prefaulter *prefaulter);

#endif
