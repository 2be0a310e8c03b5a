/* The calls that bring a collection about, or hold it off. */
#include "runtime/entry/collection.h"
#include "runtime/heap/external.h"
#include "runtime/heap/roots.h"
#include "runtime/heap/world.h"
#include "runtime/services/finalizers.h"

TN_NOINLINE bool tn_collect(tn_thread *t, tn_collection kind) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!tn_may_use_heap(mutator, __func__)) return false;
    tn_check_frames_are_live(mutator, __func__, __builtin_frame_address(0));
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
    tn_goal goal = cause == tn_heap_is_full ? TN_GOAL_FULL : TN_GOAL_PROGRESS;
    if (cause) tn_run_collection(mutator, (tn_order){.goal = goal, .cause = cause, .yields = true});
}

static size_t run_finalizers(tn_thread *t, const char *call, size_t most) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!tn_may_use_heap(mutator, call) || mutator->finalizing) return 0;
    size_t count = 0;
    mutator->finalizing = true;
    for (; count < most && tn_finalizers_run_one(mutator); count++)
        if (tn_poll_wanted(mutator)) tn_safepoint_slow(t);
    mutator->finalizing = false;
    return count;
}

size_t tn_run_finalizers(tn_thread *t) { return run_finalizers(t, __func__, SIZE_MAX); }
bool tn_run_one_finalizer(tn_thread *t) { return run_finalizers(t, __func__, 1); }

/* A thread that is stopping the world looks at the count again once this one has parked. */
void tn_no_collect_begin(tn_thread *t) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!tn_may_use_heap(mutator, __func__) || TN_ADD(mutator->no_collect_depth, 1) != 1) return;
    TN_ADD(mutator->heap->world.no_collect_scopes, 1);
    TN_STORE(mutator->heap->world.has_had_scopes, true);
}

void tn_no_collect_end(tn_thread *t) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!mutator->no_collect_depth)
        tn_misuse(mutator->heap, __func__, "no scope is open");
    else if (TN_SUBTRACT(mutator->no_collect_depth, 1) == 0)
        tn_world_end_scope(mutator);
}

enum { FRAMES, NO_COLLECT_DEPTH, FINALIZING };

tn_checkpoint tn_roots_mark(const tn_thread *t) {
    const tn_mutator *mutator = (const tn_mutator *)t;
    return (tn_checkpoint){{
        [FRAMES] = t->roots,

        [NO_COLLECT_DEPTH] = (void *)(uintptr_t)mutator->no_collect_depth,
        [FINALIZING] = (void *)(uintptr_t)mutator->finalizing,
    }};
}

void tn_roots_unwind(tn_thread *t, tn_checkpoint mark) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!tn_may_use_heap(mutator, __func__)) return;
    t->roots = mark.state_[FRAMES];
    while (mutator->no_collect_depth > (uintptr_t)mark.state_[NO_COLLECT_DEPTH])
        tn_no_collect_end(t);
    mutator->finalizing = mark.state_[FINALIZING] != NULL;
}

void tn_external_memory(tn_thread *t, ptrdiff_t change) {
    tn_mutator *mutator = tn_mutator_of(t);
    tn_heap *heap = mutator->heap;
    if (!tn_may_use_heap(mutator, __func__)) return;
    size_t before = TN_LOAD(heap->external.declared);
    do {
        if (before + (size_t)change > PTRDIFF_MAX) {
            tn_misuse(heap, __func__, "a change of %td does not fit the %zu bytes declared", change,
                      before);
            return;
        }
    } while (!__atomic_compare_exchange_n(&heap->external.declared, &before,
                                          before + (size_t)change, true, __ATOMIC_RELAXED,
                                          __ATOMIC_RELAXED));
    if (change > 0)
        tn_external_grow(mutator, (size_t)change);
    else
        tn_external_shrink(heap, -(size_t)change);
}
