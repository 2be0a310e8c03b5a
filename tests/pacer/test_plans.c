/* Single plans, for situations that the simulated programs do not get into. */
#include "tests/pacer/simulation.h"
#include "tests/support/harness.h"

#define MIB(count) ((size_t)(count) * TN_MIB)

/* A heap with 100 MiB alive, which is being promoted in place, as its next pause begins. */
static void start_busy(simulation *sim, uint64_t pause_target_ns) {
    tn_settings settings = usual_settings();
    settings.pause_target_ns = pause_target_ns;
    start_simulation(sim, settings, 4);
    const behaviour program = {1, (double)MIB(100), 0};
    run(sim, program, MIB(1000));
    while (sim->now.stage != TN_RESTING || sim->pacer.young.tracing.left < 2) run(sim, program, 1);
    sim->now.young_held = sim->now.young_new = sim->now.young_budget;
    sim->now.began_ns = sim->now.trimmed_ns = sim->now.now_ns;
}

static tn_plan plan_of(const simulation *sim) { return tn_pace(&sim->pacer, &sim->now); }

TEST(a_nursery_is_traced_when_asked_for_or_sparse_or_rich_in_outside_memory, ONCE) {
    simulation sim;
    start_busy(&sim, 0);
    const tn_situation usual = sim.now;
    assert_true(plan_of(&sim).promotes_in_place);
    sim.now.goal = TN_GOAL_MINOR;
    assert_false(plan_of(&sim).promotes_in_place);
    sim.now = usual, sim.now.young_held *= 2;
    assert_false(plan_of(&sim).promotes_in_place);
    sim.now = usual, sim.now.young_held = TN_REGION_SIZE, sim.now.young_new = TN_REGION_SIZE / 2;
    assert_false(plan_of(&sim).promotes_in_place);
    sim.now = usual, sim.now.outside_new = MIB(3);
    assert_false(plan_of(&sim).promotes_in_place);
}

TEST(a_nursery_grows_with_the_cores_in_use_and_with_the_roots, ONCE) {
    simulation sim;
    start_simulation(&sim, usual_settings(), 4);
    sim.now.threads = 5;
    assert_int_equal(plan_of(&sim).budget, MIB(2));
    sim.now.cores = 8;
    tn_plan plan = plan_of(&sim);
    assert_int_equal(plan.budget, MIB(5));
    tn_learn_from_minor(&sim.pacer, &sim.now, &plan, &(tn_minor_report){.roots = 1 << 20});
    assert_int_equal(plan_of(&sim).budget, MIB(64));
    sim.now.room = MIB(20);
    assert_int_equal(plan_of(&sim).budget, MIB(10));
}

TEST(a_nursery_makes_room_for_big_objects_and_for_scanning_hot_ones, ONCE) {
    simulation sim;
    start_simulation(&sim, usual_settings(), 4);
    sim.now.exempt_words = 1 << 16;
    assert_int_equal(plan_of(&sim).budget, MIB(2));
    sim.now.exempt_words = 1 << 24;
    sim.pacer.old.live = MIB(8);
    assert_int_equal(plan_of(&sim).budget, MIB(8 + 3));

    sim.now.exempt_words = 0;
    sim.now.request = MIB(10);
    assert_int_equal(plan_of(&sim).budget, MIB(11));
    for (int i = 0; i < 30; i++) { /* each collection finds one of them that has to be promoted */
        tn_plan plan = plan_of(&sim);
        sim.now.young_new = sim.now.young_budget = plan.budget;
        tn_learn_from_minor(&sim.pacer, &sim.now, &plan,
                            &(tn_minor_report){.survived = MIB(10), .big_promoted = MIB(10)});
    }
    assert_int_equal(plan_of(&sim).budget, MIB(40 + 10));
}

TEST(a_pause_target_bounds_the_nursery_by_the_speed_of_copying, ONCE) {
    simulation sim;
    tn_settings settings = usual_settings();
    settings.pause_target_ns = TN_MILLISECOND;
    start_simulation(&sim, settings, 4);
    const behaviour program = {1, (double)(350 * TN_KIB), 0};
    run(&sim, program, MIB(1000));
    /* Were all of it to survive, the pause would take between one and two targets. */
    assert_in_range(run(&sim, program, MIB(100)).most_budget / 2, TN_MILLISECOND,
                    2 * TN_MILLISECOND);
}

