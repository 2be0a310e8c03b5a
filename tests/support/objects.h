/* The objects that most tests build, and ways to count what a heap holds. All of it may be used
 * on any attached thread. */
#ifndef TEST_OBJECTS_H
#define TEST_OBJECTS_H

#include "collectors/create.h"

typedef struct cell {
    struct cell *next;
    size_t value;
} cell;
extern const tn_layout cell_type;
#define CELL_SIZE (TN_WORD + sizeof(cell))

/* These three require that memory does not run out. */
cell *new_cell(tn_thread *t, size_t value);
/* Its values count down from length - 1 to 0. */
cell *new_list(tn_thread *t, size_t length);
void make_garbage(tn_thread *t, size_t bytes);

/* Adds up to `count` cells to such a list, which is in a root. Returns how many fitted. */
size_t grow_list(tn_thread *t, cell **list, size_t count);
bool list_is_intact(const cell *list, size_t length);

/* Gives each of the slots, which are roots, a new cell whose value is its index. */
void fill_with_cells(tn_thread *t, cell **slots, size_t count);
bool hold_their_indices(cell *const *slots, size_t count);

/* Collects until what is alive has left the nursery. */
void make_old(tn_thread *t);
/* The objects that the collector has not freed, reachable or not. */
size_t count_objects(tn_thread *t);
/* The same, after a full collection. */
size_t count_survivors(tn_thread *t);

static inline tn_stats stats_of(tn_thread *t) { return tn_get_stats(tn_heap_of(t)); }
/* The slots and objects that collections have examined. */
uint64_t work_done(tn_thread *t);

/* Lets `skip` requests through, then fails `count`. */
void plan_faults(tn_fault_plan *plan, int64_t skip, int64_t count);

/* Byte objects whose contents follow from `seed`. NULL when memory runs out. */
void *new_blob(tn_thread *t, size_t size, size_t seed);
bool blob_is_intact(const void *blob, size_t size, size_t seed);

/* An array of `count` cells, whose values are their indices. */
cell **new_cells(tn_thread *t, size_t count);

/* A finalizer that adds one to the size_t at `data`. */
void count_finalization(tn_thread *t, void *object, void *data);

#endif
