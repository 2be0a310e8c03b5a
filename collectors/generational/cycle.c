/* Starting, pacing and finishing the marking of the old generation, and reclaiming what it frees.
 */
#include "collectors/generational/cycle.h"
#include "runtime/heap/sizing.h"

/* A region this full at one marking is unlikely to be worth emptying after the next. */
#define NOMINATION_DENSITY (TN_REGION_SIZE / 8 * 7)

#define SMALLEST_EVACUATION (4 * TN_MIB)
#define LONG_IDLE_NS (20 * TN_MILLISECOND)
#define ALLOCATION_PER_MARKING 32 /* at most, in sizes of the old generation */

static bool is_incremental(const tn_generational *gen, size_t size) {
    const tn_settings *settings = &gen->heap->settings;
    return settings->pause_target_ns || gen->marking.workers.started ||
           (settings->workers && size >= TN_WORKERS_FROM);
}

void tn_cycle_plan(tn_generational *gen, const tn_census *census, size_t to_be_freed) {
    tn_heap *heap = gen->heap;
    tn_cycle *cycle = &gen->cycle;
    size_t live = census->held - census->gaps, held = census->held - to_be_freed;
    size_t capacity = tn_sizing_capacity(heap);
    /* The nursery and its survivors need a share of what the cap leaves. */
    size_t room = tn_excess(capacity, held);
    room -= tn_min(room / 3, 2 * tn_tuning_largest(&gen->tuning, heap));
    size_t headroom = tn_max(tn_min(tn_sizing_headroom(heap, live, held), room), TN_REGION_SIZE);
    size_t runway = is_incremental(gen, held + headroom)
                        ? tn_clamp(cycle->runway, headroom / 8, headroom / 4 * 3)
                        : 0;
    cycle->size_after_last = held;
    cycle->limit = cycle->size_after_last + headroom;
    cycle->trigger = cycle->limit - runway;
    /* A program that promotes about as fast as workers mark trades some memory for time. The
     * headroom has to hold what is promoted during one marking, and what died during the one
     * before. */
    size_t wanted = heap->settings.growth > 0
                        ? 0
                        : tn_excess(2 * cycle->speed_runway, tn_sizing_allowance(heap, live));
    cycle->overdraft = tn_min(tn_min(wanted, headroom / 4 * 3), tn_excess(room, headroom) / 2);
}

void tn_cycle_close_regions(tn_generational *gen) {
    for (size_t i = 0; i < TN_MOST_COPIERS; i++)
        gen->old_spaces[i] = (tn_destination){.header_bits = TN_WATCHED};
    tn_immobile_forget_regions(&gen->immobile);
}

static void add_roots_in(void *marker, void *object) { tn_marker_mark_roots_in(marker, object); }

/* The size by which a marking that starts now should have ended. */
static size_t marking_limit(const tn_generational *gen) {
    const tn_cycle *cycle = &gen->cycle;
    tn_heap *heap = gen->heap;
    /* A late start still needs some room to be spread over. */
    size_t limit =
        tn_max(cycle->limit, cycle->size_at_start + (cycle->limit - cycle->trigger) / 4) +
        cycle->overdraft;
    if (heap->settings.growth > 0 || !gen->marking.workers.started) return limit;
    /* Free memory that is resident anyway costs nothing to wait for the workers in. */
    size_t spare =
        tn_excess(tn_regions_dirty(&heap->memory), TN_PREFAULT_AHEAD + 2 * gen->nursery.budget);
    return tn_clamp(cycle->size_at_start + spare, limit, 2 * limit);
}

