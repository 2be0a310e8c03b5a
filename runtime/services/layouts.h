/* Layouts built at run time. */
#ifndef TN_LAYOUTS_H
#define TN_LAYOUTS_H

#include "runtime/heap/pause.h"

/* After a major collection: frees the released layouts that no object has. That takes a walk over
 * the heap, so it waits until they are worth one. */
void tn_layouts_free_unused(tn_pause *pause);
void tn_layouts_destroy(tn_heap *heap);

#endif