TEST(each_marking_has_its_reason, ONCE) {
    simulation sim;
    start_busy(&sim, 0);
    sim.now.old_size = sim.now.old_regions = sim.pacer.old.trigger - 1;
    assert_null(plan_of(&sim).marking_reason);
    sim.now.old_size++;
    assert_contains(plan_of(&sim).marking_reason, "outside memory");
    sim.now.old_regions++;
    assert_contains(plan_of(&sim).marking_reason, "old generation");
    sim.now.old_size = sim.now.old_regions = MIB(100);
    sim.now.allocated += MIB(3300);
    assert_contains(plan_of(&sim).marking_reason, "much has been allocated");
    sim.now.stage = TN_RECLAIMING;
    assert_null(plan_of(&sim).marking_reason);
}

TEST(a_late_cycle_gets_longer_slices_and_under_a_target_more_of_them, ONCE) {
    for (uint64_t target = 0; target <= 2 * TN_MILLISECOND; target += 2 * TN_MILLISECOND) {
        simulation sim;
        start_busy(&sim, target);
        sim.now.stage = TN_MARKING;
        sim.now.workers_idle = false;
        tn_learn_from_marking_start(&sim.pacer, &sim.now);
        tn_plan in_time = plan_of(&sim);
        assert_int_equal(in_time.mark_until, 0);
        sim.now.old_size = sim.pacer.old.limit + 1;
        tn_plan late = plan_of(&sim);
        assert_true(late.mark_until == SIZE_MAX && late.deadline_ns == in_time.deadline_ns);
        assert_int_equal(late.budget, in_time.budget / (target ? 2 : 1));
        sim.now.old_size += sim.now.old_size / 8;
        assert_int_equal(plan_of(&sim).deadline_ns - sim.now.now_ns,
                         3 * (late.deadline_ns - sim.now.now_ns));
        sim.now.now_ns += 5 * TN_MILLISECOND; /* as if the roots had taken that long */
        assert_at_least(plan_of(&sim).deadline_ns, sim.now.now_ns + TN_MILLISECOND / 2);
    }
}

TEST(a_target_too_short_to_keep_up_gives_way_before_the_heap_runs_away, ONCE) {
    const uint64_t target = TN_MILLISECOND / 100;
    simulation sim;
    start_busy(&sim, TN_MILLISECOND);
    sim.settings.pause_target_ns = target;
    size_t limit = sim.pacer.old.limit;
    sim.now.stage = TN_MARKING;
    sim.now.old_size = 2 * limit; /* a late start moves the limit, but not that point */
    tn_learn_from_marking_start(&sim.pacer, &sim.now);
    sim.now.now_ns += target;
    sim.now.old_size = 4 * limit;
    assert_int_equal(plan_of(&sim).deadline_ns, sim.now.now_ns + target / 2);
    sim.now.old_size++;
    assert_at_least(plan_of(&sim).deadline_ns, sim.now.now_ns + TN_MILLISECOND / 3);
}

/* Nothing is promoted, so the cycle is never late. */
TEST(a_cycle_gets_time_in_the_end_even_if_the_roots_take_the_whole_target, ONCE) {
    const uint64_t target = TN_MILLISECOND / 10;
    for (tn_stage stage = TN_MARKING; stage <= TN_RECLAIMING; stage++) {
        simulation sim;
        start_busy(&sim, TN_MILLISECOND);
        sim.settings.pause_target_ns = target;
        sim.now.stage = stage;
        sim.now.old_size = sim.now.old_regions = MIB(100);
        tn_learn_from_marking_start(&sim.pacer, &sim.now);
        sim.now.now_ns += target;
        sim.now.allocated += MIB(3199);
        assert_true(plan_of(&sim).deadline_ns < sim.now.now_ns);
        sim.now.allocated += MIB(1);
        assert_int_equal(plan_of(&sim).deadline_ns, sim.now.now_ns + target / 2);
        assert_true(plan_of(&sim).sweeps);
        sim.now.allocated += MIB(3200);
        assert_int_equal(plan_of(&sim).deadline_ns, sim.now.now_ns + target);
    }
}

