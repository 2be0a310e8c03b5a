/* The reference-counting mode. See counts.h for the scheme. */
#include "collectors/modes.h"
#include "collectors/refcount/audit.h"
#include "collectors/refcount/backup_trace.h"
#include "collectors/refcount/blocks.h"
#include "collectors/refcount/reconcile.h"
#include "collectors/refcount/tallies.h"
#include "common/marking/sweep.h"
#include "pacer/growth.h"
#include "runtime/heap/defaults.h"
#include "runtime/heap/external.h"
#include "runtime/heap/sizing.h"
#include "runtime/heap/world.h"
#include "runtime/memory/regions.h"
#include "runtime/services/finalizers.h"

#define MOST_ZCT_PACKETS 256

static void lower(tn_mutator *mutator, void *object) {
    tn_refcount_thread *thread = mutator->local;
    tn_count_down(mutator->heap->state, &thread->zct, object);
    if (thread->zct.packets > MOST_ZCT_PACKETS)
        tn_world_want_collection(mutator, "zero-count table");
}

/* The count rises before another thread can overwrite the reference and lower it. */
static void announce(tn_mutator *mutator, void *holder, uintptr_t value) {
    void *gained = tn_counted_object(mutator->heap->state, value);
    if (gained && !tn_is_opaque(holder)) tn_count_up(gained);
}

static void record(tn_mutator *mutator, void *holder, tn_word *slot, uintptr_t old,
                   uintptr_t value) {
    (void)slot, (void)value;
    if (tn_is_opaque(holder)) {
        tn_tally_outdate(mutator->heap->state, &((tn_refcount_thread *)mutator->local)->outdated,
                         holder);
        return;
    }
    void *lost = tn_counted_object(mutator->heap->state, old);
    if (lost) lower(mutator, lost);
}

static void hold(tn_mutator *mutator, void *object, bool held) {
    if (held)
        tn_count_up(object);
    else
        lower(mutator, object);
}

static void set_next_pause(tn_refcount *counts) {
    tn_heap *heap = counts->heap;
    heap->stats.nursery_bytes = tn_budget_for_counting(
        &heap->settings, tn_clamp(heap->world.awake_count, 1, heap->host.cores),
        counts->roots + counts->recounted);
    counts->next_pause = counts->bytes + heap->stats.nursery_bytes;
}

static size_t trace_point(const tn_refcount *counts) {
    tn_heap *heap = counts->heap;
    return counts->bytes +
           tn_budget_for_backup(&heap->settings, counts->bytes, tn_memory_unspent(&heap->memory));
}

static void collect(tn_pause *pause) {
    tn_heap *heap = pause->heap;
    tn_refcount *counts = heap->state;
    counts->freeing = pause->mutator->local;
    /* Spare blocks are not on the ledger, so they stay within what objects leave of the cap. */
    if (pause->goal == TN_GOAL_PROGRESS && !heap->memory.sanitized)
        counts->freeing->spare_room = tn_min(TN_COUNTING_INTERVAL, heap->memory.cap / 128);
    pause->summary.name = "minor";
    tn_counts_reconcile(counts, pause);

    bool trace_is_due = pause->goal >= TN_GOAL_FULL ||
                        counts->bytes + tn_external_growth(heap, 0) > counts->next_trace;
    /* Without cycle collection, the trace is only for weak references and finalizers. */
    if (trace_is_due &&
        (heap->settings.cycles || tn_finalizers_count(heap) || counts->has_weak_references)) {
        pause->summary.name = "full";
        tn_census census = {.live = tn_backup_trace(counts, pause, heap->settings.cycles)};
        tn_counts_reconcile(counts, pause);
        tn_census_publish(&census, pause);
        counts->next_trace = trace_point(counts);
    } else {
        /* The last trace counted what it had only queued for finalizers. */
        counts->next_trace = tn_min(counts->next_trace, trace_point(counts));
        heap->stats.minor_collections++;
    }
    if (pause->goal == TN_GOAL_FULL || pause->goal == TN_GOAL_IDLE) {
        tn_pause_phase(pause, "release");
        tn_map_free_empty_leaves(&counts->map);
        tn_allocator_trim(heap->memory.allocator);
    }
    set_next_pause(counts);
}

