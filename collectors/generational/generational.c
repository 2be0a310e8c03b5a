/* The generational mode: a copying nursery over a mark-compact old generation. */
#include "barrier/recording.h"
#include "collectors/generational/cycle.h"
#include "collectors/generational/full.h"
#include "collectors/generational/invariants.h"
#include "collectors/generational/minor.h"
#include "collectors/generational/planning.h"
#include "collectors/modes.h"
#include "runtime/heap/defaults.h"
#include "runtime/heap/roots.h"
#include "runtime/heap/sizing.h"
#include "runtime/memory/pages.h"

static void set_budgets(tn_generational *gen, const tn_plan *plan) {
    gen->heap->stats.nursery_bytes = gen->nursery.budget = plan->budget;
    gen->heap->memory.scope_reserve = plan->scope_reserve;
    gen->pretenuring.is_on = plan->pretenures;
    gen->barrier.new_packets = 0;
    gen->barrier.soft_limit = plan->soft_records / TN_PACKET_CAPACITY;
    gen->barrier.hard_limit = plan->hard_records / TN_PACKET_CAPACITY;
    tn_packets_keep_spare(&gen->heap->memory, plan->spare_records / TN_PACKET_CAPACITY);
    gen->barrier.largest_exempt = plan->largest_exempt;
}

static void flag_insides(tn_generational *gen, bool flagged) {
    for (const tn_region *region = gen->nursery.regions; region; region = region->next)
        tn_flag_young_inside(&gen->heap->memory, region, flagged);
}

static void collect(tn_pause *pause) {
    tn_generational *gen = pause->heap->state;
    flag_insides(gen, false);
    gen->exempt_words = tn_barrier_end_exemptions(&gen->barrier);
    pause->heap->paths.exemptions += gen->exempt_words != 0;
    if (gen->barrier.log_overflowed) {
        tn_cycle_abandon(gen);
        gen->cycle.log_was_lost = true;
    }
    gen->young_collected = gen->nursery.allocated;
    tn_situation before = tn_measure_generations(gen, pause);
    tn_plan plan = tn_plan_in(gen, &before);
    if (pause->goal >= TN_GOAL_FULL || plan.full_reason) {
        tn_collect_fully(gen, pause, &plan);
    } else {
        tn_collect_young(gen, pause, &before, plan);
        tn_cycle_advance(gen, pause);
    }
    tn_mark_team_report(&gen->marking.team, pause);
    flag_insides(gen, true);

    plan = tn_plan_now(gen, pause);
    set_budgets(gen, &plan);
    if (pause->summary.promoted_bytes) tn_prefault(&gen->prefaulter, plan.prefault);
    tn_release_memory(pause, &plan);
    tn_caretaker_follow(&gen->caretaker, &plan);
}

/* It is born old, so the next pause must look for the references that TN_INIT put in it. */
TN_NOINLINE static void *allocate_immobile(tn_mutator *mutator, const tn_request *request) {
    tn_generational *gen = mutator->heap->state;
    void *object = tn_bump_allocate_immobile(&gen->nursery, &gen->immobile, mutator, request);
    if (!object) return NULL;
    *tn_header_of(object) |= TN_WATCHED;
    tn_note_old_layout(&gen->heap->memory, request->layout);
    if (tn_layout_has_slots(request->layout)) tn_barrier_remember_whole(mutator, object);
    return object;
}

static tn_pretenurer *pretenurer_of(const tn_mutator *mutator) {
    return &((tn_generational_thread *)mutator->local)->pretenurer;
}

static void *allocate(tn_mutator *mutator, const tn_request *request) {
    tn_generational *gen = mutator->heap->state;
    if (gen->pretenuring.is_on && !request->alignment && request->size <= TN_SMALL_MAX)
        return tn_pretenure(&gen->pretenuring, pretenurer_of(mutator), mutator, request);
    if (tn_is_small_and_immobile(gen->heap, request)) return allocate_immobile(mutator, request);
    void *object = tn_bump_allocate(&gen->nursery, mutator, request);
    if (object && (request->size > TN_SMALL_MAX || request->alignment))
        tn_flag_young_inside(&gen->heap->memory, tn_region_of(&gen->heap->memory, object), true);
    return object;
}

static bool resize(tn_mutator *mutator, void *object, size_t size) {
    tn_memory *memory = &mutator->heap->memory;
    if (!tn_bump_resize(&((tn_generational *)mutator->heap->state)->nursery, mutator, object, size))
        return false;
    if (size > TN_SMALL_MAX) tn_flag_young_inside(memory, tn_region_of(memory, object), true);
    return true;
}

/* Pretenured objects are in no table, and threads that make them sweep as they go. So that ends for
 * now, and one stop of the world serves until the next collection. */
static bool may_find_base(tn_mutator *mutator, uintptr_t pointer) {
    tn_pretenuring *pretenuring = &((tn_generational *)mutator->heap->state)->pretenuring;
    if (pretenuring->is_on) {
        pretenuring->is_unwanted = true;
        return false;
    }
    return tn_bump_may_walk_to(mutator, pointer);
}

static void attach(tn_mutator *mutator) {
    ((tn_recording *)mutator->local)->barrier = &((tn_generational *)mutator->heap->state)->barrier;
}

