/* The full collection. Young and old are treated alike, so it needs no remembered set, and no
 * memory. */
#include "collectors/generational/full.h"
#include "collectors/generational/cycle.h"
#include "collectors/generational/planning.h"
#include "oldgen/compaction.h"
#include "runtime/heap/handles.h"
#include "runtime/heap/root_scan.h"
#include "runtime/heap/world.h"
#include "runtime/services/tracing.h"

/* Returns the regions that were young. */
static tn_region *forget_generations(tn_generational *gen) {
    tn_memory *memory = &gen->heap->memory;
    tn_cycle_abandon(gen);
    gen->filled += tn_pretenuring_promote(&gen->pretenuring, NULL);
    tn_cycle_withdraw_holes(gen);
    tn_cycle_close_regions(gen);
    tn_remembered_discard(&gen->barrier);
    tn_region *young = tn_bump_take_regions(&gen->nursery);
    for (tn_region *region = young; region; region = region->next)
        tn_region_change_flags(memory, region, TN_YOUNG | TN_AGE_BITS, 0);
    return young;
}

static bool is_held_by_pins(const tn_memory *memory, const tn_region *region) {
    return region->has_pins && region->live_bytes <= TN_REGION_SIZE / 4 &&
           !tn_region_is_inherited(memory, region);
}

/* Pins can keep nearly empty regions from being freed. If that wastes much, those regions become
 * young, so that the nursery allocates between the pins. It costs a pass to rebuild the remembered
 * set. */
static void reuse_pinned_regions(tn_generational *gen, tn_census *census) {
    tn_memory *memory = &gen->heap->memory;
    size_t wasted = 0;
    TN_FOR_EACH_REGION (region, memory)
        wasted += is_held_by_pins(memory, region) ? TN_REGION_SIZE : 0;
    if (wasted < tn_max(4 * TN_REGION_SIZE, census->held / 16)) return;

    TN_FOR_EACH_REGION (region, memory) {
        if (!is_held_by_pins(memory, region)) continue;
        TN_FOR_EACH_IN_REGION (object, memory, region) *tn_header_of(object) &= ~TN_WATCHED;
        tn_bump_add_holes(&gen->nursery, region);
        census->held -= TN_REGION_SIZE;
        census->gaps -= TN_REGION_SIZE - region->live_bytes;
    }
    tn_recorder recorder;
    tn_recorder_init(&recorder, &gen->barrier, &gen->candidates.sink);
    TN_FOR_EACH_REGION (region, memory) {
        if (!(tn_region_flags(memory, region) & TN_YOUNG))
            tn_promote_region(memory, region, &recorder);
    }
    tn_each_handle(gen->heap, tn_record_current_target, &recorder);
    tn_unsettle_everything(gen->heap);
}

static void leave_alone(void *unused, tn_word *slot) { (void)unused, (void)slot; }

/* Under stress no minor collection may ever come to settle the roots, and the verifier finds an
 * unannounced change only in those that are settled. Nothing may be young. */
static void settle_roots_for_verifier(tn_heap *heap) {
    tn_root_scan scan;
    tn_root_scan_begin(&scan, heap, TN_CHANGED_ROOTS);
    tn_root_scan_finish(&scan, leave_alone, NULL);
}

/* Under stress everything moves, except when the point is to find room. */
static bool moves_everything(const tn_pause *pause) {
    bool needs_room = pause->request || pause->summary.cause == tn_heap_is_full;
    return pause->goal == TN_GOAL_STRESS || (pause->heap->settings.stress && !needs_room);
}

void tn_collect_fully(tn_generational *gen, tn_pause *pause, const tn_plan *plan) {
    tn_heap *heap = gen->heap;
    pause->summary.name = "full";
    tn_cycle_start_clock(&gen->cycle);
    pause->old_reason = plan->full_reason;
    tn_pause_phase(pause, "mark");
    pause->summary.young_bytes = gen->nursery.allocated + gen->nursery.surviving;
    size_t size_before = tn_old_regions_size(gen);
    const tn_region *young = forget_generations(gen);
    tn_sweep_prepare(&heap->memory, 0);
    if (plan->starts_workers) tn_mark_team_start(&gen->marking.team);
    tn_marking_start(&gen->marking, plan->sorting, plan->roots_alone);
    tn_marking_advance(&gen->marking, SIZE_MAX, TN_NO_DEADLINE);

    for (; young; young = young->next) pause->summary.survived_bytes += young->marked_bytes;
    heap->stats.promoted_bytes += pause->summary.promoted_bytes = pause->summary.survived_bytes;

    tn_pause_phase(pause, "compact");
    tn_census census =
        tn_compact(&gen->marking.workers, moves_everything(pause) ? 0 : plan->regions_per_share);
    reuse_pinned_regions(gen, &census);
    if (heap->settings.verify && !gen->nursery.held) settle_roots_for_verifier(heap);

    tn_census_publish(&census, pause);

    tn_major_report report = {.full = true,
                              .size_before = size_before,
                              .live = census.live,
                              .large = census.large,
                              .held = census.held,
                              .gaps = census.gaps};
    tn_cycle_offer_holes(gen, plan->least_room, &report);
    tn_cycle_stop_clock(&gen->cycle);
    tn_situation now = tn_measure_generations(gen, pause);
    tn_learn_from_major(&gen->pacer, &now, &report);
}
