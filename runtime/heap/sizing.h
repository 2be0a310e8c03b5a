/* How large a heap should be for its live data, in every mode. */
#ifndef TN_SIZING_H
#define TN_SIZING_H

#include "runtime/heap/pause.h"

/* Reserves the address space for regions that add up to `bytes`, and lowers the cap if it gets
 * less. */
bool tn_sizing_reserve(tn_heap *heap, size_t bytes);

/* The bytes of regions that the heap could have in use at its cap. */
size_t tn_sizing_capacity(tn_heap *heap);

/* How much a heap may hold beyond its `live` bytes, by TENURE_GROWTH alone. */
size_t tn_sizing_allowance(const tn_heap *heap, size_t live);

/* How many bytes may be allocated before the next major collection, when the last one found
 * `live` bytes in `used`. It ignores the cap. */
size_t tn_sizing_headroom(const tn_heap *heap, size_t live, size_t used);

/* Ends a pause by returning spare memory, given that `needed` more bytes will be used before long.
 * Full and idle pauses return it at once, and others only what has long gone unused. */
void tn_sizing_release(tn_pause *pause, size_t needed);

#endif