static void start_marking(tn_generational *gen, tn_pause *pause) {
    tn_heap *heap = gen->heap;
    tn_cycle *cycle = &gen->cycle;
    size_t size = tn_old_regions_size(gen);
    tn_pause_phase(pause, "start marking");
    cycle->stage = TN_MARKING;
    cycle->size_at_start = tn_old_size(gen);
    cycle->expected_live = tn_min(size, heap->stats.live_bytes + heap->stats.live_bytes / 4);
    cycle->serial_at_start = heap->memory.serial;
    cycle->allocated_at_start = heap->stats.allocated_bytes;
    cycle->marking_ns = heap->stats.worker_ns;
    cycle->mutator_ns = tn_os_now_ns() - heap->stats.pause_total_ns;
    cycle->limit = marking_limit(gen);
    tn_cycle_close_regions(gen);
    tn_sweep_prepare(&heap->memory, TN_YOUNG);
    /* Recording slots has a price, which a few gaps do not repay. */
    if (heap->stats.fragmented_bytes > size / 32 || gen->dice)
        tn_candidates_nominate(&gen->candidates, gen->dice ? TN_REGION_SIZE : NOMINATION_DENSITY,
                               size / 8 + 256 * TN_KIB);
    if (size >= TN_WORKERS_FROM || gen->dice) tn_workers_start(&gen->marking.workers);
    tn_marking_start(&gen->marking);
    /* Young objects are not traced, and their stores are not logged: they count as roots. */
    tn_nursery_each_object(&gen->nursery, add_roots_in, &gen->marking.marker);
}

typedef struct survey {
    tn_generational *gen;
    uint64_t recent_from; /* the serial from which regions were promoted just before the marking */
    size_t recent_held, recent_live;
    size_t packed_gaps;
} survey;

static void survey_region(void *context, tn_region *region) {
    survey *self = context;
    tn_candidates_rank(&self->gen->candidates, region);
    tn_cells_offer_if_live(&self->gen->immobile.cells, region);
    if (region->kind == TN_REGION_PACKED && region->live_bytes)
        self->packed_gaps += TN_REGION_SIZE - region->live_bytes;
    if (region->serial < self->recent_from) return;
    self->recent_held += tn_region_bytes(region);
    self->recent_live += region->live_bytes;
}

static void measure_runway(tn_generational *gen, tn_pause *pause) {
    const tn_stats *stats = &gen->heap->stats;
    tn_cycle *cycle = &gen->cycle;
    size_t grown = tn_excess(tn_old_size(gen), cycle->size_at_start);
    cycle->runway = tn_max(grown + grown / 2, cycle->runway / 2);
    tn_workers_report(&gen->marking.workers, pause);
    uint64_t running_ns =
        tn_excess(pause->summary.start_ns - stats->pause_total_ns, cycle->mutator_ns) + 1;
    uint64_t marking_ns = tn_min(stats->worker_ns - cycle->marking_ns, 2 * running_ns);
    cycle->speed_runway = (size_t)((double)grown * (double)marking_ns / (double)running_ns);
}

static void finish_marking(tn_generational *gen, tn_pause *pause) {
    tn_heap *heap = gen->heap;
    tn_cycle *cycle = &gen->cycle;
    tn_pause_phase(pause, "finish marking");
    measure_runway(gen, pause);
    tn_remembered_drop_unmarked(&gen->barrier);
    survey found = {.gen = gen,
                    .recent_from =
                        tn_excess(cycle->serial_at_start,
                                  tn_tuning_largest(&gen->tuning, heap) >> TN_REGION_SHIFT)};
    tn_census census = tn_sweep_finish(&heap->memory, survey_region, &found);
    tn_census_publish(&census, pause);
    if (found.recent_held)
        tn_tuning_observe_promoted(&gen->tuning,
                                   (double)found.recent_live / (double)found.recent_held);

    /* Gaps may take up to two fifths of what the heap is allowed beyond its live data. */
    size_t allowance = tn_min(tn_sizing_allowance(heap, census.live),
                              tn_excess(tn_sizing_capacity(heap), census.live));
    size_t freed = tn_candidates_choose(
        &gen->candidates, gen->dice ? SIZE_MAX : tn_excess(found.packed_gaps, allowance * 2 / 5));
    bool stuck =
        found.packed_gaps - freed > allowance * (heap->settings.pause_target_ns ? 3 : 1) + TN_MIB;
    /* Regions that were too full to be nominated this time will be next time. */
    cycle->wants_full = stuck && cycle->was_stuck;
    cycle->was_stuck = stuck;
    tn_cycle_plan(gen, &census, freed);
    cycle->stage = TN_RECLAIMING;
    cycle->size_at_finish = tn_old_size(gen);
    cycle->next_to_sweep = 0;
}

