/* Ageing, compaction, slices and worker threads of the generational mode. */
#include "collectors/generational/state.h"
#include "tests/support/harness.h"

TEST(an_object_stays_young_for_the_promotion_age, GENERATIONAL) {
    for (int age = 0; age <= TN_OLDEST_AGE; age++) {
        char settings[32];
        (void)snprintf(settings, sizeof settings, "promote_age=%d", age);
        tn_thread *t = open_heap(f, settings);
        cell *list = new_list(t, 10);
        tn_handle *handle = tn_handle_new(t, list);
        for (int survived = 0; survived <= age; survived++) {
            assert_int_equal(stats_of(t).promoted_bytes, 0);
            tn_collect(t, TN_MINOR);
        }
        assert_int_equal(stats_of(t).promoted_bytes, 10 * CELL_SIZE);
        list = tn_handle_get(handle);
        tn_collect(t, TN_MINOR);
        assert_ptr_equal(tn_handle_get(handle), list);
    }
}

TEST(garbage_that_dies_young_costs_no_tracing, GENERATIONAL) {
    tn_thread *t = open_heap(f, "nursery=1M; promote_age=1");
    cell *list = new_list(t, 100000);
    TN_ROOTS(t, list);
    make_old(t);
    tn_stats before = stats_of(t);
    make_garbage(t, 50 * TN_MIB);
    tn_stats after = stats_of(t);
    assert_in_range(after.minor_collections - before.minor_collections, 45, 55);
    assert_int_equal(after.major_collections, before.major_collections);
    assert_int_equal(after.objects_traced, before.objects_traced);
}

TEST(a_nursery_that_is_all_alive_is_promoted_without_copying, GENERATIONAL) {
    tn_thread *t = open_heap(f, "nursery=1M");
    new_list(t, 400000);
    assert_at_least(f->heap->paths.promotions_in_place, 1);
    assert_at_most(stats_of(t).copied_bytes, 400000 * CELL_SIZE / 2);
}

TEST(large_objects_do_not_move, MOVING) {
    tn_thread *t = open_heap(f, "");
    new_blob(t, TN_MIB, 0);
    void *large = new_blob(t, TN_SMALL_MAX, 1), *address = large;
    TN_ROOTS(t, large);
    make_old(t);
    assert_ptr_equal(large, address);
}

TEST(a_full_collection_leaves_the_heap_compact, GENERATIONAL) {
    enum { COUNT = 300000 };
    for (size_t one_in = 2; one_in <= 20; one_in *= 10) {
        tn_thread *t = open_heap(f, "");
        cell **cells = new_cells(t, COUNT);
        tn_handle *handle = tn_handle_new(t, cells);
        make_old(t);
        cells = tn_handle_get(handle);
        for (size_t i = 0; i < COUNT; i++)
            if (random_below(&f->random, one_in) == 0) TN_WRITE_AT(t, cells, i, NULL);
        tn_collect(t, TN_FULL);
        tn_stats stats = stats_of(t);
        assert_at_most(stats.fragmented_bytes, TN_REGION_SIZE);
        assert_at_most(f->heap->memory.used_count * TN_REGION_SIZE,
                       stats.live_bytes + 3 * TN_REGION_SIZE);
        for (size_t i = 0; i < COUNT; i++) REQUIRE(!cells[i] || cells[i]->value == i);
    }
}

typedef struct holder {
    cell *young, *old;
} holder;

static void trace_holder(void *object, tn_visitor *visitor) {
    tn_visit(visitor, &((holder *)object)->young);
    tn_visit(visitor, &((holder *)object)->old);
}
TN_LAYOUT(static, holder_type, NULL, TN_TRACED(holder, trace_holder));

/* Minor collections go on scanning the holder while a marking finds it dead. Its region is then
 * reused before the region that it refers into is emptied. */
static void outlive_a_remembered_holder(tn_thread *t) {
    cell *old = new_cell(t, 1), *young = NULL;
    void *filler = NULL;
    holder *doomed = NULL;
    TN_ROOTS(t, old, young, filler, doomed);
    doomed = tn_new_immobile(t, &holder_type, 0, 0);
    tn_collect(t, TN_FULL);
    young = new_cell(t, 2);
    TN_WRITE(t, doomed, young, young);
    TN_WRITE(t, doomed, old, old);
    doomed = NULL;
    for (int round = 0; round < 12; round++) {
        tn_collect(t, TN_MINOR);
        for (int i = 0; i < 4; i++) filler = new_blob(t, TN_SMALL_MAX, 6);
        tn_collect(t, TN_MINOR);
        assert_true(blob_is_intact(filler, TN_SMALL_MAX, 6) && old->value == 1 &&
                    young->value == 2);
    }
}

TEST(a_dead_holder_is_forgotten_before_its_region_is_reused, GENERATIONAL) {
    for (uint64_t seed = 1; seed <= 30; seed++) {
        seed_schedule(&f->hooks, seed);
        outlive_a_remembered_holder(open_heap(f, "workers=0; promote_age=7"));
    }
}

