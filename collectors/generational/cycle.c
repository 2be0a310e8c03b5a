/* Starting, continuing and finishing the marking of the old generation, and reclaiming what it
 * frees. */
#include "collectors/generational/cycle.h"

#include "barrier/recording.h"
#include "collectors/generational/planning.h"
#include "common/marking/sweep.h"
#include "runtime/services/tracing.h"

static void enter_stage(tn_generational *gen, tn_stage stage) {
    gen->cycle.stage = stage;
    if (gen->barrier.marking == (stage == TN_MARKING)) return;
    gen->barrier.marking = stage == TN_MARKING;
    TN_FOR_EACH_AWAKE (mutator, gen->heap) tn_barrier_set_filter(mutator);
}

void tn_cycle_close_regions(tn_generational *gen) {
    for (size_t i = 0; i < TN_MOST_COPIERS; i++) {
        tn_destination *old = &gen->old_spaces[i];
        if (old->region) old->region->promoted_at = 0; /* its empty part would count as dead */
        *old = (tn_destination){
            .header_bits = TN_WATCHED, .holes = &gen->holes, .finder = &gen->finders[i]};
    }
    tn_holes_close(&gen->holes);
    tn_immobile_close(&gen->immobile);
}

void tn_cycle_withdraw_holes(tn_generational *gen) {
    for (tn_destination *old = gen->old_spaces; old < gen->old_spaces + TN_MOST_COPIERS; old++)
        if (!old->region) old->cursor = old->limit = old->counted = 0;
    tn_holes_clear(&gen->holes);
    tn_immobile_clear(&gen->immobile);
}

void tn_cycle_offer_holes(tn_generational *gen, size_t least_room, tn_major_report *report) {
    tn_memory *memory = &gen->heap->memory;
    TN_FOR_EACH_REGION (region, memory) {
        tn_immobile_offer(memory, &gen->immobile, region);
        if (region->kind == TN_REGION_PACKED &&
            !(tn_region_flags(memory, region) & (TN_YOUNG | TN_CANDIDATE)))
            tn_holes_offer(memory, &gen->holes, region, least_room);
    }
    report->offered = gen->holes.bytes;
    report->immobile_offered = gen->immobile.holes.bytes;
}

static void add_roots_in(void *marker, void *object) { tn_marker_mark_roots_in(marker, object); }

static void start_marking(tn_generational *gen, tn_pause *pause, const tn_plan *plan) {
    tn_heap *heap = gen->heap;
    tn_pause_phase(pause, "start marking");
    pause->old_reason = plan->marking_reason;
    if (plan->starts_workers) tn_mark_team_start(&gen->marking.team);
    tn_situation now = tn_measure_generations(gen, pause);
    tn_learn_from_marking_start(&gen->pacer, &now);
    gen->cycle.allocated_at_start = now.allocated;
    gen->cycle.regions_at_start = now.old_regions;
    enter_stage(gen, TN_MARKING);

    tn_cycle_close_regions(gen);
    tn_sweep_prepare(&heap->memory, TN_YOUNG);
    if (plan->candidates.nominated_up_to)
        tn_candidates_nominate(&gen->candidates, plan->candidates,
                               tn_holes_reach(&gen->holes, plan->holes_needed));
    if (tn_candidates_exist(&gen->candidates)) {
        tn_holes_withhold_candidates(&heap->memory, &gen->holes);
        tn_unsettle_everything(heap);
    }
    tn_marking_start(&gen->marking, plan->sorting, plan->roots_alone);
    /* Young objects are not traced, and their stores are not logged: they count as roots. */
    tn_bump_each_object(&gen->nursery, add_roots_in, &gen->marking.marker);
}

typedef struct survey {
    tn_generational *gen;
    tn_major_report report;
} survey;

static void survey_region(void *context, tn_region *region) {
    survey *self = context;
    tn_candidates_rank(&self->gen->candidates, region);
    if (region->kind == TN_REGION_PACKED && region->live_bytes &&
        !tn_region_stays_shared(&self->gen->heap->memory, region, region->live_bytes))
        self->report.packed_gaps += TN_REGION_SIZE - region->live_bytes;
    if (!region->promoted_at) return;
    size_t bytes = region->bytes;
    tn_lifetimes_add(
        &self->report.lifetimes, self->gen->cycle.allocated_at_start - region->promoted_at, bytes,
        region->kind == TN_REGION_LARGE && region->live_bytes ? bytes : region->live_bytes);
    region->promoted_at = 0;
}

