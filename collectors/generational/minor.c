/* The two ways to collect the nursery. */
#include "collectors/generational/minor.h"

#include "runtime/services/finalizers.h"

static void promote_in_place(tn_generational *gen, tn_pause *pause) {
    tn_pause_phase(pause, "promote");
    if (gen->barrier.remembered_overflowed) {
        /* The lost entries may have referred into candidates too. */
        tn_mark_team_halt(&gen->marking.team);
        tn_candidates_clear(&gen->candidates);
        gen->heap->paths.remembered_overflows++;
    }
    pause->summary.survived_bytes = pause->summary.promoted_bytes =
        tn_promote_nursery(&gen->nursery, &gen->barrier, &gen->candidates);
    gen->heap->paths.promotions_in_place++;
}

/* Their slots need recording unless nothing is young any more, and no region a candidate. */
static size_t promote_pretenured(tn_generational *gen) {
    tn_recorder recorder;
    tn_recorder_init(&recorder, &gen->barrier, &gen->candidates.sink);
    bool records = gen->nursery.held || tn_candidates_exist(&gen->candidates);
    size_t bytes = tn_pretenuring_promote(&gen->pretenuring, records ? &recorder : NULL);
    tn_slot_batch_flush(&recorder.batch);
    gen->filled += bytes;
    return bytes;
}

/* Whatever moves old objects, or loses the list of young ones, needs the slots themselves. */
static void put_off_or_take_in_traced(tn_generational *gen, tn_plan *plan) {
    plan->puts_off_traced = plan->puts_off_traced && gen->barrier.records.traced.packets &&
                            !plan->promotes_in_place && !gen->barrier.remembered_overflowed &&
                            !tn_has_too_many_values(&gen->barrier.records) &&
                            !tn_candidates_exist(&gen->candidates);
    gen->heap->paths.traces_put_off += plan->puts_off_traced;
    if (!plan->puts_off_traced) tn_remembered_take_in_traced(&gen->barrier);
}

static tn_minor_report evacuate(tn_generational *gen, tn_pause *pause, const tn_plan *plan) {
    tn_evacuation job = {
        .nursery = &gen->nursery,
        .barrier = &gen->barrier,
        .candidates = &gen->candidates,
        .crew = &gen->marking.team,
        .plan = plan,
        .old_spaces = gen->old_spaces,
    };
    if (gen->cycle.stage == TN_RECLAIMING && tn_candidates_exist(&gen->candidates)) {
        job.report.evacuation = plan->evacuation;
        job.old_regions = tn_candidates_take(&gen->candidates, &job.report.evacuation);
    }
    if (plan->promotes_in_place && !job.old_regions) return job.report;
    for (const tn_region *region = job.old_regions; region; region = region->next)
        gen->heap->paths.regions_evacuated++;
    uint64_t start = tn_os_now_ns();
    tn_evacuate(pause, &job);
    gen->filled += job.bytes_in_holes;
    job.report.duration_ns = tn_os_now_ns() - start;
    if (!plan->promotes_in_place) {
        pause->summary.survived_bytes = job.report.survived;
        pause->summary.promoted_bytes = job.promoted;
    }
    return job.report;
}

void tn_collect_young(tn_generational *gen, tn_pause *pause, const tn_situation *before,
                      tn_plan plan) {
    tn_heap *heap = gen->heap;
    size_t pretenured = plan.promotes_in_place ? 0 : promote_pretenured(gen);
    put_off_or_take_in_traced(gen, &plan);
    if (gen->barrier.remembered_overflowed) {
        plan.promotes_in_place = true;
        plan.young_reason = "promoted in place, since the remembered set overflowed";
    }
    pause->summary.name = "minor";
    pause->summary.young_bytes = before->young_new + before->young_aged + before->pretenured;
    pause->young_reason = plan.young_reason;
    if (plan.promotes_in_place) {
        promote_in_place(gen, pause);
        pretenured += promote_pretenured(gen);
    }
    tn_minor_report report = evacuate(gen, pause, &plan);
    pause->summary.survived_bytes += pretenured;
    pause->summary.promoted_bytes += pretenured;
    tn_finalizers_settle(heap);
    tn_learn_from_minor(&gen->pacer, before, &plan, &report);
    heap->stats.minor_collections++;
    heap->stats.promoted_bytes += pause->summary.promoted_bytes;
}
