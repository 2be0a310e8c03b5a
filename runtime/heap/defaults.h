/* Members of tn_collector that suit more than one mode. */
#ifndef TN_DEFAULTS_H
#define TN_DEFAULTS_H

#include "runtime/heap/collector.h"

/* For a collector whose objects are all in regions. */
void *tn_find_in_regions(tn_heap *heap, uintptr_t address);
bool tn_each_in_regions(tn_heap *heap, tn_object_fn visit, void *context);
bool tn_owns_regions(tn_heap *heap, uintptr_t address);

/* As `may_find_base`, for one that enters each object in a table as it makes it. */
bool tn_is_only_allocator(tn_mutator *mutator, uintptr_t pointer);

/* For one that needs no barrier. */
void tn_record_nothing(tn_mutator *mutator, void *holder, tn_word *slot, uintptr_t old,
                       uintptr_t value);
/* It calls this after each collection: under TENURE_VERIFY it watches the survivors all the same,
 * so that a skipped barrier is caught in every mode. */
void tn_watch_for_verifier(tn_heap *heap);

#endif
