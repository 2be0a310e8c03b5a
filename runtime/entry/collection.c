/* A pause from start to end. */
#include "runtime/entry/collection.h"
#include "runtime/heap/external.h"
#include "runtime/heap/statistics.h"
#include "runtime/heap/world.h"
#include "runtime/inspect/inspection.h"
#include "runtime/memory/ledger.h"
#include "runtime/memory/regions.h"
#include "runtime/memory/side.h"
#include "runtime/services/finalizers.h"
#include "runtime/services/layouts.h"
#include "runtime/services/pins.h"

#define FRUITLESS_LIMIT 4
/* Of the heap. Programs rely on running with a 32nd of it free, and a collection may come when only
 * part of that has been used. */
#define LEAST_FRUIT_SHARE 64

static void report(tn_pause *pause) {
    tn_heap *heap = pause->heap;
    tn_stats_count_pause(heap, pause->summary.duration_ns);
    tn_inspection_report_pause(pause);
    if (!heap->options.on_event) return;
    for (size_t i = 0; i < pause->event_count; i++)
        heap->options.on_event(&pause->events[i], heap->options.data);
    heap->options.on_event(&pause->summary, heap->options.data);
}

/* Between cycles, the collector has no record of a free handle. */
static void shrink_tables(tn_heap *heap, bool fully) {
    if (fully || tn_cell_pool_is_mostly_free(&heap->handles))
        tn_cell_pool_shrink(&heap->memory, &heap->handles);
    tn_pins_shrink(heap, fully);
    tn_finalizers_shrink(heap, fully);
    if (fully) tn_side_trim(&heap->memory);
}

static void collect(tn_pause *pause) {
    tn_heap *heap = pause->heap;
    tn_event *summary = &pause->summary;
    uint64_t before_checks = tn_os_now_ns();
    tn_inspection_before_collection(pause);
    /* Checking must not use up the time that the collector is allowed. */
    pause->began_ns += tn_os_now_ns() - before_checks;
    summary->used_before = heap->collector->used_bytes(heap);
    uint64_t majors = heap->stats.major_collections;
    heap->collector->collect(pause);
    if (!pause->work_left) shrink_tables(heap, pause->goal >= TN_GOAL_FULL);
    if (heap->stats.major_collections != majors) tn_layouts_free_unused(pause);
    tn_pause_phase(pause, NULL);
    summary->used_after = heap->collector->used_bytes(heap);
    summary->heap_bytes = TN_LOAD(heap->memory.charged);
    summary->duration_ns = tn_os_now_ns() - summary->start_ns;
    heap->stats.reclaimed_bytes = tn_max(
        heap->stats.reclaimed_bytes, tn_excess(heap->stats.allocated_bytes, summary->used_after));
    TN_STORE(heap->world.collection_wanted, NULL);
    tn_external_renew(heap);
    tn_inspection_after_collection(pause);
    report(pause);
}

/* Near the cap, a program could spend all its time in collections that free almost nothing. After
 * a few of those in a row, each further one fails its allocation. */
static bool collections_still_pay(const tn_pause *pause) {
    tn_heap *heap = pause->heap;
    size_t least = tn_ledger_object_limit(&heap->memory) / LEAST_FRUIT_SHARE;
    size_t freed = tn_excess(pause->summary.used_before, pause->summary.used_after);
    /* Near that point, keeping regions back would cost too many collections. */
    if (freed < 2 * least) heap->memory.scope_reserve = 0;
    bool fruitless =
        freed < least && tn_memory_unspent(&heap->memory) < tn_max(least, TN_REGION_FOOTPRINT);
    heap->fruitless_collections = fruitless ? heap->fruitless_collections + 1 : 0;
    return heap->fruitless_collections <= FRUITLESS_LIMIT;
}

/* Returns TN_COLLECTED once the world is stopped with no scope open. */
static tn_result stop_for(tn_mutator *mutator, const tn_order *order) {
    tn_world *world = &mutator->heap->world;
    uint64_t pauses = mutator->heap->stats.pauses, since = 0;
    /* A thread may only ever stop inside a scope, so all the tries share one wait. */
    for (bool met_scope = TN_LOAD(world->no_collect_scopes);; met_scope = true) {
        if (met_scope) {
            if (!since) since = tn_os_now_ns();
            if (!order->yields || !tn_world_outwait_scopes(mutator, order->cause, since))
                return TN_FORBIDDEN;
            if (mutator->heap->stats.pauses != pauses) return TN_YIELDED;
        }
        if (!order->yields)
            tn_world_stop(mutator);
        else if (!tn_world_try_stop(mutator))
            return TN_YIELDED;
        if (!TN_LOAD(world->no_collect_scopes)) return TN_COLLECTED;
        tn_world_resume(mutator);
    }
}

static tn_result stop_as_stand_in(tn_mutator *mutator, const tn_order *order) {
    tn_heap *heap = mutator->heap;
    if (!tn_world_stop_if_quiet(mutator)) return TN_YIELDED;
    if (!TN_LOAD(heap->world.no_collect_scopes) && !order->is_unwelcome(heap)) return TN_COLLECTED;
    tn_world_resume(mutator);
    return TN_FORBIDDEN;
}

tn_outcome tn_run_collection(tn_mutator *mutator, tn_order order) {
    tn_heap *heap = mutator->heap;
    tn_result result = (order.is_unwelcome ? stop_as_stand_in : stop_for)(mutator, &order);
    if (result != TN_COLLECTED) return (tn_outcome){.result = result};
    uint64_t start = heap->world.stopped_ns;

    tn_pause pause = {
        .heap = heap,
        .mutator = mutator,
        .goal = order.goal,
        .request = order.request,
        .began_ns = start,
        .offered_ns = order.time_limit_ns,
        .summary = {.kind = TN_EVENT_PAUSE,
                    .thread_id = mutator->id,
                    .start_ns = start,
                    .cause = order.cause},
    };
    /* Room matters more than sharing pages with the parent of a fork. Collections that spared those
     * pages say nothing about what one can do now. */
    if (order.cause == tn_heap_is_full && heap->memory.inherited)
        heap->memory.inherited = heap->fruitless_collections = 0;
    uint64_t queued = tn_finalizers_queued_total(heap), majors = heap->stats.major_collections;
    collect(&pause);
    bool pays = heap->stats.major_collections == majors || collections_still_pay(&pause);
    tn_outcome outcome = {.result = TN_COLLECTED, .work_left = pause.work_left};
    if (order.request && pays) outcome.object = heap->collector->allocate(mutator, order.request);
    bool notify = heap->options.on_finalizers_ready && tn_finalizers_queued_total(heap) != queued;
    uint64_t pauses = heap->stats.pauses;
    tn_world_resume(mutator);

    if (notify) heap->options.on_finalizers_ready(heap->options.data);
    /* If the hook let a collection run, the unrooted object is gone. */
    if (outcome.object && heap->stats.pauses != pauses) return (tn_outcome){.result = TN_YIELDED};
    return outcome;
}
