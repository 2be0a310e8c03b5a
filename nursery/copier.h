/* One thread's part in a minor collection: the copy loop.
 *
 * Copies that still have to be scanned are chained through the first word of their abandoned
 * originals, which makes the order about depth-first and needs no stack.
 *
 * While workers help, the copiers are `contended`. An ordinary object is then claimed with a
 * compare-and-swap, any other is handled under the lock, and copies whose layout is not simple wait
 * for the pause's own thread. */
#ifndef TN_COPIER_H
#define TN_COPIER_H

#include "common/spaces/copying.h"
#include "nursery/promotion.h"

#define TN_AGES (TN_OLDEST_AGE + 1)

/* What the copiers of one collection have in common. */
typedef struct tn_copy_commons {
    tn_tracer tracer;
    tn_bump_space *nursery;
    unsigned promote_age;
    uint64_t promoted_at; /* for the old regions that it fills */
    pthread_mutex_t lock; /* for the above and the rest, while contended */
    tn_grey_set kept;
    tn_word *set_aside; /* a chain of copies that are not simple */
    bool out_of_regions;
    bool has_roots_in_objects; /* so some of their slots are forwarded without being recorded */
} tn_copy_commons;

typedef struct tn_copier {
    tn_copy_commons *commons;
    tn_memory *memory;
    bool contended;
    tn_word *unscanned; /* the original of the latest copy that has slots */
    size_t objects;
    size_t old_slots;    /* given to tn_forward_in_old */
    size_t traced_slots; /* the part of those that remembered objects' callbacks reported */
    tn_destination *by_age[TN_AGES]; /* where the objects of each age go */
    tn_destination young[TN_AGES];
    tn_recorder recorder;
} tn_copier;

/* Its recorder is left to the caller. */
void tn_copier_init(tn_copier *copier, tn_copy_commons *commons, tn_destination *old_space);

/* Each of these copies what the slot refers to, and updates the slot. */
void tn_forward_root(void *copier, tn_word *slot);
void tn_forward_in_young(void *copier, tn_word *slot, unsigned kind);
void tn_forward_in_old(void *copier, tn_word *slot, unsigned kind);

/* Whether it stands for a whole object, a weak slot or an inner one, which are for the pause's own
 * thread. */
TN_HOT bool tn_entry_is_unusual(uintptr_t entry) {
    return entry & (TN_WHOLE_OBJECT | tn_slot_entry(NULL, TN_WEAK | TN_INNER));
}

/* Forwards recorded slots, each with some of what it leads to, so that those end up together. It
 * skips unusual entries, and returns whether there were any. */
bool tn_copier_forward_entries(tn_copier *copier, const uintptr_t *entries, size_t count);

/* Scans up to `most` copies from its chain. */
void tn_copier_scan(tn_copier *copier, size_t most);

/* The rest are not for a contended copier. */
void tn_copier_scan_object(tn_copier *copier, void *object);
void tn_copier_scan_copy_of(tn_copier *copier, const void *original);
void tn_copier_keep(tn_copier *copier, void *object);

#endif
