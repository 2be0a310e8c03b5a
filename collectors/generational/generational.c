/* The generational mode: a copying nursery over a mark-compact old generation. */
#include "collectors/generational/cycle.h"
#include "collectors/generational/full.h"
#include "collectors/generational/invariants.h"
#include "collectors/modes.h"
#include "runtime/heap/defaults.h"
#include "runtime/heap/sizing.h"
#include "runtime/memory/pages.h"
#include "runtime/services/finalizers.h"

#define OBJECTS_COPIED_ALONE 2048 /* about as long as a worker takes to wake */
#define NS_PER_BARRIER_ENTRY 30
#define BYTES_SCANNED_PER_NS 4

/* A new object is scanned whole by its first minor collection, since TN_INIT leaves no trace. For
 * a huge array that would break the pause target. But if nothing is young when it is made, TN_INIT
 * has nothing young to store, and the array can be born old with no scan at all. */
static bool should_skip_nursery(const tn_generational *gen, const tn_request *request) {
    const tn_heap *heap = gen->heap;
    return heap->settings.pause_target_ns &&
           request->size >
               tn_max(heap->settings.pause_target_ns * BYTES_SCANNED_PER_NS / 8, TN_SMALL_MAX) &&
           tn_layout_has_slots(request->layout) && heap->world.thread_count == 1 &&
           !TN_LOAD(heap->world.no_collect_scopes) && !tn_candidates_exist(&gen->candidates);
}

static void promote_in_place(tn_generational *gen, tn_pause *pause) {
    tn_pause_phase(pause, "promote");
    if (gen->barrier.remembered_overflowed) {
        /* The lost entries may have referred into candidates too. */
        tn_workers_halt(&gen->marking.workers);
        tn_candidates_clear(&gen->candidates);
        gen->heap->paths.remembered_overflows++;
    }
    tn_promoted promoted = tn_promote_nursery(&gen->nursery, &gen->barrier, &gen->candidates);
    pause->summary.survived_bytes = pause->summary.promoted_bytes = promoted.bytes;
    tn_huge_pages_adapt(&gen->heap->memory, promoted.bytes / tn_max(promoted.objects, 1));
    gen->heap->paths.promotions_in_place++;
}

static bool should_promote_in_place(tn_generational *gen, const tn_pause *pause) {
    if (gen->barrier.remembered_overflowed) return true;
    if (pause->goal != TN_GOAL_PROGRESS) return false;
    if (gen->dice) return !tn_roll(gen, 4);
    /* Regions are promoted whole, so they should be nearly full. */
    if (gen->nursery.allocated + gen->nursery.surviving < gen->nursery.held / 8 * 7) return false;
    /* Owners of much outside memory deserve a look, however the rest behaves. */
    return gen->tuning.promotes_in_place &&
           TN_LOAD(gen->heap->external.recent) <= 4 * gen->nursery.budget;
}

static size_t objects_before_sharing(tn_generational *gen) {
    if (gen->dice) return (size_t)1 << tn_roll(gen, 12);
    return tn_regions_used(&gen->heap->memory) >= TN_WORKERS_FROM ? OBJECTS_COPIED_ALONE
                                                                  : TN_NEVER_SHARE;
}

static void collect_young(tn_generational *gen, tn_pause *pause) {
    tn_heap *heap = gen->heap;
    size_t allocated = gen->nursery.allocated, cost = 0;
    pause->summary.name = "minor";
    pause->summary.young_bytes = allocated + gen->nursery.surviving;
    heap->stats.minor_collections++;
    bool in_place = should_promote_in_place(gen, pause);
    if (in_place) promote_in_place(gen, pause);

    tn_evacuation job = {
        .nursery = &gen->nursery,
        .barrier = &gen->barrier,
        .candidates = &gen->candidates,
        .workers = &gen->marking.workers,
        .alone_for = objects_before_sharing(gen),
        .old_spaces = gen->old_spaces,
        .old_regions = tn_cycle_regions_to_empty(gen, pause, &cost),
        .promote_age = pause->request && should_skip_nursery(gen, pause->request)
                           ? 0
                           : gen->tuning.promote_age,
    };
    if (!in_place || job.old_regions) {
        for (const tn_region *region = job.old_regions; region; region = region->next)
            heap->paths.regions_evacuated++;
        uint64_t start = tn_os_now_ns();
        tn_evacuate(pause, &job);
        uint64_t duration = tn_os_now_ns() - start;
        if (!in_place) {
            tn_tuning_observe(&gen->tuning, heap, &job, allocated, duration);
            pause->summary.survived_bytes = job.survived;
            pause->summary.promoted_bytes = job.promoted;
        }
        if (cost)
            gen->cycle.ns_per_evacuation_cost +=
                ((double)duration / (double)(cost + job.copied + 16 * job.roots_scanned) -
                 gen->cycle.ns_per_evacuation_cost) /
                4;
    }
    heap->stats.promoted_bytes += pause->summary.promoted_bytes;
    tn_finalizers_sort_by_age(heap, TN_RECENT_ONLY);
}

