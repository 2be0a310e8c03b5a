/* Enumerating the precise roots. The world must be stopped. A slot may be reported twice. */
#ifndef TN_ROOT_SCAN_H
#define TN_ROOT_SCAN_H

#include "runtime/heap/roots.h"

typedef enum tn_root_extent {
    TN_ALL_ROOTS,
    /* For a minor collection: not those that are settled, nor the frames below a frozen one that
     * is. It also skips slots whose objects cannot move, and settles what it can. */
    TN_CHANGED_ROOTS
} tn_root_extent;

/* One pass over frames and ranges, which several threads may share. */
typedef struct tn_root_scan {
    tn_heap *heap;
    tn_root_extent extent;
    /* Set it before other threads join. Inner pointers are then left for a second pass. */
    bool is_shared;
    bool left_inner, may_settle_stacks; /* atomic */
    bool has_slots_in_objects;          /* among those that have stand-ins; atomic */
    pthread_mutex_t lock;
    tn_root_group *stack, *source; /* the next of each; atomic */
    size_t offset;                 /* in that source */
    size_t slots, stacks;          /* reported so far; atomic */
} tn_root_scan;

void tn_root_scan_begin(tn_root_scan *scan, tn_heap *heap, tn_root_extent extent);
static inline bool tn_root_scan_has_more(const tn_root_scan *scan) {
    return TN_LOAD(scan->stack) || TN_LOAD(scan->source);
}
/* Reports a few thousand slots at most, or a few whole stacks. Returns false if none were left. */
bool tn_root_scan_some(tn_root_scan *scan, tn_slot_fn visit, void *context);
/* On the pause's own thread: reports the rest, and what scanners report, and ends the pass. Returns
 * the number of slots in all. */
size_t tn_root_scan_finish(tn_root_scan *scan, tn_slot_fn visit, void *context);

void tn_each_frame_root(tn_heap *heap, tn_kinded_fn visit, void *context);
void tn_each_registered_root(tn_heap *heap, tn_kinded_fn visit, void *context);

/* After old objects have become young, or candidates. */
void tn_roots_unsettle(tn_heap *heap);
/* Fails if a root that minor collections skip refers to something that they move. */
bool tn_check_settled_roots(tn_heap *heap, tn_error *error);

#endif