TEST(the_next_limit_leaves_out_what_is_about_to_be_freed, ONCE) {
    simulation swept, unswept;
    start_busy(&swept, 0);
    start_busy(&unswept, 0);
    tn_major_report report = {.live = MIB(60), .held = MIB(60)};
    tn_learn_from_major(&swept.pacer, &swept.now, &report);
    report.held += report.gaps = report.to_be_freed = MIB(40);
    tn_learn_from_major(&unswept.pacer, &unswept.now, &report);
    assert_int_equal(unswept.pacer.old.limit, swept.pacer.old.limit);
}

TEST(emptying_regions_does_not_hide_how_fast_the_old_generation_fills, ONCE) {
    size_t allowances[2];
    for (int is_emptied = 0; is_emptied < 2; is_emptied++) {
        simulation sim;
        start_busy(&sim, 0);
        size_t gaps = is_emptied ? MIB(40) : 0;
        tn_major_report report = {.size_before = MIB(140),
                                  .live = MIB(100),
                                  .held = MIB(100) + gaps,
                                  .gaps = gaps,
                                  .to_be_freed = gaps};
        for (int cycle = 0; cycle < 8; cycle++) {
            sim.now.running_ns += 100 * TN_MILLISECOND;
            sim.now.old_paused_ns += 20 * TN_MILLISECOND;
            sim.now.old_size = report.held;
            tn_learn_from_major(&sim.pacer, &sim.now, &report);
        }
        allowances[is_emptied] = sim.pacer.old.allowance;
    }
    assert_at_least(allowances[0], MIB(40));
    assert_in_range(allowances[1], allowances[0] - MIB(1), allowances[0] + MIB(1));
}

TEST(a_log_that_outruns_the_marking_gets_slices_and_then_a_whole_pause, ONCE) {
    simulation sim;
    start_busy(&sim, TN_MILLISECOND);
    sim.now.stage = TN_MARKING;
    sim.now.workers_idle = false;
    tn_learn_from_marking_start(&sim.pacer, &sim.now);
    tn_plan plan = plan_of(&sim);
    assert_in_range(plan.soft_records, 30000, 40000);
    assert_in_range(plan.largest_exempt, 30000, 50000);
    sim.now.log_backlog = 4 * plan.soft_records;
    assert_int_equal(plan_of(&sim).mark_until, 0);
    sim.now.log_backlog = plan.hard_records;
    assert_true(plan_of(&sim).mark_until == SIZE_MAX &&
                plan_of(&sim).deadline_ns == plan.deadline_ns);
    sim.now.log_backlog++;
    assert_int_equal(plan_of(&sim).deadline_ns, TN_NO_DEADLINE);
}

TEST(gaps_are_recorded_when_they_matter_and_compacted_when_they_stay, ONCE) {
    simulation sim;
    start_busy(&sim, 0);
    assert_int_equal(plan_of(&sim).candidates.nominated_up_to, 0);
    tn_major_report report = {
        .live = MIB(50), .held = MIB(200), .gaps = MIB(150), .packed_gaps = MIB(150)};
    tn_learn_from_major(&sim.pacer, &sim.now, &report);
    assert_true(plan_of(&sim).candidates.nominated_up_to && !plan_of(&sim).full_reason);
    simulation relieved = sim;
    tn_learn_from_major(&sim.pacer, &sim.now, &report);
    assert_non_null(plan_of(&sim).full_reason);
    report.to_be_freed = MIB(100);
    tn_learn_from_major(&relieved.pacer, &sim.now, &report);
    assert_null(plan_of(&relieved).full_reason);
    tn_learn_from_major(&sim.pacer, &sim.now,
                        &(tn_major_report){.full = true, .live = MIB(50), .held = MIB(50)});
    assert_null(plan_of(&sim).full_reason);
}

TEST(memory_is_released_at_once_on_request_and_otherwise_after_a_second, ONCE) {
    simulation sim;
    start_busy(&sim, 0);
    assert_int_equal(plan_of(&sim).release, TN_RELEASE_NOTHING);
    sim.now.now_ns += 1000 * TN_MILLISECOND;
    tn_plan plan = plan_of(&sim);
    assert_int_equal(plan.release, TN_RELEASE_UNUSED);
    assert_int_equal(plan.kept_free, sim.pacer.old.limit - sim.now.old_size + plan.budget);
    assert_int_equal(plan.prefault, TN_PREFAULT_AHEAD);
    sim.now.goal = TN_GOAL_FULL;
    sim.now.request = MIB(30);
    plan = plan_of(&sim);
    assert_true(plan.release == TN_RELEASE_NOW && plan.kept_free == MIB(34) && !plan.prefault);
    sim.settings.heap_min = sim.now.used + MIB(50);
    assert_int_equal(tn_pace_whole_heap(&sim.now, 0).kept_free, MIB(50));
}