/* Gaps are either filled, or closed by emptying regions. */
static void share_out_gaps(tn_generational *gen, const tn_plan *plan, tn_major_report *report) {
    tn_memory *memory = &gen->heap->memory;
    bool fills =
        report->packed_gaps && tn_mean_hole(memory, report->packed_gaps) >= plan->least_mean_hole;
    report->to_be_freed = tn_candidates_choose(
        &gen->candidates,
        tn_excess(report->packed_gaps, fills ? plan->holes_allowed : plan->gaps_allowed));
    tn_cycle_offer_holes(gen, fills ? plan->least_room : SIZE_MAX, report);
}

static void finish_marking(tn_generational *gen, tn_pause *pause) {
    tn_pause_phase(pause, "finish marking");
    pause->old_reason = pause->old_reason ? pause->old_reason : "marking ends";
    tn_plan plan = tn_plan_now(gen, pause);
    survey found = {gen,
                    {.size_before = tn_old_regions_size(gen),
                     .grown = tn_excess(tn_old_regions_size(gen), gen->cycle.regions_at_start)}};
    tn_major_report *report = &found.report;
    tn_cycle_withdraw_holes(gen);
    tn_remembered_drop_unmarked(&gen->barrier);
    tn_census census = tn_sweep_finish(&gen->heap->memory, survey_region, &found);
    tn_census_publish(&census, pause);
    report->live = census.live;
    report->large = census.large;
    report->held = census.held;
    report->gaps = census.gaps;
    share_out_gaps(gen, &plan, report);
    enter_stage(gen, TN_RECLAIMING);
    gen->cycle.next_to_sweep = 0;

    tn_mark_team_report(&gen->marking.team, pause);
    tn_situation now = tn_measure_generations(gen, pause);
    tn_learn_from_major(&gen->pacer, &now, report);
}

static void continue_marking(tn_generational *gen, tn_pause *pause) {
    tn_marking *marking = &gen->marking;
    tn_log_settle_doubts(&gen->barrier);
    gen->cycle.log_backlog = tn_marking_add_log(marking, &gen->barrier.records.log);
    tn_plan plan = tn_plan_now(gen, pause);
    gen->cycle.log_was_lost = false;
    if (plan.mark_until > tn_marking_progress(marking)) {
        tn_pause_phase(pause, "mark");
        if (tn_marking_advance(marking, plan.mark_until, plan.deadline_ns)) {
            finish_marking(gen, pause);
            return;
        }
    }
    tn_marking_continue_in_background(marking);
}

static void continue_reclaiming(tn_generational *gen, tn_pause *pause) {
    tn_cycle *cycle = &gen->cycle;
    tn_plan plan = tn_plan_now(gen, pause);
    if (cycle->next_to_sweep != SIZE_MAX) {
        if (!plan.sweeps) return;
        tn_pause_phase(pause, "sweep");
        if (!tn_sweep_some(&gen->heap->memory, &cycle->next_to_sweep, plan.deadline_ns)) return;
        cycle->next_to_sweep = SIZE_MAX;
    }
    if (!tn_candidates_exist(&gen->candidates) &&
        tn_candidates_end_cycle(&gen->candidates, plan.deadline_ns))
        enter_stage(gen, TN_RESTING);
}

void tn_cycle_advance(tn_generational *gen, tn_pause *pause) {
    tn_cycle *cycle = &gen->cycle;
    tn_cycle_start_clock(cycle);
    if (cycle->stage == TN_RECLAIMING) continue_reclaiming(gen, pause);
    if (cycle->stage == TN_RESTING) {
        tn_plan plan = tn_plan_now(gen, pause);
        if (plan.marking_reason) start_marking(gen, pause, &plan);
    }
    if (cycle->stage == TN_MARKING) continue_marking(gen, pause);
    pause->work_left = cycle->stage != TN_RESTING;
    tn_cycle_stop_clock(cycle);
}

void tn_cycle_abandon(tn_generational *gen) {
    if (gen->cycle.stage == TN_MARKING) {
        tn_marking_abandon(&gen->marking);
        tn_sweep_abandon(&gen->heap->memory);
        gen->heap->paths.cycles_abandoned++;
    }
    tn_candidates_clear(&gen->candidates);
    tn_log_discard(&gen->barrier);
    enter_stage(gen, TN_RESTING);
}
