/* The address space of a heap, and how much of it the cap lets it use. */
#ifndef TN_SIZING_H
#define TN_SIZING_H

#include "runtime/heap/heap.h"

/* Reserves the address space for regions that add up to `bytes`, and lowers the cap if it gets
 * less. */
bool tn_sizing_reserve(tn_heap *heap, size_t bytes);

/* The bytes of regions that the heap could have in use at its cap. */
size_t tn_sizing_capacity(tn_heap *heap);

#endif