TEST(the_other_modes_budgets_follow_the_live_data_and_stop_short_of_the_cap, ONCE) {
    tn_settings settings = usual_settings();
    settings.growth = 3;
    settings.heap_min = MIB(8);
    assert_int_equal(tn_budget_for_sweeping(&settings, MIB(100), MIB(1000)), MIB(200));
    assert_int_equal(tn_budget_for_sweeping(&settings, MIB(100), MIB(180)), MIB(70));
    assert_int_equal(tn_budget_for_sweeping(&settings, MIB(1), MIB(1000)), MIB(7));
    assert_int_equal(tn_budget_for_copying(&settings, MIB(100), MIB(100), MIB(1000), 0), MIB(200));
    assert_int_equal(tn_budget_for_copying(&settings, MIB(100), MIB(100), MIB(160), 0), MIB(30));
    assert_int_equal(tn_budget_for_copying(&settings, MIB(1), MIB(1), MIB(160), 0), MIB(3));
    assert_in_range(tn_budget_for_copying(&settings, MIB(100), MIB(100), MIB(80), 0), MIB(10),
                    MIB(11));
    assert_in_range(tn_budget_for_copying(&settings, MIB(100), 0, 0, MIB(80)), MIB(70), MIB(71));
    assert_int_equal(tn_budget_for_backup(&settings, MIB(100), MIB(60)), MIB(30));
    assert_int_equal(tn_budget_for_counting(&settings, 2, 100), MIB(1));
    assert_int_equal(tn_budget_for_counting(&settings, 2, 1 << 20), MIB(64));
    assert_int_equal(
        tn_growth_headroom(&settings, tn_growth_allowance(&settings, MIB(90)), MIB(90), MIB(120)),
        MIB(150));
    assert_int_equal(
        tn_growth_headroom(&settings, tn_growth_allowance(&settings, MIB(90)), MIB(90), MIB(400)),
        MIB(60));
    settings.growth = 1;
    assert_int_equal(tn_growth_allowance(&settings, MIB(160)), MIB(10));
}

TEST(the_allowance_follows_the_square_root_of_what_marking_costs, ONCE) {
    tn_settings settings = usual_settings();
    size_t live = MIB(1020), modest = tn_balanced_allowance(&settings, live, MIB(12));
    assert_in_range(modest, MIB(191), MIB(193));
    assert_in_range(tn_balanced_allowance(&settings, live, MIB(48)), MIB(383), MIB(385));
    assert_int_equal(tn_balanced_allowance(&settings, live, 0), live / 8);
    assert_int_equal(tn_balanced_allowance(&settings, live, live),
                     tn_growth_allowance(&settings, live));
    assert_at_most(tn_allowance_for_new_memory(&settings, live, live), live / 8);
    assert_in_range(tn_allowance_for_new_memory(&settings, live, 0), live / 2, live / 3 * 2);
    settings.growth = 3;
    assert_int_equal(tn_balanced_allowance(&settings, live, 0), 2 * live);
}

TEST(a_quiet_heap_is_marked_soon_and_then_ever_more_rarely, ONCE) {
    simulation sim;
    start_simulation(&sim, usual_settings(), 4);
    run(&sim, (behaviour){1, FOR_GOOD, 0}, MIB(100));
    idle(&sim, TN_MILLISECOND, 1);
    sim.pacer.old.patience = 0;
    uint64_t last_wait = 0;
    for (int marking = 0; marking < 6; marking++) {
        while (sim.now.stage != TN_RESTING) idle(&sim, TN_MILLISECOND, 1);
        uint64_t due = plan_of(&sim).quiet_after_ns, wait = due - sim.now.now_ns;
        assert_null(plan_of(&sim).marking_reason);
        assert_in_range(wait, marking ? 2 * last_wait - TN_MILLISECOND : 1,
                        marking ? 2 * last_wait + 100 * TN_MILLISECOND : 2000 * TN_MILLISECOND);
        sim.now.now_ns = due;
        assert_contains(plan_of(&sim).marking_reason, "none for a while");
        idle(&sim, TN_MILLISECOND, 1);
        last_wait = wait;
    }
}
