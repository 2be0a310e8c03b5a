/* Mark-sweep: objects never move. One pause marks from the roots, and falls back to pointer
 * reversal when the mark stack can grow no more. Size classes are then swept lazily, as they are
 * allocated from, and the free lists of the other fit policies at once. */
#include "collectors/marksweep/buddy.h"
#include "collectors/marksweep/cells.h"
#include "collectors/marksweep/free_list.h"
#include "collectors/modes.h"
#include "common/marking/marking.h"
#include "common/marking/sweep.h"
#include "common/planning.h"
#include "common/spaces/immobile.h"
#include "runtime/heap/defaults.h"
#include "runtime/heap/sizing.h"
#include "runtime/heap/world.h"
#include "runtime/memory/regions.h"

/* A size class gets a new region once a thread has asked for this much of it. */
#define DEMAND_FOR_REGION (TN_REGION_SIZE / 8)

typedef struct marksweep {
    tn_heap *heap;
    size_t surviving; /* bytes after the last collection */
    size_t budget;
    size_t allocated; /* since then; atomic */
    /* These four are guarded by the world's lock. */
    tn_cell_space cells;
    tn_immobile_space mixed; /* for the sizes that are too rare to have regions of their own */
    tn_free_list free_list;
    tn_buddy_pool buddies;
    tn_marking marking;
} marksweep;

static bool uses_buddies(const tn_heap *heap) {
    return heap->settings.fit == TN_FIT_BUDDY || heap->settings.fit == TN_FIT_FIBONACCI;
}

static void *counted(tn_mutator *mutator, const tn_request *request, void *object) {
    if (object) TN_STORE(mutator->allocated, mutator->allocated + request->size);
    return object;
}

/* Each thread has regions to itself, and takes the lock only to get another. */
static void *allocate_in_class(tn_mutator *mutator, const tn_request *request) {
    tn_heap *heap = mutator->heap;
    tn_memory *memory = &heap->memory;
    marksweep *state = heap->state;
    tn_cell_allocator *allocator = mutator->local;
    tn_cell_run *run = tn_cell_run_for(allocator, request);
    unsigned size_class = (unsigned)(run - allocator->runs);
    while (run->cursor == run->end) {
        size_t bytes = tn_cell_run_advance(memory, run);
        TN_ADD(state->allocated, bytes);
        if (bytes) break;
        bool is_common = allocator->demand[size_class] >= DEMAND_FOR_REGION;
        if (!is_common) allocator->demand[size_class] += (uint32_t)request->size;
        void *object = NULL;
        tn_world_lock(heap);
        bool restocked =
            tn_cell_run_restock(memory, &state->cells, run, size_class,
                                is_common && tn_may_take_region(memory, request)) ||
            (!(object = tn_immobile_allocate(memory, &state->mixed, request)) &&
             tn_cell_run_borrow(memory, &state->cells, run, size_class, request->alignment));
        tn_world_unlock(heap);
        if (object) TN_ADD(state->allocated, request->size);
        if (!restocked) return object;
    }
    return tn_cell_take(memory, run, request, tn_padded_size(request) - request->size);
}

static void *allocate_buddy(marksweep *state, const tn_request *request, size_t *taken) {
    void *object = tn_buddy_allocate(&state->buddies, request, taken);
    if (object) return object;
    return tn_may_take_region(&state->heap->memory, request) && tn_buddy_grow(&state->buddies)
               ? tn_buddy_allocate(&state->buddies, request, taken)
               : NULL;
}

/* All threads share the free lists. */
static void *allocate_from_lists(tn_heap *heap, const tn_request *request) {
    marksweep *state = heap->state;
    size_t taken = request->size;
    tn_world_lock(heap);
    void *object = uses_buddies(heap) ? allocate_buddy(state, request, &taken)
                                      : tn_free_list_allocate(&state->free_list, request);
    /* With these policies every change is made under the lock, which spares an atomic addition. */
    if (object) TN_STORE(state->allocated, state->allocated + taken);
    tn_world_unlock(heap);
    return object;
}

TN_NOINLINE static void *allocate_slowly(tn_mutator *mutator, const tn_request *request) {
    tn_heap *heap = mutator->heap;
    marksweep *state = heap->state;
    if (!request->forced && TN_LOAD(state->allocated) + request->size > state->budget) return NULL;
    if (tn_wants_own_pages(heap, request)) {
        void *object = tn_large_allocate(&heap->memory, request, 0);
        if (!object) return NULL;
        tn_world_lock(heap);
        TN_ADD(state->allocated,
               request->size > TN_SMALL_MAX ? tn_large_size(request) : request->size);
        tn_world_unlock(heap);
        return counted(mutator, request, object);
    }
    if (heap->settings.fit != TN_FIT_SEGREGATED)
        return counted(mutator, request, allocate_from_lists(heap, request));
    return counted(mutator, request, allocate_in_class(mutator, request));
}

