/* The one-pass collector of the Term Rewriting Abstract Machine (TRAM). Objects never move, and
 * are listed by age. One pass over that list both marks and sweeps, unless the program has stored a
 * newer object into an older one. The pass finds that out for itself, so there is no barrier. */
#include "collectors/modes.h"
#include "collectors/onepass/passes.h"
#include "collectors/onepass/space.h"
#include "common/marking/sweep.h"
#include "common/planning.h"
#include "runtime/heap/defaults.h"
#include "runtime/heap/sizing.h"

typedef struct onepass {
    tn_aged_space space;
    size_t surviving; /* bytes after the last collection */
} onepass;

static void set_budget(tn_heap *heap) {
    onepass *state = heap->state;
    state->space.allocated = 0;
    state->space.budget =
        tn_budget_for_sweeping(&heap->settings, state->surviving, tn_sizing_capacity(heap));
    heap->memory.scope_reserve = tn_reserve_for_scopes(tn_regions_room(&heap->memory));
}

static void offer_holes(void *context, tn_region *region) {
    tn_heap *heap = context;
    tn_immobile_offer(&heap->memory, &((onepass *)heap->state)->space.immobile, region);
}

static void enter_new_objects(tn_heap *heap) {
    tn_ages_enter_new(&heap->memory, &((onepass *)heap->state)->space.ages, NULL, NULL);
}

static void collect(tn_pause *pause) {
    tn_heap *heap = pause->heap;
    onepass *state = heap->state;
    pause->summary.name = "full";

    /* The fault handler looks dead objects up, to name them. */
    if (heap->memory.protect_vacated) enter_new_objects(heap);
    tn_immobile_clear(&state->space.immobile);
    tn_sweep_prepare(&heap->memory, 0);
    heap->stats.passes += tn_mark_and_sweep_by_age(pause, &state->space.ages);

    tn_pause_phase(pause, "free");
    tn_census census = tn_sweep_finish(&heap->memory, offer_holes, heap);

    tn_census_publish(&census, pause);
    state->surviving = census.live;
    set_budget(heap);
    tn_watch_for_verifier(heap);
    tn_plan plan = tn_plan_whole_heap(pause, tn_excess(state->space.budget, census.gaps));
    tn_release_memory(pause, &plan);
}

static void *find_base(const tn_memory *memory, uintptr_t pointer) {
    enter_new_objects(TN_CONTAINER(memory, tn_heap, memory));
    return tn_regions_find_base(memory, pointer);
}

static bool create(tn_heap *heap) {
    heap->memory.find_base = find_base;
    if (!tn_sizing_reserve(heap, heap->memory.cap)) return false;
    set_budget(heap);
    return true;
}

static void destroy(tn_heap *heap) {
    tn_ages_destroy(&heap->memory, &((onepass *)heap->state)->space.ages);
}

static void *allocate(tn_mutator *mutator, const tn_request *request) {
    return tn_aged_allocate(&((onepass *)mutator->heap->state)->space, mutator, request);
}

static void retire(tn_mutator *mutator) {
    tn_aged_retire(&((onepass *)mutator->heap->state)->space, mutator);
}

static size_t used_bytes(tn_heap *heap) {
    const onepass *state = heap->state;
    return state->surviving + state->space.allocated;
}

static void *find_object(tn_heap *heap, uintptr_t address) {
    enter_new_objects(heap);
    return tn_find_in_regions(heap, address);
}

static bool each_object(tn_heap *heap, tn_object_fn visit, void *context) {
    onepass *state = heap->state;
    return tn_each_in_regions(heap, visit, context) &&
           tn_ages_enter_new(&heap->memory, &state->space.ages, visit, context);
}

const tn_collector tn_onepass_collector = {
    .name = "onepass",
    .state_size = sizeof(onepass),
    .local_size = sizeof(tn_hole_queue),
    .create = create,
    .destroy = destroy,
    .retire = retire,
    .allocate = allocate,
    .record = tn_record_nothing,
    .collect = collect,
    .used_bytes = used_bytes,
    .find_object = find_object,
    .each_object = each_object,
    .owns = tn_owns_regions,
};
