/* How a mutator records its stores in the generational mode.
 *
 * The inline barrier lets through only the stores that may matter: those of a young value or of one
 * in a candidate region, and all during a marking. Each is recorded by itself, until an object has
 * had so many that scanning all of it would have cost no more. That object is then made exempt: its
 * present values go to the marking log, the next pause scans it whole, and until then stores into
 * it are plain. So between two pauses, an object costs at most about twice the cheaper of the two
 * ways. */
#ifndef TN_RECORDING_H
#define TN_RECORDING_H

#include "barrier/remembered.h"

/* What a thread has spent on an object since the last pause, in slots that could have been scanned.
 * Objects that share an entry wear each other's count down, so the busiest keeps it (as in the
 * majority vote of Boyer and Moore). That only delays an exemption. */
typedef struct tn_heat {
    const void *object;
    size_t spent;
} tn_heat;

#define TN_HEAT_BITS 6
#define TN_SLOTS_PER_STORE 4 /* recording one store takes about as long as scanning this many */
#define TN_SLOTS_PER_EXEMPTION 32 /* and so does setting and clearing the flag */

/* A thread's own part. It must come first in mutator->local. */
typedef struct tn_recording {
    tn_barrier *barrier;
    tn_records records;
    bool is_warm; /* `heat` is not all zeros */
    tn_heat heat[1 << TN_HEAT_BITS];
} tn_recording;

/* For the collector's table. */
void tn_barrier_record(tn_mutator *mutator, void *holder, tn_word *slot, uintptr_t old,
                       uintptr_t value);
void tn_barrier_revive(tn_mutator *mutator, uintptr_t bits);
void tn_barrier_retire(tn_mutator *mutator);

/* The values at `from` are being copied into an object with `layout`. If that can have weak slots,
 * they may come from weak ones, and a marking takes a new object's for strong. */
void tn_barrier_revive_copies(tn_mutator *mutator, const tn_layout *layout, const tn_word *from,
                              size_t count);

/* Tells the thread's inline barrier what to let through, after `marking` has changed. */
void tn_barrier_set_filter(tn_mutator *mutator);
/* For an object that is born old, whose initialising stores the barrier does not see. */
void tn_barrier_remember_whole(tn_mutator *mutator, void *object);

/* Whether the calls below may stand in for `mutator->record`. The verifier must see every store. */
TN_HOT bool tn_barrier_is_direct(const tn_mutator *mutator, uintptr_t header) {
    return mutator->record == tn_barrier_record &&
           !(tn_header_layout(header)->flags & (TN_LAYOUT_TRACED_ | TN_LAYOUT_WEAK));
}

/* Stores into a watched object that is not exempt. */
void tn_barrier_store(tn_mutator *mutator, void *holder, tn_word *slot, uintptr_t value);
void tn_barrier_store_as(tn_mutator *mutator, void *holder, tn_word *slot, unsigned kind,
                         uintptr_t bits);

/* Comes before a change of many adjacent slots of no kind. Returns whether the new values that pass
 * the filter must go to tn_barrier_remember. `may_matter` is false if the new values are known not
 * to pass the filter. */
bool tn_barrier_before_bulk(tn_mutator *mutator, void *holder, const tn_word *slots, size_t count,
                            bool may_matter);
void tn_barrier_remember(tn_mutator *mutator, const tn_word *slot, uintptr_t value);

#endif