static void *allocate(tn_mutator *mutator, const tn_request *request) {
    if (TN_LIKELY(request->size <= TN_SMALL_MAX && !request->alignment)) {
        tn_cell_run *run =
            &((tn_cell_allocator *)mutator->local)->runs[tn_size_class(request->size)];
        if (TN_LIKELY(run->cursor != run->end))
            return counted(mutator, request, tn_cell_take(&mutator->heap->memory, run, request, 0));
    }
    return allocate_slowly(mutator, request);
}

static void retire(tn_mutator *mutator) {
    marksweep *state = mutator->heap->state;
    TN_SUBTRACT(state->allocated, tn_cells_give_back(&state->cells, mutator->local));
}

static void sweep_region(void *context, tn_region *region) {
    marksweep *state = context;
    tn_heap *heap = state->heap;
    size_t taken = region->live_bytes; /* by the survivors' blocks */
    if (!taken) return;
    if (region->kind == TN_REGION_CELLS)
        taken = tn_cells_taken(&heap->memory, region);
    else if (region->kind == TN_REGION_PACKED && uses_buddies(heap))
        taken = tn_buddy_sweep(&state->buddies, region);
    else if (region->kind == TN_REGION_PACKED)
        tn_free_list_sweep(&state->free_list, region);
    heap->stats.internal_fragmented_bytes += taken - region->live_bytes;
    tn_cells_offer(&heap->memory, &state->cells, region);
    tn_immobile_offer(&heap->memory, &state->mixed, region);
}

static void set_budget(tn_heap *heap, size_t live) {
    marksweep *state = heap->state;
    state->budget = tn_budget_for_sweeping(&heap->settings, live, tn_sizing_capacity(heap));
    heap->memory.scope_reserve = tn_reserve_for_scopes(tn_regions_room(&heap->memory));
}

static void collect(tn_pause *pause) {
    tn_heap *heap = pause->heap;
    marksweep *state = heap->state;
    pause->summary.name = "full";

    tn_pause_phase(pause, "mark");
    state->cells = (tn_cell_space){0};
    tn_immobile_clear(&state->mixed);
    tn_free_list_clear(&state->free_list);
    tn_buddy_clear(&state->buddies);
    tn_sweep_prepare(&heap->memory, 0);
    tn_marking_start(&state->marking, tn_plan_whole_heap(pause, 0).sorting, SIZE_MAX);
    tn_marking_advance(&state->marking, SIZE_MAX, TN_NO_DEADLINE);

    tn_pause_phase(pause, "sweep");
    heap->stats.internal_fragmented_bytes = 0;
    tn_census census = tn_sweep_finish(&heap->memory, sweep_region, state);

    tn_census_publish(&census, pause);
    state->surviving = census.live;
    state->allocated = 0;
    set_budget(heap, census.live);
    tn_watch_for_verifier(heap);
    tn_plan plan = tn_plan_whole_heap(pause, tn_excess(state->budget, census.gaps));
    tn_release_memory(pause, &plan);
}

static size_t used_bytes(tn_heap *heap) {
    marksweep *state = heap->state;
    return state->surviving + TN_LOAD(state->allocated);
}

static bool create(tn_heap *heap) {
    marksweep *state = heap->state;
    state->heap = heap;
    tn_marking_init(&state->marking, heap, NULL);
    state->marking.pool.reverses_pointers = true;
    tn_buddy_init(&state->buddies, &heap->memory, heap->settings.fit);
    if (!tn_free_list_init(&state->free_list, &heap->memory, heap->settings.fit) ||
        !tn_sizing_reserve(heap, heap->memory.cap))
        return false;
    set_budget(heap, 0);
    return true;
}

static void destroy(tn_heap *heap) {
    marksweep *state = heap->state;
    tn_marking_destroy(&state->marking);
    tn_free_list_destroy(&state->free_list);
}

const tn_collector tn_marksweep_collector = {
    .name = "marksweep",
    .state_size = sizeof(marksweep),
    .local_size = sizeof(tn_cell_allocator),
    .create = create,
    .destroy = destroy,
    .retire = retire,
    .allocate = allocate,
    .record = tn_record_nothing,
    .may_find_base = tn_is_only_allocator,
    .collect = collect,
    .used_bytes = used_bytes,
    .find_object = tn_find_in_regions,
    .each_object = tn_each_in_regions,
    .owns = tn_owns_regions,
};
