/* Layouts built at run time. */
#ifndef TN_LAYOUTS_H
#define TN_LAYOUTS_H

#include "runtime/heap/heap.h"

void tn_layouts_destroy(tn_heap *heap);

#endif
