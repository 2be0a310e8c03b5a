/* Simulated programs, on each of which the pacer must settle on what suits it. */
#include "tests/pacer/simulation.h"
#include "tests/support/harness.h"

#define MIB(count) ((size_t)(count) * TN_MIB)
#define FAST_WORKER 4

static const behaviour garbage = {0}, building = {1, FOR_GOOD, 0};

static behaviour window(size_t bytes) { return (behaviour){1, (double)bytes, 0}; }

/* The record of a long run, once an equally long one has given the pacer time. */
static record settled(simulation *sim, behaviour program, size_t bytes) {
    run(sim, program, bytes);
    return run(sim, program, bytes);
}

TEST(garbage_gets_the_smallest_nursery_and_no_marking, ONCE) {
    simulation sim;
    start_simulation(&sim, usual_settings(), FAST_WORKER);
    record r = run(&sim, garbage, MIB(2000));
    assert_true(r.least_budget == TN_MIB && r.most_budget == TN_MIB);
    assert_int_equal(r.promoted + r.markings, 0);
}

TEST(a_steady_program_whose_data_fits_a_nursery_ends_up_dying_in_it, ONCE) {
    for (size_t lifetime = 64 * TN_KIB; lifetime <= MIB(1); lifetime *= 2) {
        simulation sim;
        start_simulation(&sim, usual_settings(), FAST_WORKER);
        record r = settled(&sim, window(lifetime), MIB(2000));
        assert_int_equal(r.least_budget, r.most_budget);
        assert_in_range(r.most_budget, 2 * lifetime, tn_min(16 * lifetime, MIB(4) + 2 * lifetime));
        assert_int_equal(r.promoted + r.switches, 0);
    }
}

TEST(a_steady_program_whose_data_outlives_any_nursery_is_not_copied, ONCE) {
    for (size_t live = MIB(20); live <= MIB(1280); live *= 4) {
        simulation sim;
        start_simulation(&sim, usual_settings(), FAST_WORKER);
        record r = settled(&sim, window(live), 20 * live);
        assert_int_equal(r.switches, 0);
        assert_in_range(r.copied, r.allocated / 40, r.allocated / 30);
        assert_in_range(r.peak, live * 5 / 4, live * 8 / 5 + MIB(9));
        assert_in_range(r.markings, 25, 80);
        assert_int_equal(r.marked_in_pauses, 0);
    }
}

TEST(pauses_help_a_slow_worker_in_short_slices, ONCE) {
    simulation sim;
    start_simulation(&sim, usual_settings(), 0.5);
    record r = settled(&sim, window(MIB(200)), MIB(4000));
    assert_in_range(r.marked_in_pauses, r.allocated / 8, 3 * r.allocated);
    assert_at_most(r.longest_slice_ns, 2 * TN_MILLISECOND);
    assert_at_most(r.peak, 3 * MIB(200));
}

TEST(without_workers_a_marking_is_one_pause_unless_there_is_a_target, ONCE) {
    simulation sim;
    tn_settings settings = usual_settings();
    start_simulation(&sim, settings, 0);
    record r = settled(&sim, window(MIB(100)), MIB(2000));
    assert_int_equal(r.longest_slice_ns, MIB(100) / 2);
    assert_in_range(r.peak, MIB(163), MIB(164));

    settings.pause_target_ns = 2 * TN_MILLISECOND;
    start_simulation(&sim, settings, 0);
    r = settled(&sim, window(MIB(100)), MIB(2000));
    assert_in_range(r.longest_slice_ns, 1, settings.pause_target_ns / 2);
    assert_at_most(r.peak, MIB(190));
}

TEST(a_growing_program_is_marked_ever_more_rarely, ONCE) {
    simulation sim;
    start_simulation(&sim, usual_settings(), FAST_WORKER);
    record r = run(&sim, building, MIB(4096));
    assert_in_range(r.markings, 12, 30);
    assert_at_most(r.copied, r.allocated / 25);
}

TEST(long_lived_data_among_garbage_is_copied_about_once, ONCE) {
    for (int percent = 10; percent <= 70; percent += 30) {
        simulation sim;
        start_simulation(&sim, usual_settings(), FAST_WORKER);
        record r = settled(&sim, (behaviour){percent / 100.0, FOR_GOOD, 0}, MIB(4000));
        assert_true(!r.in_place && r.most_budget == TN_MIB);
        assert_at_most(r.copied, r.promoted + r.promoted / 8);
    }
}

TEST(a_marking_shows_when_survivors_would_have_died_in_a_larger_nursery, ONCE) {
    simulation sim;
    start_simulation(&sim, usual_settings(), 0);
    record r = settled(&sim, (behaviour){0.6, (double)MIB(2), 0}, MIB(1000));
    assert_at_least(r.least_budget, MIB(2));
    assert_int_equal(r.promoted, 0);
}