/* How many bytes should be marked by now, for the marking to end at the limit. */
static size_t marking_due(const tn_generational *gen) {
    const tn_cycle *cycle = &gen->cycle;
    size_t size = tn_old_size(gen), marked = tn_marking_progress(&gen->marking);
    if (size >= cycle->limit) return SIZE_MAX;
    double used_up = (double)tn_excess(size, cycle->size_at_start) /
                     (double)(cycle->limit - cycle->size_at_start);
    double expected =
        (double)(marked < cycle->expected_live ? cycle->expected_live : cycle->size_at_start);
    /* Workers get most of the way to themselves. Without any, every pause does a little. */
    if (gen->marking.workers.started)
        return used_up > 2.0 / 3 ? (size_t)(expected * (3 * used_up - 2)) : 0;
    return tn_max((size_t)(expected * used_up), marked + gen->nursery.budget / 4);
}

static void continue_marking(tn_generational *gen, tn_pause *pause, bool just_started) {
    tn_marking *marking = &gen->marking;
    size_t marked = tn_marking_progress(marking), due = marking_due(gen);
    uint64_t deadline = pause->deadline_ns;
    tn_barrier_settle_doubts(&gen->barrier);
    size_t log_packets = tn_marking_add_log(marking, &gen->barrier.log);
    if (gen->cycle.lost_log || log_packets > gen->barrier.hard_limit) {
        /* Bulk stores reach no safepoint, so they cannot be slowed, and would keep it from ending.
         */
        gen->cycle.lost_log = false;
        due = SIZE_MAX;
        deadline = TN_NO_DEADLINE;
    } else if (pause->goal == TN_GOAL_IDLE ||
               (log_packets > 4 * gen->barrier.soft_limit && !gen->dice)) {
        due = SIZE_MAX;
    } else if (gen->dice) {
        due = tn_roll(gen, 8) ? marked + (tn_roll(gen, 2) << tn_roll(gen, 20)) : SIZE_MAX;
        deadline = TN_NO_DEADLINE;
    } else if (!is_incremental(gen, gen->cycle.size_at_start) ||
               (marking->workers.started && !just_started &&
                tn_workers_out_of_work(&marking->workers))) {
        /* What the workers have left is usually the end. If it is much, they get it back. */
        due = marking->workers.started ? tn_max(due, marked + tn_max(gen->nursery.budget, TN_MIB))
                                       : SIZE_MAX;
    }
    if (due > marked) {
        tn_pause_phase(pause, "mark");
        if (tn_marking_advance(marking, due, deadline)) {
            finish_marking(gen, pause);
            return;
        }
    }
    tn_marking_continue_in_background(marking);
}

static void continue_reclaiming(tn_generational *gen, tn_pause *pause) {
    tn_memory *memory = &gen->heap->memory;
    tn_cycle *cycle = &gen->cycle;
    uint64_t deadline = gen->dice ? TN_NO_DEADLINE : pause->deadline_ns;
    if (cycle->next_to_sweep != SIZE_MAX) {
        /* An idle pause always gets somewhere, so that a loop over tn_idle ends. */
        bool can_wait = pause->goal != TN_GOAL_IDLE && tn_old_size(gen) < cycle->trigger;
        if (gen->dice ? tn_roll(gen, 2) : can_wait && tn_is_past(deadline)) return;
        tn_pause_phase(pause, "sweep");
        if (!tn_sweep_some(memory, &cycle->next_to_sweep, deadline)) return;
        cycle->next_to_sweep = SIZE_MAX;
    }
    if (!tn_candidates_exist(&gen->candidates) &&
        tn_candidates_end_cycle(&gen->candidates, deadline))
        cycle->stage = TN_RESTING;
}

static bool marking_is_due(tn_generational *gen, const tn_pause *pause) {
    const tn_cycle *cycle = &gen->cycle;
    size_t size = tn_old_size(gen);
    uint64_t allocated = gen->heap->stats.allocated_bytes - cycle->allocated_at_start;
    if (pause->goal == TN_GOAL_IDLE) {
        /* It may as well start a quarter of the way there, or if there is time for all of it. */
        size_t early =
            cycle->size_after_last + tn_excess(cycle->trigger, cycle->size_after_last) / 4;
        return size > tn_max(early, cycle->size_at_finish) ||
               (allocated && size &&
                pause->deadline_ns - pause->summary.start_ns >= tn_max(LONG_IDLE_NS, size / 2));
    }
    /* Old objects also die while nothing is promoted, and their memory must go back in the end. */
    if (size > 2 * tn_max(gen->heap->settings.heap_min, 8 * TN_MIB) &&
        allocated / ALLOCATION_PER_MARKING > size)
        return true;
    return size >= cycle->trigger || (gen->dice && !tn_roll(gen, 3));
}