static void set_budgets(tn_generational *gen) {
    tn_heap *heap = gen->heap;
    size_t holes = gen->nursery.held - tn_min(gen->nursery.held, 2 * gen->nursery.surviving);
    size_t budget = tn_tuning_budget(&gen->tuning, heap, tn_regions_room(&heap->memory) + holes,
                                     tn_cycle_is_emptying(gen));
    /* Each pause does a bounded share of the cycle, so more pauses per byte slow the mutators. */
    if (tn_cycle_is_late(gen))
        budget = tn_min(budget, tn_max(gen->nursery.budget / 2, TN_REGION_SIZE / 4));
    heap->stats.nursery_bytes = gen->nursery.budget = budget;

    size_t entries = tn_max(budget, 2 * TN_MIB) / 16;
    if (heap->settings.pause_target_ns)
        entries = tn_min(entries, heap->settings.pause_target_ns / NS_PER_BARRIER_ENTRY);
    gen->barrier.new_packets = 0;
    gen->barrier.soft_limit =
        tn_min(entries / TN_PACKET_CAPACITY, heap->memory.cap / 64 / sizeof(tn_packet)) +
        2 * heap->world.thread_count;
    gen->barrier.hard_limit =
        4 * gen->barrier.soft_limit + tn_regions_used(&heap->memory) / 4 / sizeof(tn_packet);
}

static void collect(tn_pause *pause) {
    tn_generational *gen = pause->heap->state;
    gen->born_old = NULL;
    bool compaction_is_due = gen->cycle.wants_full && pause->goal == TN_GOAL_PROGRESS;
    if (pause->goal >= TN_GOAL_FULL || compaction_is_due) {
        tn_collect_fully(gen, pause);
    } else {
        if (gen->barrier.log_overflowed) {
            tn_cycle_abandon(gen);
            gen->cycle.lost_log = true;
        }
        collect_young(gen, pause);
        tn_cycle_advance(gen, pause);
    }
    tn_workers_report(&gen->marking.workers, pause);
    set_budgets(gen);
    size_t needed = tn_excess(gen->cycle.limit, tn_old_size(gen)) + gen->nursery.budget;
    if (pause->goal == TN_GOAL_PROGRESS && pause->summary.promoted_bytes)
        tn_workers_prefault(&gen->marking.workers, tn_min(needed, TN_PREFAULT_AHEAD));
    if (!gen->tuning.promotes_in_place) tn_huge_pages_adapt(&pause->heap->memory, 0);
    tn_sizing_release(pause, needed);
}

static void *allocate_large(tn_generational *gen, tn_mutator *mutator, const tn_request *request) {
    tn_world_lock(gen->heap);
    bool skips = should_skip_nursery(gen, request), ready = skips && !gen->nursery.held;
    void *object = NULL;
    if (ready && request->forced && (object = tn_large_allocate(&gen->heap->memory, request, 0))) {
        *tn_header_of(object) |= TN_WATCHED;
        gen->born_old = object;
        TN_STORE(mutator->allocated, mutator->allocated + request->size);
    }
    tn_world_unlock(gen->heap);
    /* A pause comes first: it empties the nursery, and paces the cycle for this much growth. */
    return ready || (skips && !request->forced)
               ? object
               : tn_nursery_allocate(&gen->nursery, mutator, request);
}

