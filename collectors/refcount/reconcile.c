/* Reconciling the zero-count table with the roots. */
#include "collectors/refcount/reconcile.h"
#include "collectors/refcount/blocks.h"
#include "collectors/refcount/tallies.h"
#include "runtime/heap/conservative.h"
#include "runtime/services/tracing.h"

#define PREFETCH_DISTANCE 8

/* A new object that something refers to starts to be watched, and its slots are counted. It waits
 * for that on `survivors`, or, without memory, as a watched object that is still flagged. */
typedef struct reconciler {
    tn_refcount *counts;
    tn_work_list survivors;
    bool survivors_incomplete;
    uintptr_t rooted; /* what to set the roots' flag to */
} reconciler;

#define UNCOUNTED TN_AWAITED

TN_HOT void adopt(reconciler *self, void *object) {
    if (*tn_header_of(object) & TN_WATCHED) return;
    *tn_header_of(object) |= TN_WATCHED;
    if (!tn_layout_has_slots(tn_header_layout(*tn_header_of(object))) ||
        tn_work_push(&self->counts->heap->memory, &self->survivors, object))
        return;
    *tn_header_of(object) |= UNCOUNTED;
    self->survivors_incomplete = true;
}

TN_HOT void count_slot(reconciler *self, const tn_word *slot, unsigned kind) {
    void *object = tn_counted_in(self->counts, slot, kind);
    if (!object) return;
    if (tn_count_in(*tn_header_of(object)) != TN_COUNT_STUCK) *tn_header_of(object) += TN_COUNT_ONE;
    adopt(self, object);
}

static void count_plain_slot(void *self, tn_word *slot) { count_slot(self, slot, 0); }

/* Weak slots are counted too, and only the backup trace clears them. */
static void count_any_slot(void *context, tn_word *slot, unsigned kind) {
    reconciler *self = context;
    if (kind & TN_WEAK) self->counts->has_weak_references = true;
    tn_visit_plainly(&self->counts->heap->memory, slot, kind, count_plain_slot, self);
}

static void count_slots_of(reconciler *self, void *object) {
    if (tn_layout_of(object)->flags & TN_LAYOUT_WEAK) self->counts->has_weak_references = true;
    tn_each_slot_as(object, count_any_slot, self);
    if (tn_is_opaque(object)) tn_tally_renew(self->counts, object);
}

static void count_survivors(reconciler *self) {
    for (void *object; (object = tn_work_pop(&self->counts->heap->memory, &self->survivors));) {
        const tn_layout *layout = tn_header_layout(*tn_header_of(object));
        if (tn_layout_is_simple(layout))
            TN_EACH_SIMPLE_SLOT(object, layout, count_slot, self);
        else
            count_slots_of(self, object);
    }
}

static void count_if_left_out(reconciler *self, void *object) {
    if (!(*tn_header_of(object) & UNCOUNTED)) return;
    *tn_header_of(object) &= ~UNCOUNTED;
    count_slots_of(self, object);
    count_survivors(self);
}

static bool recount_if_outdated(void *self, void *object) {
    if (tn_tally_is_outdated(object)) count_slots_of(self, object);
    count_survivors(self);
    return true;
}

static void recount_outdated(reconciler *self) {
    tn_refcount *counts = self->counts;
    counts->recounted = 0;
    TN_FOR_EACH_IN_BAG (item, &counts->outdated) recount_if_outdated(self, (void *)*item);
    tn_bag_clear(&counts->heap->memory, &counts->outdated);
    if (counts->outdated_incomplete) tn_map_each_object(&counts->map, recount_if_outdated, self);
    counts->outdated_incomplete = false;
}

void tn_counts_recount(tn_refcount *counts) { recount_outdated(&(reconciler){.counts = counts}); }

static void count_new_objects(reconciler *self) {
    tn_bag *fresh = &self->counts->fresh;
    TN_FOR_EACH_IN_BAG (item, fresh) {
        if (*tn_header_of((void *)*item) & (TN_ROOTED | TN_COUNT_STUCK << TN_COUNT_SHIFT))
            adopt(self, (void *)*item);
        if (self->survivors.count) count_survivors(self);
    }
    while (self->survivors_incomplete) {
        self->survivors_incomplete = false;
        TN_FOR_EACH_IN_BAG (item, fresh) count_if_left_out(self, (void *)*item);
    }
}

static void flag_object(void *context, void *object) {
    const reconciler *self = context;
    *tn_header_of(object) = (*tn_header_of(object) & ~TN_ROOTED) | self->rooted;
}