static void retire(tn_mutator *mutator) {
    tn_generational *gen = mutator->heap->state;
    tn_pretenurer_retire(&gen->pretenuring, pretenurer_of(mutator), mutator);
    if (gen->pretenuring.is_unwanted && gen->heap->world.stopped)
        gen->pretenuring.is_on = gen->pretenuring.is_unwanted = false;
    tn_bump_retire(&gen->nursery, mutator);
    tn_barrier_retire(mutator);
}

static size_t used_bytes(tn_heap *heap) {
    const tn_generational *gen = heap->state;
    size_t unfilled = 0;
    for (size_t i = 0; i < TN_MOST_COPIERS; i++)
        unfilled += gen->old_spaces[i].limit - gen->old_spaces[i].cursor;
    return tn_excess(tn_old_regions_size(gen), unfilled) + gen->nursery.surviving +
           gen->nursery.allocated - gen->pretenuring.allocated;
}

static void *find_object(tn_heap *heap, uintptr_t address) {
    tn_pretenuring_enter(&((tn_generational *)heap->state)->pretenuring);
    return tn_find_in_regions(heap, address);
}

static void *find_base(const tn_memory *memory, uintptr_t pointer) {
    tn_generational *gen = TN_CONTAINER(memory, tn_heap, memory)->state;
    tn_pretenuring_enter(&gen->pretenuring);
    return tn_regions_find_base(memory, pointer);
}

static bool each_object(tn_heap *heap, tn_object_fn visit, void *context) {
    tn_pretenuring_enter(&((tn_generational *)heap->state)->pretenuring);
    return tn_each_in_regions(heap, visit, context);
}

static void look_for_callback(void *found, void *object) {
    *(bool *)found |= tn_is_traced_by_callback(object);
}

/* The headers promise that callbacks run on the embedder's own threads. */
static bool may_call_back(tn_heap *heap) {
    tn_generational *gen = heap->state;
    bool found = heap->options.on_event || heap->options.on_finalizers_ready ||
                 tn_has_root_scanners(heap) || heap->memory.has_old_traced;
    if (!found) tn_bump_each_object(&gen->nursery, look_for_callback, &found);
    if (!found) tn_pretenuring_each_object(&gen->pretenuring, look_for_callback, &found);
    return found;
}

static bool create(tn_heap *heap) {
    tn_generational *gen = heap->state;
    gen->heap = gen->nursery.heap = heap;
    gen->pretenuring = (tn_pretenuring){.nursery = &gen->nursery, .holes = &gen->holes};
    gen->barrier.memory = &heap->memory;
    heap->memory.find_base = find_base;
    tn_cycle_close_regions(gen);
    tn_candidates_init(&gen->candidates, &heap->memory);
    tn_marking_init(&gen->marking, heap, &gen->candidates.sink);
    tn_prefaulter_init(&gen->prefaulter, &gen->marking.workers);
    tn_caretaker_init(&gen->caretaker, &gen->marking.workers, may_call_back);
    if (!tn_sizing_reserve(heap, heap->memory.cap)) return false;
    const tn_settings *settings = &heap->settings;
    if (settings->pause_target_ns && settings->workers &&
        heap->memory.huge_page_policy == TN_HUGE_AUTO)
        heap->memory.huge_page_policy = TN_HUGE_WHEN_POPULATED;
    tn_situation now = tn_measure_generations(gen, &(tn_pause){.heap = heap});
    gen->pacer = tn_pacer_start(&now);
    tn_plan plan = tn_plan_in(gen, &now);
    set_budgets(gen, &plan);
    return true;
}

static void destroy(tn_heap *heap) {
    tn_generational *gen = heap->state;
    tn_marking_destroy(&gen->marking);
    tn_candidates_destroy(&gen->candidates);
    tn_bag_clear(&heap->memory, &gen->pretenuring.stretches);
    tn_records_clear(&heap->memory, &gen->barrier.records);
    tn_packets_keep_spare(&heap->memory, 0);
}

static void abandon_trace(tn_heap *heap) {
    tn_generational *gen = heap->state;
    if (gen->cycle.stage == TN_MARKING) tn_cycle_abandon(gen);
}

static void before_fork(tn_heap *heap) {
    tn_marking *marking = &((tn_generational *)heap->state)->marking;
    tn_workers_wait_for_start(&marking->workers);
    tn_mark_team_halt(&marking->team);
}

/* In the parent, the next pause sets the workers going again. */
static void after_fork(tn_heap *heap, bool in_child) {
    tn_generational *gen = heap->state;
    if (!in_child) return;
    tn_mark_team_forget_threads(&gen->marking.team);
    tn_prefault_the_rest(&gen->prefaulter);
    /* What it has inherited stays shared for as long as nothing is put into it or moved out. */
    tn_cycle_withdraw_holes(gen);
    tn_candidates_clear(&gen->candidates);
}

const tn_collector tn_generational_collector = {
    .name = "generational",
    .state_size = sizeof(tn_generational),
    .local_size = sizeof(tn_generational_thread),
    .create = create,
    .destroy = destroy,
    .attach = attach,
    .rouse = tn_barrier_set_filter,
    .retire = retire,
    .allocate = allocate,
    .record = tn_barrier_record,
    .revive = tn_barrier_revive,
    .may_find_base = may_find_base,
    .resize = resize,
    .collect = collect,
    .abandon_trace = abandon_trace,
    .used_bytes = used_bytes,
    .find_object = find_object,
    .each_object = each_object,
    .owns = tn_owns_regions,
    .check = tn_generational_check,
    .before_fork = before_fork,
    .after_fork = after_fork,
};
