/* Objects that the program holds at their addresses. */
#ifndef TN_PINS_H
#define TN_PINS_H

#include "runtime/heap/heap.h"

void tn_pins_destroy(tn_heap *heap);

#endif