static void flag_root(void *context, tn_word *slot) {
    void *object = tn_counted_object(((reconciler *)context)->counts, *slot);
    if (object) flag_object(context, object);
}

static size_t flag_roots(reconciler *self, uintptr_t rooted) {
    tn_heap *heap = self->counts->heap;
    self->rooted = rooted;
    return tn_each_ambiguous_root(heap, 0, flag_object, self) +
           tn_each_unwatched_root(heap, flag_root, self);
}

/* Decides about one entry of the table. Those that roots hold go to `held`, unless that is NULL. */
TN_HOT void settle(tn_refcount *counts, tn_bag *held, void *object) {
    uintptr_t header = *tn_header_of(object);
    const tn_layout *layout = tn_header_layout(header);
    if (tn_count_in(header)) {
        *tn_header_of(object) = header & ~TN_IN_ZCT;
    } else if (header & TN_ROOTED) {
        if (held) tn_zct_enter(counts, held, object);
    } else {
        if (header & TN_WATCHED && tn_layout_is_simple(layout))
            TN_EACH_SIMPLE_SLOT(object, layout, tn_release_slot, counts);
        else if (header & TN_WATCHED)
            tn_each_counted_slot(counts, object, tn_counts_release_slot, counts);
        tn_block_free(counts, object);
    }
}

/* Freeing an object adds those that it alone referred to, so the table is also the work list. */
static void settle_dying(tn_refcount *counts, tn_bag *held) {
    for (void *object; (object = tn_work_pop(&counts->heap->memory, &counts->dying));)
        settle(counts, held, object);
}

/* What a dying object refers to, and the map's entries for that, are the likely cache misses. */
TN_HOT void prefetch_referents(const tn_refcount *counts, const void *object) {
    uintptr_t header = *tn_header_of(object);
    if (!(header & TN_WATCHED) || tn_count_in(header)) return;
    TN_FOR_EACH_MAPPED_SLOT (slot, object, tn_header_layout(header)) {
        const tn_word *referent =
            tn_header_of(tn_address_in(&counts->heap->memory.encoding, *slot));
        __builtin_prefetch(referent, 1);
        __builtin_prefetch(tn_map_entry_at(&counts->map, (uintptr_t)referent), 1);
    }
}

static void settle_bag(tn_refcount *counts, tn_bag *held, tn_bag *entries) {
    for (tn_packet *packet; (packet = tn_bag_take_packet(entries));) {
        for (size_t i = 0; i < packet->count; i++) {
            if (i + PREFETCH_DISTANCE < packet->count)
                prefetch_referents(counts, (void *)packet->items[i + PREFETCH_DISTANCE]);
            settle(counts, held, (void *)packet->items[i]);
            if (counts->dying.count) settle_dying(counts, held);
        }
        tn_packet_free(&counts->heap->memory, packet);
    }
}

static bool settle_if_flagged(void *counts, void *object) {
    if (!(*tn_header_of(object) & TN_IN_ZCT)) return true;
    settle(counts, NULL, object);
    settle_dying(counts, NULL);
    return true;
}

static bool enter_if_flagged(void *context, void *object) {
    tn_refcount *counts = context;
    if (*tn_header_of(object) & TN_IN_ZCT) tn_zct_enter(counts, &counts->zct, object);
    return true;
}

static void free_unreferenced(tn_refcount *counts) {
    tn_memory *memory = &counts->heap->memory;
    tn_bag held = {0};
    settle_dying(counts, &held);
    settle_bag(counts, &held, &counts->fresh);
    settle_bag(counts, &held, &counts->zct);
    if (!counts->zct_incomplete) {
        counts->zct = held;
        return;
    }
    /* Entries were lost for want of memory, so go by the flags, and then rebuild the table. */
    tn_bag_clear(memory, &held);
    tn_map_drain_flagged(&counts->map, settle_if_flagged, counts);
    counts->zct_incomplete = false;
    tn_map_each_object(&counts->map, enter_if_flagged, counts);
}

void tn_counts_reconcile(tn_refcount *counts, tn_pause *pause) {
    reconciler self = {.counts = counts};
    tn_pause_phase(pause, "roots");
    counts->roots = flag_roots(&self, TN_ROOTED);
    counts->heap->stats.roots_scanned += counts->roots;
    tn_pause_phase(pause, "count");
    recount_outdated(&self);
    count_new_objects(&self);
    tn_pause_phase(pause, "free");
    free_unreferenced(counts);
    flag_roots(&self, 0);
    tn_blocks_refund(counts, &counts->freed);
}
