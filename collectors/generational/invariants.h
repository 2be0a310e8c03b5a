/* The checker of the generational invariants. */
#ifndef TN_INVARIANTS_H
#define TN_INVARIANTS_H

#include "runtime/heap/heap.h"

bool tn_generational_check(tn_heap *heap, tn_error *error);

#endif
