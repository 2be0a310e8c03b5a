/* Making objects old where they are, and recording the slots of objects that have become old. */
#ifndef TN_PROMOTION_H
#define TN_PROMOTION_H

#include "barrier/remembered.h"
#include "nursery/nursery.h"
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
                                    tn_candidates *candidates) {
    recorder->memory = barrier->memory;
    recorder->barrier = barrier;
    recorder->whole = 0;
    recorder->holder_may_be_dead = false;
    recorder->batch.candidates = candidates;
    recorder->batch.count = 0;
}

/* `slot`, in an old object or a handle, refers to `target`, in a region with `flags`. */
TN_HOT void tn_record_slot(tn_recorder *recorder, const tn_word *slot, const void *target,
                           unsigned flags) {
    if (TN_LIKELY(!(flags & (TN_YOUNG | TN_CANDIDATE)))) return;
    uintptr_t entry = recorder->whole ? recorder->whole : (uintptr_t)slot;
    if (flags & TN_YOUNG)
        tn_remember_in_pause(recorder->barrier, entry);
    else if (!recorder->holder_may_be_dead)
        tn_slot_batch_add(&recorder->batch, recorder->memory, entry, target);
}

/* As a tn_slot_fn. */
void tn_record_current_target(void *recorder, tn_word *slot);

/* Calls `visit` for each slot of an old object, with `whole` set as its layout needs. */
void tn_recorder_scan(tn_recorder *recorder, void *object, tn_slot_fn visit, void *context);

typedef struct tn_promoted {
    size_t bytes, objects;
} tn_promoted;

/* Makes the objects of a region old, once its TN_YOUNG flag is off. With a `recorder`, it records
 * their slots. */
tn_promoted tn_promote_region(tn_memory *memory, tn_region *region, tn_recorder *recorder);

/* Makes the whole nursery old, dead objects included, without tracing or copying. It needs neither
 * memory nor a complete remembered set. */
tn_promoted tn_promote_nursery(tn_nursery *nursery, tn_barrier *barrier, tn_candidates *candidates);

#endif
