/* Measuring the two generations. */
#include "collectors/generational/planning.h"

#include "runtime/heap/external.h"

tn_situation tn_measure_generations(tn_generational *gen, const tn_pause *pause) {
    tn_situation now = tn_measure(pause);
    now.young_budget = gen->nursery.budget;
    now.young_new = tn_excess(gen->nursery.allocated, gen->pretenuring.allocated);
    now.pretenured = gen->pretenuring.allocated;
    now.young_skipped = gen->nursery.skipped;
    now.young_aged = gen->nursery.surviving;
    now.young_held = gen->nursery.held;
    now.young_collected = gen->young_collected;
    now.exempt_words = gen->exempt_words;
    now.traced_values = tn_bag_count(&gen->barrier.records.traced_values);
    now.outside_new = TN_LOAD(gen->heap->external.recent);
    now.old_regions = tn_old_regions_size(gen);
    /* Outside memory counts once its owners have had a minor collection in which to die. */
    now.old_size = now.old_regions + tn_external_growth(gen->heap, now.outside_new);

    now.holes = gen->holes.bytes + gen->holes.withheld;
    now.holes_opened = gen->holes.opened;
    now.holes_filled = gen->filled;
    now.old_paused_ns =
        gen->cycle.paused_ns +
        (gen->cycle.clock_started_ns ? now.now_ns - gen->cycle.clock_started_ns : 0);

    now.stage = gen->cycle.stage;
    now.emptying = now.stage == TN_RECLAIMING && tn_candidates_exist(&gen->candidates);
    now.has_workers = gen->marking.workers.started;
    now.log_was_lost = gen->cycle.log_was_lost;
    if (now.stage != TN_MARKING) return now;
    now.workers_idle = now.has_workers && !gen->marking.marker.count &&
                       tn_mark_team_out_of_work(&gen->marking.team);
    now.marked = tn_marking_progress(&gen->marking);
    now.log_backlog = gen->cycle.log_backlog;
    return now;
}

tn_plan tn_plan_now(tn_generational *gen, const tn_pause *pause) {
    tn_situation now = tn_measure_generations(gen, pause);
    return tn_plan_in(gen, &now);
}
