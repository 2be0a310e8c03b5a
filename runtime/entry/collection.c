/* A pause from start to end, and the calls that ask for one or hold them off. */
#include "runtime/entry/collection.h"
#include "runtime/heap/statistics.h"
#include "runtime/heap/world.h"
#include "runtime/inspect/inspection.h"
#include "runtime/memory/ledger.h"
#include "runtime/memory/regions.h"
#include "runtime/services/finalizers.h"

#define EXTERNAL_ALLOWANCE (32 * TN_MIB)
#define FRUITLESS_LIMIT 4

static uint64_t deadline_for(const tn_heap *heap, const tn_order *order, uint64_t start) {
    uint64_t target = heap->settings.pause_target_ns;
    if (order->goal == TN_GOAL_IDLE)
        return start + tn_min(order->time_limit_ns, TN_NO_DEADLINE - start);
    /* A quarter is kept for the step that is under way at the deadline, and for resuming. */
    return order->goal < TN_GOAL_FULL && target ? start + target - target / 4 : TN_NO_DEADLINE;
}

static void report(tn_pause *pause) {
    tn_heap *heap = pause->heap;
    tn_stats_count_pause(heap, pause->summary.duration_ns);
    tn_inspection_report_pause(pause);
    if (!heap->options.on_event) return;
    for (size_t i = 0; i < pause->event_count; i++)
        heap->options.on_event(&pause->events[i], heap->options.data);
    heap->options.on_event(&pause->summary, heap->options.data);
}

static void collect(tn_pause *pause) {
    tn_heap *heap = pause->heap;
    tn_event *summary = &pause->summary;
    uint64_t before_checks = tn_os_now_ns();
    tn_inspection_before_collection(pause);
    /* Checking must not use up the time that the collector is allowed. */
    pause->deadline_ns +=
        tn_min(tn_os_now_ns() - before_checks, TN_NO_DEADLINE - pause->deadline_ns);
    summary->used_before = heap->collector->used_bytes(heap);
    heap->collector->collect(pause);
    tn_pause_phase(pause, NULL);
    summary->used_after = heap->collector->used_bytes(heap);
    summary->heap_bytes = TN_LOAD(heap->memory.charged);
    summary->duration_ns = tn_os_now_ns() - summary->start_ns;
    heap->stats.reclaimed_bytes = tn_max(
        heap->stats.reclaimed_bytes, tn_excess(heap->stats.allocated_bytes, summary->used_after));
    TN_STORE(heap->world.collection_wanted, NULL);
    TN_STORE(heap->external_recent, 0);
    tn_inspection_after_collection(pause);
    report(pause);
}

/* Near the cap, a program could spend all its time in collections that free almost nothing. After
 * a few of those in a row, each further one fails its allocation. */
static bool collections_still_pay(const tn_pause *pause) {
    tn_heap *heap = pause->heap;
    size_t limit = tn_ledger_object_limit(&heap->memory);
    size_t freed = tn_excess(pause->summary.used_before, pause->summary.used_after);
    bool fruitless = freed < limit / 32 && tn_memory_unspent(&heap->memory) < limit / 32;
    heap->fruitless_collections = fruitless ? heap->fruitless_collections + 1 : 0;
    return heap->fruitless_collections <= FRUITLESS_LIMIT;
}

tn_outcome tn_run_collection(tn_mutator *mutator, tn_order order) {
    tn_heap *heap = mutator->heap;
    if (TN_LOAD(heap->world.no_collect_scopes)) return (tn_outcome){.result = TN_FORBIDDEN};
    uint64_t start = tn_os_now_ns();
    for (; !tn_world_try_stop(mutator); start = tn_os_now_ns())
        if (order.yields) return (tn_outcome){.result = TN_YIELDED};
    if (TN_LOAD(heap->world.no_collect_scopes)) {
        tn_world_resume(mutator);
        return (tn_outcome){.result = TN_FORBIDDEN};
    }

    tn_pause pause = {
        .heap = heap,
        .mutator = mutator,
        .goal = order.goal,
        .request = order.request,
        .deadline_ns = deadline_for(heap, &order, start),
        .summary = {.kind = TN_EVENT_PAUSE,
                    .thread_id = mutator->id,
                    .start_ns = start,
                    .cause = order.cause},
    };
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

bool tn_collect(tn_thread *t, tn_collection kind) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!tn_may_use_heap(mutator, __func__)) return false;
    if (kind != TN_MINOR && kind != TN_FULL)
        return tn_misuse(mutator->heap, __func__, "the kind must be TN_MINOR or TN_FULL");
    tn_order order = {.goal = kind == TN_FULL ? TN_GOAL_FULL : TN_GOAL_MINOR, .cause = "requested"};
    return tn_run_collection(mutator, order).result == TN_COLLECTED;
}

bool tn_idle(tn_thread *t, uint64_t nanoseconds) {
    tn_order order = {.goal = TN_GOAL_IDLE, .cause = "idle", .time_limit_ns = nanoseconds};
    return tn_may_use_heap(tn_mutator_of(t), __func__) &&
           tn_run_collection(tn_mutator_of(t), order).work_left;
}

void tn_safepoint_slow(tn_thread *t) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!tn_may_use_heap(mutator, "tn_safepoint")) return;
    const char *cause = tn_world_poll(mutator);
    if (cause)
        tn_run_collection(mutator,
                          (tn_order){.goal = TN_GOAL_PROGRESS, .cause = cause, .yields = true});
}

/* A thread that is stopping the world looks at the count again once this one has parked. */
void tn_no_collect_begin(tn_thread *t) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (tn_may_use_heap(mutator, __func__) && mutator->no_collect_depth++ == 0)
        TN_ADD(mutator->heap->world.no_collect_scopes, 1);
}

void tn_no_collect_end(tn_thread *t) {
    tn_mutator *mutator = tn_mutator_of(t);
    tn_world *world = &mutator->heap->world;
    if (!mutator->no_collect_depth) {
        tn_misuse(mutator->heap, __func__, "no scope is open");
    } else if (--mutator->no_collect_depth == 0) {
        TN_SUBTRACT(world->no_collect_scopes, 1);
        if (TN_LOAD(world->collection_wanted)) TN_STORE(t->limit, 0);
    }
}

void tn_external_memory(tn_thread *t, ptrdiff_t change) {
    tn_mutator *mutator = tn_mutator_of(t);
    tn_heap *heap = mutator->heap;
    if (!tn_may_use_heap(mutator, __func__)) return;
    size_t before = TN_LOAD(heap->external_bytes);
    do {
        if (before + (size_t)change > PTRDIFF_MAX) {
            tn_misuse(heap, __func__, "a change of %td does not fit the %zu bytes declared", change,
                      before);
            return;
        }
    } while (!__atomic_compare_exchange_n(&heap->external_bytes, &before, before + (size_t)change,
                                          true, __ATOMIC_RELAXED, __ATOMIC_RELAXED));
    if (before + (size_t)change < TN_LOAD(heap->external_floor))
        TN_STORE(heap->external_floor, before + (size_t)change);
    if (change > 0 && TN_ADD(heap->external_recent, (size_t)change) >
                          tn_max(EXTERNAL_ALLOWANCE, heap->stats.live_bytes / 2))
        tn_world_want_collection(mutator, "external memory");
}