/* Replaces old lists at random, so that the old generation fills with garbage. */
static void run_major_cycles(fixture *f, size_t lists, uint64_t cycles) {
    tn_thread *t = f->t;
    cell **table = (cell **)tn_new_refs(t, lists);
    TN_ROOTS(t, table);
    for (size_t i = 0; i < lists; i++) TN_WRITE_AT(t, table, i, new_list(t, 100));
    for (cycles += stats_of(t).major_collections; stats_of(t).major_collections < cycles;)
        TN_WRITE_AT(t, table, random_below(&f->random, lists), new_list(t, 100));
    for (size_t i = 0; i < lists; i++) REQUIRE(list_is_intact(table[i], 100));
}

static void assert_workers(fixture *f, const char *settings, size_t lists, bool expected) {
    close_heap(f);
    size_t threads = process_status("Threads");
    open_heap(f, settings);
    run_major_cycles(f, lists, 2);
    tn_collect(f->t, TN_FULL);
    uint64_t workers = stats_of(f->t).workers;
    assert_in_range(workers, expected, expected ? 2 : 0);
    if (PROCESS_IS_PLAIN) assert_at_most(process_status("Threads"), threads + workers);
}

TEST(workers_start_only_when_allowed_and_the_heap_is_large, GENERATIONAL) {
    assert_workers(f, "workers=0; pause_target=1ms", 20000, false);
    assert_workers(f, "workers=2; nursery=256K; heap_max=4M", 300, false);
    assert_workers(f, "workers=2", 20000, true);
}

TEST(a_worker_that_starts_late_never_joins_one_that_marks_without_atomics, GENERATIONAL) {
    open_heap(f, "workers=2");
    tn_mark_team *team = &((tn_generational *)f->heap->state)->marking.team;
    plan_faults(&f->heap->memory.side_faults, 1, 1);
    assert_true(tn_mark_team_start(team));
    assert_int_equal(team->workers->started, 1);
    tn_mark_team_run(team, false);
    assert_false(team->pool->contended);

    assert_true(tn_mark_team_start(team));
    assert_int_equal(team->workers->started, 2);
    assert_false(team->may_run);
    tn_mark_team_run(team, false);
    assert_true(team->pool->contended);
    tn_mark_team_halt(team);
}

typedef struct slices {
    uint64_t traced, most_traced;
} slices;

static void measure_slice(const tn_event *event, void *data) {
    fixture *f = data;
    slices *s = f->data;
    if (event->kind != TN_EVENT_PAUSE) return;
    s->most_traced = tn_max(s->most_traced, f->heap->stats.objects_traced - s->traced);
    s->traced = f->heap->stats.objects_traced;
}

/* No machine marks half of two million objects within this target. */
TEST(a_pause_target_spreads_marking_over_pauses_without_workers, GENERATIONAL) {
    slices s = {0};
    f->data = &s;
    f->options.on_event = measure_slice;
    open_heap(f, "workers=0; pause_target=200us");
    run_major_cycles(f, 20000, 2);
    assert_int_equal(stats_of(f->t).full_collections, 0);
    assert_in_range(s.most_traced, 1, 20000 * 100 / 2);
    close_heap(f);
}

/* Leaves 40 MiB of dead objects in the old generation, well short of its limit. */
static tn_thread *heap_with_old_garbage(fixture *f) {
    tn_thread *t = open_heap(f, "workers=0");
    void **blobs = tn_new_refs(t, 40960);
    TN_ROOTS(t, blobs);
    for (size_t i = 0; i < tn_length(blobs); i++) TN_WRITE_AT(t, blobs, i, tn_new_bytes(t, TN_KIB));
    tn_collect(t, TN_FULL);
    assert_at_least(tn_get_stats(f->heap).used_bytes, 40 * TN_MIB);
    return t;
}

TEST(old_garbage_is_found_even_when_nothing_is_promoted, GENERATIONAL) {
    tn_thread *t = heap_with_old_garbage(f);
    for (size_t i = 0; i < 1500 * TN_MIB / (16 * TN_KIB); i++) tn_new_bytes(t, 16 * TN_KIB);
    tn_collect(t, TN_MINOR);
    assert_at_most(tn_get_stats(f->heap).used_bytes, TN_MIB);
}

TEST(a_long_idle_time_returns_old_garbage_to_the_os, GENERATIONAL) {
    tn_thread *t = heap_with_old_garbage(f);
    tn_new_bytes(t, 8);
    for (int calls = 0; tn_idle(t, 10000000000); calls++) assert_at_most(calls, 100);
    assert_at_most(tn_get_stats(f->heap).heap_bytes, 10 * TN_MIB);
}

TEST(idle_ticks_do_not_mark_a_heap_that_has_not_changed, GENERATIONAL) {
    tn_thread *t = open_heap(f, "workers=0");
    cell *list = new_list(t, 1000000);
    TN_ROOTS(t, list);
    tn_collect(t, TN_FULL);
    uint64_t majors = stats_of(t).major_collections;
    for (int tick = 0; tick < 20; tick++) {
        new_cell(t, 0);
        while (tn_idle(t, 50 * TN_MILLISECOND)) continue;
    }
    assert_in_range(stats_of(t).major_collections - majors, 1, 2);
}

