/* Making objects old where they are, and recording the slots of objects that have become old. */
#ifndef TN_PROMOTION_H
#define TN_PROMOTION_H

#include "barrier/remembered.h"
#include "common/spaces/bump.h"
#include "common/spaces/holes.h"
#include "oldgen/candidates.h"

/* Does in a pause what the barrier does for a mutator. Flush `batch` at the end. */
typedef struct tn_recorder {
    tn_memory *memory;
    tn_barrier *barrier;
    uintptr_t whole;         /* the entry that stands for all the slots being scanned, or 0 */
    bool holder_may_be_dead; /* and must not be recorded with a candidate */
    tn_slot_batch batch;
} tn_recorder;

static inline void tn_recorder_init(tn_recorder *recorder, tn_barrier *barrier,
                                    tn_slot_sink *sink) {
    recorder->memory = barrier->memory;
    recorder->barrier = barrier;
    recorder->whole = 0;
    recorder->holder_may_be_dead = false;
    recorder->batch.sink = sink;
    recorder->batch.count = 0;
}

void tn_record_slot_slowly(tn_recorder *recorder, uintptr_t entry, const void *target,
                           unsigned flags);

/* The slot of `entry`, in an old object or a handle, refers to `target`, in a region with `flags`.
 */
TN_HOT void tn_record_slot(tn_recorder *recorder, uintptr_t entry, const void *target,
                           unsigned flags) {
    if (TN_UNLIKELY(flags & TN_MOVABLE)) tn_record_slot_slowly(recorder, entry, target, flags);
}

/* As a tn_slot_fn. */
void tn_record_current_target(void *recorder, tn_word *slot);

/* These two go around the recording of one old object's slots. */
void tn_recorder_enter(tn_recorder *recorder, const void *object);
static inline void tn_recorder_leave(tn_recorder *recorder) {
    recorder->whole = 0;
    recorder->holder_may_be_dead = false;
}

/* Makes the objects of a region old, once its TN_YOUNG flag is off. With a `recorder`, it records
 * their slots. Returns the bytes of the objects. */
size_t tn_promote_region(tn_memory *memory, tn_region *region, tn_recorder *recorder);
/* The same for objects in the holes of old regions, which it also enters in their tables. */
size_t tn_promote_stretches(tn_memory *memory, const tn_bag *stretches, tn_recorder *recorder);

/* Makes the whole nursery old, dead objects included, without tracing or copying. It needs neither
 * memory nor a complete remembered set. */
size_t tn_promote_nursery(tn_bump_space *nursery, tn_barrier *barrier, tn_candidates *candidates);

#endif
