/* The order in which objects were made.
 *
 * TRAM links each object to the one before. Here an entry stands for a run: a stretch of one region
 * that was filled from low addresses to high. A run is listed until its last object dies. Its holes
 * are reused meanwhile, so it may enclose newer runs, but it never encloses an older object.
 *
 * New objects get their bits in `starts` only when someone has to find them, since a collection
 * does not. So nothing reads a dead object, or trusts a header before the verifier has seen it.
 *
 * The order only saves work. An object that there was no memory to list is traced all the same. */
#ifndef TN_AGES_H
#define TN_AGES_H

#include "common/spaces/holes.h"

/* In an entry: the present collection has found no survivor in the run. */
#define TN_RUN_DEAD ((uintptr_t)1)

/* Guarded by the world's lock. All zeros is an empty one. */
typedef struct tn_ages {
    uintptr_t *runs; /* made by tn_stretch; the oldest is first */
    size_t count, capacity;
    size_t entered; /* the objects of so many are in `starts`; the rest have no holes */
} tn_ages;

/* Lists the adjacent objects whose headers are in [start, end) as the newest. */
void tn_ages_add(tn_memory *memory, tn_ages *ages, uintptr_t start, uintptr_t end);
/* Enters the new objects in `starts`. Those that were not there go to any `visit` first. Returns
 * false if that did. */
bool tn_ages_enter_new(tn_memory *memory, tn_ages *ages, tn_object_fn visit, void *context);
/* Ends a collection, whose marks will become `starts`: forgets the runs that have TN_RUN_DEAD. */
void tn_ages_drop_dead(tn_memory *memory, tn_ages *ages);
void tn_ages_destroy(tn_memory *memory, tn_ages *ages);

#endif