static void *allocate(tn_mutator *mutator, const tn_request *request) {
    tn_generational *gen = mutator->heap->state;
    /* In a no-collection scope, TN_INIT may yet put what is made now into that array. */
    if (gen->born_old && mutator->no_collect_depth)
        tn_barrier_remember_whole(mutator, gen->born_old);
    if (request->size > TN_SMALL_MAX) return allocate_large(gen, mutator, request);
    if (!tn_belongs_in_cells(gen->heap, request))
        return tn_nursery_allocate(&gen->nursery, mutator, request);
    /* It is born old, so the next pause must look for the references that TN_INIT put in it. */
    void *object = tn_immobile_allocate(&gen->immobile, &gen->nursery, mutator, request);
    if (!object) return NULL;
    *tn_header_of(object) |= TN_WATCHED;
    if (tn_layout_has_slots(request->layout)) tn_barrier_remember_whole(mutator, object);
    return object;
}

static void attach(tn_mutator *mutator) {
    tn_generational *gen = mutator->heap->state;
    ((tn_barrier_buffers *)mutator->local)->barrier = &gen->barrier;
    /* This thread could hand a young object to one that is still initialising that array. */
    if (gen->born_old) tn_barrier_remember_whole(mutator, gen->born_old);
}

static void retire(tn_mutator *mutator) {
    tn_nursery_retire(&((tn_generational *)mutator->heap->state)->nursery, mutator);
    tn_barrier_retire(mutator);
}

static size_t used_bytes(tn_heap *heap) {
    const tn_generational *gen = heap->state;
    size_t unfilled = 0;
    for (size_t i = 0; i < TN_MOST_COPIERS; i++)
        unfilled += gen->old_spaces[i].limit - gen->old_spaces[i].cursor;
    return tn_excess(tn_old_regions_size(gen), unfilled) + gen->nursery.surviving +
           gen->nursery.allocated;
}

static bool create(tn_heap *heap) {
    tn_generational *gen = heap->state;
    gen->heap = gen->nursery.heap = heap;
    gen->barrier.memory = &heap->memory;
    gen->dice = heap->hooks.schedule_seed ? tn_mix(heap->hooks.schedule_seed) | 1 : 0;
    gen->cycle.ns_per_evacuation_cost = 0.5;
    gen->cycle.runway = 64 * TN_MIB;
    tn_cycle_close_regions(gen);
    tn_tuning_init(&gen->tuning, heap);
    tn_candidates_init(&gen->candidates, &heap->memory);
    tn_marking_init(&gen->marking, heap, &gen->candidates);
    if (!tn_sizing_reserve(heap, heap->memory.cap)) return false;
    const tn_settings *settings = &heap->settings;
    if (settings->pause_target_ns && settings->workers &&
        heap->memory.huge_page_policy == TN_HUGE_AUTO)
        heap->memory.huge_page_policy = TN_HUGE_WHEN_POPULATED;
    tn_cycle_plan(gen, &(tn_census){0}, 0);
    set_budgets(gen);
    return true;
}

static void destroy(tn_heap *heap) {
    tn_generational *gen = heap->state;
    tn_marking_destroy(&gen->marking);
    tn_candidates_destroy(&gen->candidates);
    tn_bag_clear(&heap->memory, &gen->barrier.remembered);
    tn_bag_clear(&heap->memory, &gen->barrier.log);
    tn_bag_clear(&heap->memory, &gen->barrier.doubtful);
}

static void abandon_trace(tn_heap *heap) {
    tn_generational *gen = heap->state;
    if (gen->cycle.stage == TN_MARKING) tn_cycle_abandon(gen);
}

static void before_fork(tn_heap *heap) {
    tn_workers_halt(&((tn_generational *)heap->state)->marking.workers);
}

/* In the parent, the next pause sets the workers going again. */
static void after_fork(tn_heap *heap, bool in_child) {
    if (in_child) tn_workers_forget_threads(&((tn_generational *)heap->state)->marking.workers);
}

const tn_collector tn_generational_collector = {
    .name = "generational",
    .state_size = sizeof(tn_generational),
    .local_size = sizeof(tn_barrier_buffers),
    .create = create,
    .destroy = destroy,
    .attach = attach,
    .retire = retire,
    .allocate = allocate,
    .record = tn_barrier_record,
    .revive = tn_barrier_revive,
    .collect = collect,
    .abandon_trace = abandon_trace,
    .used_bytes = used_bytes,
    .find_object = tn_find_in_regions,
    .each_object = tn_each_in_regions,
    .owns = tn_owns_regions,
    .check = tn_generational_check,
    .before_fork = before_fork,
    .after_fork = after_fork,
};
