/* The order of a marking's work. */
#include "common/marking/marking.h"
#include "runtime/heap/conservative.h"
#include "runtime/heap/handles.h"
#include "runtime/services/tracing.h"

/* Steps that a pause takes alone before it wakes the workers; waking them costs about as much. */
#define STEPS_ALONE 32
#define DEFERRED_PER_STEP 64

static tn_marking *marking_of(tn_tracer *tracer) {
    return TN_CONTAINER(tracer, tn_marking, tracer);
}

static bool survives(tn_tracer *tracer, const tn_word *slot) {
    const tn_memory *memory = &tracer->heap->memory;
    void *object = tn_decode(&memory->encoding, *slot);
    return !(tn_flags_of(memory, object) & TN_TRACED) ||
           tn_bit_test(memory->marks, tn_bit_of(memory, object));
}

static void keep(tn_tracer *tracer, void *holder, tn_word *slot) {
    tn_marker_mark_slot(&marking_of(tracer)->marker, slot, holder ? (uintptr_t)slot : 0);
}

void tn_marking_init(tn_marking *marking, tn_heap *heap, tn_slot_sink *sink) {
    marking->tracer = (tn_tracer){.heap = heap, .survives = survives, .keep = keep};
    tn_workers_init(&marking->workers, heap);
    marking->pool =
        (tn_mark_pool){.heap = heap, .workers = &marking->workers, .lock = &marking->workers.lock};
    tn_mark_team_init(&marking->team, &marking->pool, sink);
    tn_marker_init(&marking->marker, &marking->pool, sink);
}

void tn_marking_destroy(tn_marking *marking) {
    tn_marking_abandon(marking);
    tn_workers_destroy(&marking->workers);
    tn_mark_team_destroy(&marking->team);
}

static void mark_root(void *marker, tn_word *slot) { tn_marker_mark_slot(marker, slot, 0); }
static void mark_handle(void *marker, tn_word *slot) {
    tn_marker_mark_slot(marker, slot, (uintptr_t)slot);
}
static void mark_ambiguous(void *marker, void *object) { tn_marker_mark_object(marker, object); }

void tn_marking_start(tn_marking *marking, tn_sorting sorting) {
    tn_heap *heap = marking->pool.heap;
    marking->pool.sorting = sorting;
    marking->pool.marked_bytes = 0;
    marking->finalizers_judged = false;
    heap->stats.roots_scanned +=
        tn_each_ambiguous_root(heap, TN_TRACED, mark_ambiguous, &marking->marker);
    heap->stats.roots_scanned += tn_each_unwatched_root(heap, mark_root, &marking->marker);
    heap->stats.roots_scanned += tn_each_handle(heap, mark_handle, &marking->marker);
}

size_t tn_marking_add_log(tn_marking *marking, tn_bag *log) {
    tn_os_lock_briefly(marking->pool.lock);
    tn_bag_merge(&marking->pool.log, log);
    size_t packets = marking->pool.log.packets;
    pthread_mutex_unlock(marking->pool.lock);
    return packets * TN_PACKET_CAPACITY;
}

/* Does a little of what workers cannot. Returns false if there is none of it. */
static bool step_deferred(tn_marking *marking) {
    size_t done = 0;
    for (; done < DEFERRED_PER_STEP; done++) {
        if (tn_weak_trace_ready(&marking->tracer)) continue;
        void *object = tn_grey_take(marking->marker.memory, &marking->pool.deferred);
        if (!object) break;
        tn_marker_scan(&marking->marker, object);
    }
    return done != 0;
}

static bool step(tn_marking *marking) {
    return tn_marker_step(&marking->marker) ||
           tn_mark_team_give_stack(&marking->team, &marking->marker) || step_deferred(marking);
}

/* Returns whether nothing is left to mark. */
static bool drain(tn_marking *marking, size_t enough, uint64_t deadline_ns) {
    tn_marker *marker = &marking->marker;
    for (size_t steps = 1; step(marking); steps++) {
        if (tn_marking_progress(marking) >= enough || tn_is_past(deadline_ns)) return false;
        bool divisible = marker->count >= 2 || marking->pool.grey.packets;
        if (steps % STEPS_ALONE || !marking->workers.started || !divisible) continue;
        marker->tracer = NULL;
        tn_mark_team_help(&marking->team, marker, enough, deadline_ns);
        marker->tracer = &marking->tracer;
    }
    return true;
}

static void hand_in_counts(tn_marking *marking) {
    tn_mark_pool *pool = &marking->pool;
    tn_marker_flush(&marking->marker);
    pool->heap->stats.objects_traced += pool->marked_objects;
    pool->heap->paths.mark_overflows += pool->overflows;
    pool->heap->paths.sorted_batches += pool->sorted_batches;
    pool->marked_objects = pool->overflows = pool->sorted_batches = 0;
}

bool tn_marking_advance(tn_marking *marking, size_t enough, uint64_t deadline_ns) {
    /* To halt and wake the workers would cost them much of a brief slice. */
    marking->marker.tracer = NULL;
    if (tn_mark_team_join(&marking->team, &marking->marker, enough, deadline_ns)) return false;
    tn_mark_team_halt(&marking->team);
    marking->marker.tracer = &marking->tracer;
    bool complete;
    /* What only finalizers keep is marked afterwards, so weak references to it are cleared first.
     */
    while ((complete = drain(marking, enough, deadline_ns))) {
        tn_weak_clear_waiting(&marking->tracer);
        if (marking->finalizers_judged) break;
        marking->finalizers_judged = true;
        tn_finalizers_doom_dead(&marking->tracer, TN_WHOLE_HEAP);
    }
    if (complete) tn_finalizers_end_trace(&marking->tracer, TN_WHOLE_HEAP, true);
    hand_in_counts(marking);
    return complete;
}

void tn_marking_continue_in_background(tn_marking *marking) {
    if (!marking->workers.started) return;
    tn_marker_share(&marking->marker, marking->marker.count);
    tn_slot_batch_flush(&marking->marker.batch);
    tn_mark_team_run(&marking->team, false);
}

void tn_marking_abandon(tn_marking *marking) {
    tn_memory *memory = marking->marker.memory;
    tn_mark_team_halt(&marking->team);
    while (tn_mark_team_give_stack(&marking->team, &marking->marker)) continue;
    marking->marker.count = 0;
    while (tn_grey_take(memory, &marking->pool.deferred)) continue;
    tn_bag_clear(memory, &marking->pool.grey);
    tn_bag_clear(memory, &marking->pool.log);
    tn_weak_abandon(&marking->tracer);
    tn_finalizers_end_trace(&marking->tracer, TN_WHOLE_HEAP, false);
    hand_in_counts(marking);
}
