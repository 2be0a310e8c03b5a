/* What the generational barrier has recorded, as pauses see it. recording.h is the mutators' side.
 *
 * Remembered set. Every slot of an old object, and every handle, that refers to a young object is
 * in it, unless it has overflowed. So is every such slot that has been made to refer into a
 * candidate region since the last pause. An entry may stand for a whole object.
 *
 * Objects with trace callbacks can only be scanned whole. So their entries are kept apart, beside
 * pointers into the young objects that they have been given. A minor collection may put the scan
 * off, and leave those objects where they are instead.
 *
 * Marking log. While a marking is under way, it gets every value that is overwritten in a traced
 * region or read from a weak slot (a snapshot-at-the-beginning barrier). An inner pointer is only
 * `doubtful`, until a pause has found its object. So is what a store finds in a slot that a
 * callback reports, which may be of any kind, or a stale copy that was left when the slots moved.
 *
 * Both are bounded. Past `soft_limit` the thread asks for a pause; past `hard_limit`, or without
 * memory, entries are lost and a flag says so. */
#ifndef TN_REMEMBERED_H
#define TN_REMEMBERED_H

#include "runtime/heap/heap.h"
#include "runtime/memory/packets.h"

/* An entry is a tn_slot_entry, or the address of an object's header with this bit. Such an entry
 * counts only while the object has TN_REMEMBERED, which makes duplicates free. */
#define TN_WHOLE_OBJECT ((uintptr_t)1)

/* On a slot's entry: the store made it refer into a candidate. Promotion in place looks at no other
 * slot. */
#define TN_INTO_CANDIDATE ((uintptr_t)4)

static inline uintptr_t tn_whole_entry(const void *object) {
    return (uintptr_t)tn_header_of(object) | TN_WHOLE_OBJECT;
}
static inline void *tn_entry_object(uintptr_t entry) { return tn_entry_slot(entry) + 1; }

typedef struct tn_records {
    tn_bag remembered, log, doubtful;
    tn_bag traced, traced_values;
    tn_bag exempt; /* the objects that have TN_EXEMPT */
} tn_records;

/* From then on they are not all listed, and the scan cannot be put off. */
static inline bool tn_has_too_many_values(const tn_records *records) {
    return records->traced_values.packets > 64;
}

void tn_records_merge(tn_records *records, tn_records *from);
void tn_records_clear(tn_memory *memory, tn_records *records);

typedef struct tn_barrier {
    tn_memory *memory;
    tn_records records; /* what the threads have handed over */
    bool marking;
    size_t largest_exempt;         /* in words */
    size_t new_packets;            /* taken by threads since the last pause; atomic */
    size_t soft_limit, hard_limit; /* in packets */
    bool remembered_overflowed, log_overflowed;
} tn_barrier;

/* Before anything else in a collection: remembers the exempt objects whole, and returns how many
 * words they have. */
size_t tn_barrier_end_exemptions(tn_barrier *barrier);

void tn_remember_in_pause(tn_barrier *barrier, uintptr_t entry);
/* The object of `entry`, which has a trace callback, refers to the young `target`. */
void tn_remember_traced_in_pause(tn_barrier *barrier, uintptr_t entry, const void *target);
void tn_remember_traced_value(tn_barrier *barrier, const void *target);
/* Moves the entries of those objects to the remembered set proper. */
void tn_remembered_take_in_traced(tn_barrier *barrier);

/* Whether a whole-object entry still counts. It no longer does afterwards. */
static inline bool tn_claim_whole_object(void *object) {
    if (!(tn_header(object) & TN_REMEMBERED)) return false;
    tn_clear_flags(object, TN_REMEMBERED);
    return true;
}

/* Empties the remembered set without looking at any slot. */
void tn_remembered_discard(tn_barrier *barrier);
/* Drops the entries of objects that a marking has just left unmarked. */
void tn_remembered_drop_unmarked(tn_barrier *barrier);

/* Moves the doubtful values that refer to objects to the log. */
void tn_log_settle_doubts(tn_barrier *barrier);
void tn_log_discard(tn_barrier *barrier);

#endif
