/* What the generational barrier records: the remembered set and the marking log.
 *
 * Remembered set. Every slot of an old object, and every handle, that refers to a young object is
 * in it, unless it has overflowed. So is every such slot that has been made to refer into a
 * candidate region since the last pause. An object whose slots a callback reports is entered whole,
 * since they may move, and so is an object that is born old.
 *
 * Marking log. While a marking is under way, every reference into a traced region that is
 * overwritten or read from a weak slot goes into it (a snapshot-at-the-beginning barrier). What a
 * store finds in a slot that a callback reports may be a stale copy, left there when the slots were
 * moved. So it is only `doubtful`, until a pause has seen that it is the address of an object.
 *
 * A thread only lists its stores at first, and sorts them into those two in batches, at the latest
 * when a pause begins. That is soon enough, since only pauses make regions old, traced or
 * candidates.
 *
 * Both are bounded. Past `soft_limit` the thread asks for a pause; past `hard_limit`, or without
 * memory, entries are lost and a flag says so. */
#ifndef TN_REMEMBERED_H
#define TN_REMEMBERED_H

#include "runtime/heap/heap.h"
#include "runtime/memory/packets.h"

/* An entry is the address of a slot, or that of an object's header with this bit. Such an entry
 * counts only while the object has TN_REMEMBERED, which makes duplicates free. */
#define TN_WHOLE_OBJECT ((uintptr_t)1)

/* On a slot's entry: the store made it refer into a candidate. Promotion in place looks at no other
 * slot. */
#define TN_INTO_CANDIDATE ((uintptr_t)4)

static inline tn_word *tn_entry_slot(uintptr_t entry) {
    return (tn_word *)tn_round_down(entry, TN_WORD);
}
static inline uintptr_t tn_whole_entry(const void *object) {
    return (uintptr_t)tn_header_of(object) | TN_WHOLE_OBJECT;
}
static inline void *tn_entry_object(uintptr_t entry) { return tn_entry_slot(entry) + 1; }

typedef struct tn_barrier {
    tn_memory *memory;
    tn_bag remembered, log, doubtful; /* what the threads have handed over */
    size_t new_packets;               /* taken by threads since the last pause; atomic */
    size_t soft_limit, hard_limit;    /* in packets */
    bool remembered_overflowed, log_overflowed;
} tn_barrier;

#define TN_STORES_PER_BATCH 128

/* A thread's own part. It must come first in mutator->local. */
typedef struct tn_barrier_buffers {
    tn_barrier *barrier;
    tn_bag remembered, log, doubtful;
    tn_store *batch; /* from its first store after a pause, if there is memory for it */
    bool tried_batch;
} tn_barrier_buffers;

void tn_barrier_record(tn_mutator *mutator, void *holder, tn_word *slot, uintptr_t old,
                       uintptr_t value);
void tn_barrier_revive(tn_mutator *mutator, uintptr_t value);
void tn_barrier_remember_whole(tn_mutator *mutator, void *object);
void tn_barrier_retire(tn_mutator *mutator);

/* The rest are for pauses. */
void tn_remember_in_pause(tn_barrier *barrier, uintptr_t entry);
/* Whether a whole-object entry still counts. It no longer does afterwards. */
static inline bool tn_claim_whole_object(void *object) {
    if (!(tn_header(object) & TN_REMEMBERED)) return false;
    tn_clear_flags(object, TN_REMEMBERED);
    return true;
}
/* Moves the doubtful references that are objects to the log. */
void tn_barrier_settle_doubts(tn_barrier *barrier);
/* Empties the remembered set without looking at any slot. */
void tn_remembered_discard(tn_barrier *barrier);
/* Drops the entries of objects that a marking has just left unmarked. */
void tn_remembered_drop_unmarked(tn_barrier *barrier);

#endif