TEST(ageing_comes_back_when_survivors_begin_to_die, ONCE) {
    simulation sim;
    start_simulation(&sim, usual_settings(), FAST_WORKER);
    run(&sim, (behaviour){0.1, FOR_GOOD, 0}, MIB(200));
    assert_int_equal(settled(&sim, window(TN_MIB), MIB(600)).promoted, 0);
}

TEST(a_shrinking_program_gets_its_memory_and_its_small_nursery_back, ONCE) {
    simulation sim;
    start_simulation(&sim, usual_settings(), FAST_WORKER);
    run(&sim, building, MIB(300));
    assert_at_least(run(&sim, window(MIB(2)), MIB(3000)).most_budget, MIB(32));
    run(&sim, garbage, 0);
    drop_all_but(&sim, MIB(10));
    record r = settled(&sim, garbage, MIB(12000));
    assert_at_most(r.peak, MIB(12));
    assert_int_equal(r.most_budget, TN_MIB);
}

TEST(a_change_of_phase_is_noticed_within_a_few_mebibytes, ONCE) {
    simulation sim;
    start_simulation(&sim, usual_settings(), FAST_WORKER);
    for (size_t size = MIB(3); size <= MIB(800); size = size * 5 / 2) {
        record built = run(&sim, building, size), served = run(&sim, garbage, MIB(200));
        assert_at_most(built.copied, MIB(2) + size / 25);
        assert_at_most(built.most_budget, TN_MIB);
        assert_at_most(served.promoted, tn_min(size, MIB(8)));
        assert_int_equal(served.switches, 1);
    }
}

TEST(a_bursty_program_does_not_ratchet_the_heap_up, ONCE) {
    simulation sim;
    start_simulation(&sim, usual_settings(), FAST_WORKER);
    for (int burst = 0; burst < 200; burst++) {
        size_t size = MIB(1 + random_below(&f->random, 40));
        assert_at_most(run(&sim, building, size).peak, MIB(110));
        run(&sim, garbage, MIB(random_below(&f->random, 30)));
        drop_all_but(&sim, 0);
    }
}

/* As in a linked queue, where a dead old node leads to every young one. */
TEST(a_marking_whose_advice_keeps_failing_is_heard_ever_less, ONCE) {
    simulation sim;
    start_simulation(&sim, usual_settings(), 1);
    record r = settled(&sim, (behaviour){1, (double)TN_MIB, 1}, MIB(2000));
    assert_in_range(r.switches, 1, r.markings / 8 + 1);
    assert_at_most(r.copied, r.allocated / 5);
    assert_int_equal(settled(&sim, window(TN_MIB), MIB(400)).promoted, 0);
}

TEST(idle_time_finds_old_garbage_but_is_not_spent_on_finding_none, ONCE) {
    simulation sim;
    start_simulation(&sim, usual_settings(), FAST_WORKER);
    run(&sim, building, MIB(200));
    assert_int_equal(idle(&sim, TN_MILLISECOND, 1000).markings, 1); /* the one that was due soon */
    assert_int_equal(idle(&sim, TN_MILLISECOND, 20000).markings, 0);
    /* A marking takes 0.1 s, and may use a hundredth of these 100. */
    assert_in_range(idle(&sim, 250 * TN_MILLISECOND, 400).markings, 9, 10);
    drop_all_but(&sim, TN_MIB);
    idle(&sim, 250 * TN_MILLISECOND, 50);
    assert_at_most(sim.now.used, MIB(2));
}

TEST(near_the_cap_the_plan_fits_and_every_marking_frees_something, ONCE) {
    const behaviour programs[] = {window(MIB(20)), {0.1, (double)MIB(200), 0}};
    for (size_t cap = MIB(26); cap <= MIB(60); cap += MIB(6)) {
        for (size_t i = 0; i < TN_COUNT_OF(programs); i++) {
            simulation sim;
            tn_settings settings = usual_settings();
            settings.heap_max = cap;
            start_simulation(&sim, settings, FAST_WORKER);
            record r = settled(&sim, programs[i], MIB(2000));
            assert_at_most(r.peak, cap);
            assert_at_least(r.promoted / r.markings, (cap - MIB(20)) / 12);
        }
    }
}

TEST(what_the_user_fixes_stays_fixed, ONCE) {
    simulation sim;
    tn_settings settings = usual_settings();
    settings.nursery = MIB(3);
    settings.promote_age = 1;
    settings.growth = 1.25;
    start_simulation(&sim, settings, 1);
    record r = settled(&sim, window(MIB(200)), MIB(2000));
    assert_true(r.least_budget == MIB(3) && r.most_budget == MIB(3));
    assert_int_equal(r.in_place, 0);
    assert_in_range(r.peak, MIB(240), MIB(290));
}