static void attach(tn_mutator *mutator) {
    ((tn_refcount_thread *)mutator->local)->allocator =
        tn_allocator_open_cached(mutator->heap->memory.allocator);
}
static void detach(tn_mutator *mutator) {
    tn_allocator_close_cached(((tn_refcount_thread *)mutator->local)->allocator);
}

static void retire(tn_mutator *mutator) {
    tn_refcount *counts = mutator->heap->state;
    tn_refcount_thread *thread = mutator->local;
    tn_bag_merge(&counts->fresh, &thread->fresh);
    tn_bag_merge(&counts->zct, &thread->zct);
    tn_bag_merge(&counts->outdated, &thread->outdated);
    tn_blocks_refund(counts, &thread->credit);
    tn_blocks_free_spares(thread);
}

static size_t used_bytes(tn_heap *heap) { return TN_LOAD(((tn_refcount *)heap->state)->bytes); }
static void *find_object(tn_heap *heap, uintptr_t address) {
    return tn_map_find_object(&((tn_refcount *)heap->state)->map, address);
}
static void *find_base(const tn_memory *memory, uintptr_t pointer) {
    void *object = find_object(TN_CONTAINER(memory, tn_heap, memory), pointer - 1);
    return (uintptr_t)object <= pointer ? object : NULL;
}
static bool each_object(tn_heap *heap, tn_object_fn visit, void *context) {
    return tn_map_each_object(&((tn_refcount *)heap->state)->map, visit, context);
}

static bool has_object(const tn_heap *heap, const void *object) {
    return tn_map_entry_of(&((const tn_refcount *)heap->state)->map, object);
}

/* A freed block belongs to malloc again, and cannot be told from foreign memory. */
static bool owns(tn_heap *heap, uintptr_t address) {
    return tn_memory_contains(&heap->memory, address) || find_object(heap, address);
}

static bool create(tn_heap *heap) {
    tn_refcount *counts = heap->state;
    counts->heap = heap;
    heap->memory.find_base = find_base;
    counts->next_trace = trace_point(counts);
    set_next_pause(counts);
    return tn_object_map_init(&counts->map, &heap->memory) &&
           (!heap->settings.stress || tn_sizing_reserve(heap, heap->memory.cap / 4));
}

static bool free_object(void *counts, void *object) {
    tn_block_free(counts, object);
    return true;
}

static void destroy(tn_heap *heap) {
    tn_refcount *counts = heap->state;
    tn_refcount_thread last = {.allocator = heap->memory.allocator};
    counts->freeing = &last;
    /* An arena takes its blocks with it. */
    if (!last.allocator.flags) tn_map_each_object(&counts->map, free_object, counts);
    counts->freeing = NULL;
    tn_bag_clear(&heap->memory, &counts->fresh);
    tn_bag_clear(&heap->memory, &counts->zct);
    tn_bag_clear(&heap->memory, &counts->outdated);
    tn_object_map_destroy(&counts->map);
}

const tn_collector tn_refcount_collector = {
    .name = "refcount",
    .state_size = sizeof(tn_refcount),
    .local_size = sizeof(tn_refcount_thread),
    .create = create,
    .destroy = destroy,
    .attach = attach,
    .detach = detach,
    .retire = retire,
    .allocate = tn_block_allocate,
    .announce = announce,
    .record = record,
    .hold = hold,
    .has_object = has_object,
    .may_find_base = tn_is_only_allocator,
    .collect = collect,
    .used_bytes = used_bytes,
    .find_object = find_object,
    .each_object = each_object,
    .owns = owns,
    .check = tn_counts_audit,
};
