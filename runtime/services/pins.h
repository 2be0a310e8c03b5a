/* Objects that the program holds at their addresses. */
#ifndef TN_PINS_H
#define TN_PINS_H

#include "runtime/heap/heap.h"

/* In a pause: frees what is unused, or unless `fully`, does so if that is most of it. */
void tn_pins_shrink(tn_heap *heap, bool fully);
void tn_pins_destroy(tn_heap *heap);

#endif
