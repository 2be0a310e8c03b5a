/* Identity hashes. */
#ifndef TN_IDENTITY_H
#define TN_IDENTITY_H

#include "runtime/heap/heap.h"

uint64_t tn_hash_of(tn_heap *heap, void *object);

#endif
