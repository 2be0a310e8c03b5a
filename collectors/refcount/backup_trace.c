/* Mark and sweep over the map of objects. */
#include "collectors/refcount/backup_trace.h"
#include "collectors/refcount/blocks.h"
#include "collectors/refcount/reconcile.h"
#include "collectors/refcount/tallies.h"
#include "runtime/heap/conservative.h"
#include "runtime/heap/handles.h"
#include "runtime/services/tracing.h"

typedef struct backup {
    tn_tracer tracer;
    tn_refcount *counts;
    tn_work_list unscanned;

    size_t live;
    bool left_out; /* an object found no room on that list */
} backup;

static backup *backup_of(tn_tracer *tracer) { return TN_CONTAINER(tracer, backup, tracer); }

static void mark(void *context, void *object) {
    backup *self = context;
    uint8_t *entry = tn_map_entry_of(&self->counts->map, object);
    if (!entry || *entry & TN_MAP_MARKED) return;
    *entry |= TN_MAP_MARKED;
    __builtin_prefetch(tn_header_of(object));
    if (tn_work_push(&self->counts->heap->memory, &self->unscanned, object)) return;
    *entry |= TN_MAP_UNSCANNED;
    tn_map_flag_leaf(&self->counts->map, object);
    self->left_out = true;
    self->tracer.heap->paths.mark_overflows++;
}

TN_HOT void mark_slot_as(backup *self, const tn_word *slot, unsigned kind) {
    mark(self, tn_referent(&self->tracer.heap->memory, *slot, kind));
}
static void mark_slot(void *self, tn_word *slot) { mark_slot_as(self, slot, 0); }

static void scan(backup *self, void *object) {
    uintptr_t header = *tn_header_of(object);
    const tn_layout *layout = tn_header_layout(header);
    self->live += tn_object_size(object);
    self->tracer.heap->stats.objects_traced++;
    if (header & TN_AWAITED) {
        tn_clear_flags(object, TN_AWAITED);
        tn_weak_key_reached(&self->tracer, object);
    }
    if (tn_layout_is_simple(layout))
        TN_EACH_SIMPLE_SLOT(object, layout, mark_slot_as, self);
    else
        tn_trace_object(&self->tracer, object, mark_slot, self);
}

static void scan_list(backup *self) {
    for (void *object; (object = tn_work_pop(&self->tracer.heap->memory, &self->unscanned));)
        scan(self, object);
}

static bool scan_if_left_out(void *context, void *object) {
    backup *self = context;
    uint8_t *entry = tn_map_entry_of(&self->counts->map, object);
    if (!(*entry & TN_MAP_UNSCANNED)) return true;
    *entry &= (uint8_t)~TN_MAP_UNSCANNED;
    scan(self, object);
    scan_list(self);
    return true;
}

static void drain(tn_tracer *tracer) {
    backup *self = backup_of(tracer);
    do {
        scan_list(self);
        if (self->left_out) tn_map_drain_flagged(&self->counts->map, scan_if_left_out, self);
        self->left_out = false;
    } while (tn_weak_trace_ready(tracer));
}

static bool is_unmarked(const tn_refcount *counts, const void *object) {
    const uint8_t *entry = tn_map_entry_of(&counts->map, object);
    return entry && !(*entry & TN_MAP_MARKED);
}

static bool survives(tn_tracer *tracer, const tn_word *slot) {
    return !is_unmarked(backup_of(tracer)->counts,
                        tn_decode(&tracer->heap->memory.encoding, *slot));
}

static void keep(tn_tracer *tracer, void *holder, tn_word *slot) {
    (void)holder;
    mark_slot(backup_of(tracer), slot);
}

static void drop(tn_tracer *tracer, void *holder, uintptr_t value) {
    tn_refcount *counts = backup_of(tracer)->counts;
    if (tn_is_opaque(holder))
        tn_tally_outdate(counts, &counts->outdated, holder);
    else
        tn_counts_release_slot(counts, &value);
}

static void release_if_marked(void *context, tn_word *slot) {
    tn_refcount *counts = context;
    if (!is_unmarked(counts, tn_decode(&counts->heap->memory.encoding, *slot)))
        tn_counts_release_slot(counts, slot);
}

/* One that is in the table is left for the next reconciliation to free, with nothing to release. */
static bool free_if_unmarked(void *context, void *object) {
    tn_refcount *counts = context;
    if (!is_unmarked(counts, object)) return true;
    tn_each_counted_slot(counts, object, release_if_marked, counts);
    if (*tn_header_of(object) & TN_IN_ZCT)
        *tn_header_of(object) &= ~(TN_WATCHED | TN_ROOTED | TN_COUNT_STUCK << TN_COUNT_SHIFT);
    else
        tn_block_free(counts, object);
    return true;
}

static bool flag_leaf(void *map, void *object) {
    tn_map_flag_leaf(map, object);
    return true;
}

static bool unmark(void *context, void *object) {
    *tn_map_entry_of(&((tn_refcount *)context)->map, object) &= (uint8_t)~TN_MAP_MARKED;
    return true;
}

size_t tn_backup_trace(tn_refcount *counts, tn_pause *pause, bool collect_cycles) {
    tn_heap *heap = counts->heap;
    backup self = {.tracer = {.heap = heap, .survives = survives, .keep = keep, .drop = drop},
                   .counts = counts};
    tn_pause_phase(pause, "mark");
    heap->stats.roots_scanned += tn_each_ambiguous_root(heap, 0, mark, &self);
    heap->stats.roots_scanned += tn_each_unwatched_root(heap, mark_slot, &self);
    heap->stats.roots_scanned += tn_each_handle(heap, mark_slot, &self);
    tn_trace_to_end(&self.tracer, drain, TN_WHOLE_HEAP);
    if (counts->outdated.packets || counts->outdated_incomplete) tn_counts_recount(counts);
    /* The trace has used up the leaves' flags, some of which stood for lost entries of the table.
     */
    if (counts->zct_incomplete) tn_map_each_object(&counts->map, flag_leaf, &counts->map);
    tn_pause_phase(pause, "sweep");
    if (collect_cycles) tn_map_each_object(&counts->map, free_if_unmarked, counts);
    tn_map_each_object(&counts->map, unmark, counts);
    return self.live;
}