static void set_deadline(const tn_generational *gen, tn_pause *pause) {
    uint64_t target = gen->heap->settings.pause_target_ns;
    if (pause->goal == TN_GOAL_IDLE && pause->deadline_ns != TN_NO_DEADLINE) {
        /* If the roots took all the time, another call would do no better. */
        uint64_t share = (pause->deadline_ns - pause->summary.start_ns) / 4;
        pause->deadline_ns = tn_max(pause->deadline_ns, tn_os_now_ns() + share);
    }
    if (!target || pause->goal == TN_GOAL_IDLE) return;
    /* Brief pauses may not be enough, even as often as they can come. */
    bool late = tn_cycle_is_late(gen),
         far_behind = late && tn_old_size(gen) > gen->cycle.limit + gen->cycle.limit / 16;
    bool brief = tn_tuning_pauses_often(&gen->tuning, gen->heap) && !far_behind;
    uint64_t slice_end = tn_os_now_ns() + target / (brief ? TN_BRIEF_SLICES_PER_TARGET : 2);
    /* However long the roots and the nursery took, a cycle that is late must get somewhere. */
    if (late) pause->deadline_ns = tn_max(pause->deadline_ns, slice_end);
    if (brief) pause->deadline_ns = tn_min(pause->deadline_ns, slice_end);
}

void tn_cycle_advance(tn_generational *gen, tn_pause *pause) {
    tn_cycle *cycle = &gen->cycle;
    set_deadline(gen, pause);
    if (cycle->stage == TN_RECLAIMING) continue_reclaiming(gen, pause);
    bool starting = cycle->stage == TN_RESTING && marking_is_due(gen, pause);
    if (starting) start_marking(gen, pause);
    if (cycle->stage == TN_MARKING) continue_marking(gen, pause, starting);
    pause->work_left = cycle->stage != TN_RESTING;
}

tn_region *tn_cycle_regions_to_empty(tn_generational *gen, const tn_pause *pause, size_t *cost) {
    if (!tn_cycle_is_emptying(gen)) return NULL;
    *cost =
        tn_max(SMALLEST_EVACUATION, tn_max(4 * gen->nursery.budget, tn_old_regions_size(gen) / 16));
    if (gen->dice) {
        *cost = tn_roll(gen, 2 * TN_REGION_SIZE);
    } else if (pause->deadline_ns != TN_NO_DEADLINE) {
        /* A traced nursery takes its share of the same pause. */
        double time = (double)tn_excess(pause->deadline_ns, tn_os_now_ns()) /
                      (gen->nursery.allocated ? 2 : 1);
        *cost = tn_min(*cost, (size_t)(time / gen->cycle.ns_per_evacuation_cost));
    }
    *cost = tn_min(*cost, tn_regions_room(&gen->heap->memory) / 2);
    return tn_candidates_take(&gen->candidates, cost);
}

bool tn_cycle_is_late(const tn_generational *gen) {
    return gen->cycle.stage != TN_RESTING && tn_old_size(gen) > gen->cycle.limit &&
           (gen->cycle.stage == TN_MARKING ||
            tn_old_size(gen) >
                gen->cycle.size_at_finish + (gen->cycle.limit - gen->cycle.size_after_last) / 4);
}

void tn_cycle_abandon(tn_generational *gen) {
    tn_memory *memory = &gen->heap->memory;
    if (gen->cycle.stage == TN_MARKING) {
        tn_marking_abandon(&gen->marking);
        tn_sweep_abandon(memory);
        gen->heap->paths.cycles_abandoned++;
    }
    tn_candidates_clear(&gen->candidates);
    tn_bag_clear(memory, &gen->barrier.log);
    tn_bag_clear(memory, &gen->barrier.doubtful);
    gen->barrier.log_overflowed = false;
    gen->cycle.stage = TN_RESTING;
}
