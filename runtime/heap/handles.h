/* Handles: slots outside the heap whose stores go through the barrier, so that only a trace of
 * the whole heap has to visit them all. Their memory stays valid while a cycle is under way. Each
 * pinned object is held by one. */
#ifndef TN_HANDLES_H
#define TN_HANDLES_H

#include "runtime/heap/heap.h"

size_t tn_each_handle(tn_heap *heap, tn_slot_fn visit, void *context);

#endif
