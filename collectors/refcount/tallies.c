/* Keeping the tallies of opaque objects. */
#include "collectors/refcount/tallies.h"

#include "runtime/memory/side.h"

#define OUTDATED ((uintptr_t)1) /* in the link */

typedef struct tally {
    size_t count;
    tn_word values[];
} tally;

static tn_word *link_of(const void *object) { return (tn_word *)tn_object_end(object); }
static tally *tally_of(const void *object) { return (tally *)(*link_of(object) & ~OUTDATED); }
static size_t size_for(size_t count) { return sizeof(tally) + count * TN_WORD; }

bool tn_tally_is_outdated(const void *object) {
    return tn_is_opaque(object) && TN_LOAD(*link_of(object)) & OUTDATED;
}

void tn_tally_outdate(tn_refcount *counts, tn_bag *outdated, void *object) {
    if (tn_tally_is_outdated(object)) return;
    __atomic_fetch_or(link_of(object), OUTDATED, __ATOMIC_RELAXED);
    if (!tn_bag_add(&counts->heap->memory, outdated, (uintptr_t)object))
        TN_STORE(counts->outdated_incomplete, true);
}

typedef struct listing {
    tn_refcount *counts;
    tally *into;
    size_t found;
} listing;

static void count_reference(void *context, tn_word *slot) {
    listing *self = context;
    self->found += tn_counted_object(self->counts, *slot) != NULL;
}

static void list_reference(void *context, tn_word *slot) {
    listing *self = context;
    void *object = tn_counted_object(self->counts, *slot);
    if (object && self->into)
        self->into->values[self->into->count++] = *slot;
    else if (object)
        *tn_header_of(object) |= TN_COUNT_STUCK << TN_COUNT_SHIFT;
}

void tn_tally_renew(tn_refcount *counts, void *object) {
    listing self = {.counts = counts};
    tn_each_slot(&counts->heap->memory, object, count_reference, &self);
    /* The old one makes room first. Nothing is freed until all are renewed. */
    tn_each_counted_slot(counts, object, tn_counts_release_slot, counts);
    tn_tally_free(counts, object);
    if (!self.found) return;
    self.into = tn_side_alloc_lasting(&counts->heap->memory, size_for(self.found));
    tn_each_slot(&counts->heap->memory, object, list_reference, &self);
    *link_of(object) = (uintptr_t)self.into;
    counts->recounted += self.found;
}

void tn_tally_free(tn_refcount *counts, void *object) {
    tally *old = tally_of(object);
    if (old) tn_side_free(&counts->heap->memory, old, size_for(old->count));
    *link_of(object) = 0;
}

void tn_each_counted_slot(const tn_refcount *counts, void *object, tn_slot_fn visit,
                          void *context) {
    if (!tn_is_opaque(object)) {
        tn_each_slot(&counts->heap->memory, object, visit, context);
        return;
    }
    tally *counted = tally_of(object);
    for (size_t i = 0; counted && i < counted->count; i++) visit(context, &counted->values[i]);
}