TEST(garbage_is_not_promoted_for_long_after_a_phase_that_kept_everything, GENERATIONAL) {
    tn_thread *t = open_heap(f, "heap_min=512M");
    cell *list = new_list(t, 2000000);
    TN_ROOTS(t, list);
    assert_at_most(stats_of(t).copied_bytes, 2000000 * CELL_SIZE / 8);
    make_garbage(t, 100 * TN_MIB);
    assert_at_most(stats_of(t).promoted_bytes, 2000000 * CELL_SIZE + 10 * TN_MIB);
}

TEST(large_objects_that_outlive_one_collection_still_die_young, GENERATIONAL) {
    tn_thread *t = open_heap(f, "");
    void **first = NULL;
    TN_ROOTS(t, first);
    for (size_t round = 0; round < 20; round++) {
        first = tn_new_refs(t, 300000);
        TN_WRITE_AT(t, first, 7, new_cell(t, round));
        assert_non_null(tn_new_refs(t, 300000));
        assert_int_equal(((cell *)first[7])->value, round);
        first = NULL;
    }
    assert_at_least(stats_of(t).minor_collections, 20);
    assert_int_equal(stats_of(t).promoted_bytes, 0);
}

TEST(the_nursery_grows_until_a_queue_of_large_objects_dies_in_it, GENERATIONAL) {
    enum { QUEUE = 16, SIZE = 250 * TN_KIB, STEPS = 2000 };
    tn_thread *t = open_heap(f, "workers=0; promote_age=0");
    void **queue = tn_new_refs(t, QUEUE);
    TN_ROOTS(t, queue);
    for (size_t i = 0; i < STEPS; i++) TN_WRITE_AT(t, queue, i % QUEUE, tn_new_bytes(t, SIZE));
    assert_at_most(stats_of(t).promoted_bytes, (size_t)STEPS * SIZE / 2);
}

static void assert_unsound(fixture *f, const char *reason) {
    assert_false(tn_verify(f->t, &f->error));
    assert_contains(f->error.message, reason);
}

TEST(the_collector_checks_its_own_records_without_the_verify_setting, GENERATIONAL) {
    tn_thread *t = open_heap(f, "workers=0");
    tn_generational *gen = f->heap->state;
    cell *old = new_cell(t, 0);
    TN_ROOTS(t, old);
    make_old(t);
    cell *young = new_cell(t, 1);
    old->next = young;
    assert_unsound(f, "a store skipped the write barrier");
    old->next = NULL;

    gen->nursery.held += TN_REGION_SIZE;
    assert_unsound(f, "the counts say");
    gen->nursery.held -= TN_REGION_SIZE;
}

TEST(a_pinned_object_that_many_old_ones_refer_to_does_not_stay_young, GENERATIONAL) {
    enum { COUNT = 5000 };
    tn_thread *t = open_heap(f, "");
    void **table = tn_new_refs(t, COUNT);
    TN_ROOTS(t, table);
    make_old(t);
    cell *pinned = new_cell(t, 1);
    assert_true(tn_pin(t, pinned));
    TN_FILL(t, table, table, COUNT, pinned);
    for (int i = 0; i < 3; i++) tn_collect(t, TN_MINOR);
    uint64_t scanned = stats_of(t).remembered_scanned;
    tn_collect(t, TN_MINOR);
    assert_int_equal(stats_of(t).remembered_scanned, scanned);
    assert_true(table[COUNT - 1] == pinned && pinned->value == 1);
}

/* The state is the number of the step that the test is at. */
static void steer_by_step(tn_plan *plan, const tn_situation *now, uint64_t *step) {
    plan->promotes_in_place = plan->pretenures = false;
    plan->most_referrers = 0;
    plan->marking_reason = *step == 1 && now->stage == TN_RESTING ? "the test asks" : NULL;
    plan->mark_until = *step == 2 ? SIZE_MAX : 0;
    plan->deadline_ns = TN_NO_DEADLINE;
    plan->candidates.nominated_up_to = TN_REGION_SIZE;
    plan->holes_needed = 0;
}

/* The entry outlives the target's youth, since the target is promoted where it is. */
TEST(a_dead_holders_remembered_slot_is_not_recorded_with_a_candidate, GENERATIONAL) {
    f->hooks.steer = steer_by_step;
    tn_thread *t = open_heap(f, "workers=0");
    cell *referrer = new_cell(t, 0), *neighbour = NULL;
    TN_ROOTS(t, referrer, neighbour);
    neighbour = new_cell(t, 1);
    tn_collect(t, TN_FULL);
    cell *target = new_cell(t, 2);
    assert_true(tn_pin(t, target));
    TN_WRITE(t, referrer, next, target);
    referrer = NULL;
    for (uint64_t step = 1; step <= 2; step++) {
        f->heap->hooks.steering_state = step;
        tn_collect(t, TN_MINOR);
    }
    assert_true(tn_flags_of(&f->heap->memory, target) & TN_CANDIDATE);
    assert_true(tn_verify(t, &f->error));
}
