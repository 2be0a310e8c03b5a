/* The order of a marking's work. */
#include "common/marking/marking.h"
#include "barrier/remembered.h"
#include "runtime/heap/conservative.h"
#include "runtime/heap/root_scan.h"
#include "runtime/services/tracing.h"

/* Steps that a pause takes alone before it wakes the workers; waking them costs about as much. */
#define STEPS_ALONE 32
#define DEFERRED_PER_STEP 64
#define WEAK_PER_STEP 1024

static tn_marking *marking_of(tn_tracer *tracer) {
    return TN_CONTAINER(tracer, tn_marking, tracer);
}

static bool survives(tn_tracer *tracer, const tn_word *slot) {
    return tn_marking_keeps(&tracer->heap->memory, slot);
}

static void keep(tn_tracer *tracer, void *holder, tn_word *slot) {
    tn_marker_mark_slot(&marking_of(tracer)->marker, slot, 0, holder ? (uintptr_t)slot : 0);
}

static void keep_as(tn_tracer *tracer, void *holder, tn_word *slot, unsigned kind) {
    tn_marker_mark_slot(&marking_of(tracer)->marker, slot, kind,
                        tn_is_traced_by_callback(holder) ? tn_whole_entry(holder)
                                                         : tn_slot_entry(slot, kind));
}

void tn_marking_init(tn_marking *marking, tn_heap *heap, tn_slot_sink *sink) {
    marking->tracer =
        (tn_tracer){.heap = heap, .survives = survives, .keep = keep, .keep_as = keep_as};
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

static void mark_root(void *marker, tn_word *slot) { tn_marker_mark_slot(marker, slot, 0, 0); }
static void mark_ambiguous(void *marker, void *object) { tn_marker_mark_object(marker, object); }

typedef struct root_marking {
    tn_marking *marking;
    tn_root_scan scan;
} root_marking;

/* The team is halted, so any thread may use any of its markers. */
static void mark_some_roots(void *context, size_t index) {
    root_marking *self = context;
    tn_marking *marking = self->marking;
    tn_marker *marker = index ? &marking->team.members[index - 1]->marker : &marking->marker;
    while (tn_root_scan_some(&self->scan, mark_root, marker)) continue;
}

static size_t mark_precise_roots(tn_marking *marking, size_t roots_alone) {
    tn_heap *heap = marking->pool.heap;
    root_marking job = {.marking = marking};
    tn_root_scan_begin(&job.scan, heap, TN_ALL_ROOTS);
    while (job.scan.slots + job.scan.stacks < roots_alone &&
           tn_root_scan_some(&job.scan, mark_root, &marking->marker))
        continue;
    if (tn_root_scan_has_more(&job.scan) && marking->workers.started) {
        tn_mark_team_halt(&marking->team);
        marking->pool.contended = job.scan.is_shared = true;
        tn_workers_for_each(&marking->workers, marking->workers.started + 1, mark_some_roots, &job);
        marking->pool.contended = false;
        heap->paths.shared_root_scans++;
    }
    return tn_root_scan_finish(&job.scan, mark_root, &marking->marker) +
           tn_each_queued_finalizer(heap, TN_WHOLE_HEAP, mark_root, &marking->marker);
}

void tn_marking_start(tn_marking *marking, tn_sorting sorting, size_t roots_alone) {
    tn_heap *heap = marking->pool.heap;
    marking->pool.sorting = sorting;
    marking->pool.marked_bytes = 0;
    marking->pool.finalizers_judged = false;
    heap->stats.roots_scanned +=
        tn_each_ambiguous_root(heap, TN_TRACED, mark_ambiguous, &marking->marker);
    heap->stats.roots_scanned += mark_precise_roots(marking, roots_alone);
    marking->pool.handles = heap->handles.blocks;
    heap->stats.roots_scanned += heap->handles.block_count * tn_cells_per_block(&heap->handles);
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
    for (void *object; done < DEFERRED_PER_STEP &&
                       (object = tn_grey_take(marking->marker.memory, &marking->pool.deferred));
         done++)
        tn_marker_scan(&marking->marker, object);
    for (tn_weak *weak; done < WEAK_PER_STEP && (weak = marking->pool.undecided); done++) {
        marking->pool.undecided = weak->next;
        tn_weak_scan(&marking->tracer, weak);
    }
    tn_bag_merge(&marking->tracer.new_holders, &marking->pool.weak_holders);
    return done || tn_weak_trace_ready(&marking->tracer);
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
        bool divisible = marker->count >= 2 || tn_pool_has_work(&marking->pool);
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
        if (marking->pool.finalizers_judged) break;
        marking->pool.finalizers_judged = true;
        tn_finalizers_doom_dead(&marking->tracer, TN_WHOLE_HEAP);
    }
    if (complete) tn_finalizers_end_trace(&marking->tracer, TN_WHOLE_HEAP, true);
    if (complete) tn_tracked_judge(&marking->tracer, TN_WHOLE_HEAP);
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
    tn_bag_clear(memory, &marking->pool.weak_holders);
    marking->pool.undecided = NULL;
    marking->pool.handles = NULL;
    tn_weak_abandon(&marking->tracer);
    tn_finalizers_end_trace(&marking->tracer, TN_WHOLE_HEAP, false);
    hand_in_counts(marking);
}
