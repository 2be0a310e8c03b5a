/* What objects cost in memory, and that memory comes back. */
#include "pacer/plan.h"
#include "runtime/memory/region_objects.h"
#include "runtime/memory/regions.h"
#include "runtime/os/os.h"
#include "tests/support/harness.h"
#include <unistd.h>

#define IN_REGIONS (GENERATIONAL | SEGREGATED_FIT | SEMISPACE)

static size_t held(const fixture *f) { return f->heap->memory.used_count * TN_REGION_SIZE; }

TEST(a_large_object_takes_whole_pages_and_no_more, IN_REGIONS) {
    enum { COUNT = 100 };
    for (size_t size = TN_SMALL_MAX; size <= 8 * TN_SMALL_MAX; size *= 2) {
        tn_thread *t = open_heap(f, "");
        void **all = tn_new_refs(t, COUNT);
        TN_ROOTS(t, all);
        for (size_t i = 0; i < COUNT; i++) TN_WRITE_AT(t, all, i, new_blob(t, size, i));
        tn_collect(t, TN_FULL);
        assert_at_most(held(f), COUNT * (size + TN_PAGE) + 5 * TN_REGION_SIZE);
        for (size_t i = 0; i < COUNT; i++) assert_true(blob_is_intact(all[i], size, i));
    }
}

TEST(large_objects_of_any_size_and_lifetime_share_regions, IN_REGIONS) {
    enum { COUNT = 60, STEPS = 1500 };
    tn_thread *t = open_heap(f, "heap_max=16M");
    void **all = tn_new_refs(t, COUNT);
    TN_ROOTS(t, all);
    for (size_t step = 0; step < STEPS; step++) {
        size_t i = random_below(&f->random, COUNT);
        if (all[i]) assert_true(blob_is_intact(all[i], tn_length(all[i]), i));
        size_t size = TN_SMALL_MAX + random_below(&f->random, 200 * TN_KIB);
        unsigned char *fresh = tn_new_bytes(t, size);
        assert_true(fresh && !fresh[0] && memcmp(fresh, fresh + 1, size - 1) == 0);
        assert_ptr_equal(tn_memory_find_object(&f->heap->memory, (uintptr_t)fresh + size - 1),
                         fresh);
        memset(fresh, 1, size);
        TN_WRITE_AT(t, all, i, new_blob(t, size, i));
    }
}

/* The second one starts in the unit in which the first ends, and so has its flags there. */
TEST(an_old_large_array_remembers_its_young_neighbour, GENERATIONAL) {
    enum { LENGTH = TN_SMALL_MAX / TN_WORD + 100 };
    tn_thread *t = open_heap(f, "");
    void **old = tn_new_refs(t, LENGTH);
    TN_ROOTS(t, old);
    make_old(t);
    TN_WRITE_AT(t, old, LENGTH - 1, new_blob(t, TN_SMALL_MAX, 3));
    assert_int_equal((uintptr_t)old[LENGTH - 1] / TN_SMALL_MAX,
                     (uintptr_t)&old[LENGTH - 1] / TN_SMALL_MAX);
    for (int i = 0; i < 3; i++) {
        tn_collect(t, TN_MINOR);
        assert_non_null(new_blob(t, TN_SMALL_MAX, 4));
        assert_true(blob_is_intact(old[LENGTH - 1], TN_SMALL_MAX, 3));
    }
}

TEST(reusing_a_buffer_leaves_its_untouched_pages_untouched, IN_REGIONS) {
    if (!PROCESS_IS_PLAIN) skip();
    const size_t size = 24 * TN_MIB;
    tn_thread *t = open_heap(f, "workers=0; huge_pages=off");
    size_t before = process_status("RssAnon");
    for (size_t round = 0; round < 12; round++) {
        unsigned char *buffer = tn_new_bytes(t, size);
        for (size_t at = 0; at < 12; at++) assert_int_equal(buffer[at * (size / 12)], 0);
        buffer[round * (size / 12)] = 1;
    }
    assert_at_most(process_status("RssAnon"), before + 4 * TN_MIB);
}

static void trace_and_never_empty(tn_plan *plan, const tn_situation *now, uint64_t *pretenures) {
    plan->promotes_in_place = *pretenures && now->goal == TN_GOAL_PROGRESS;
    plan->pretenures = *pretenures;
    plan->candidates.nominated_up_to = 0;
    plan->least_mean_hole = 0;
}

TEST(promotion_fills_the_holes_of_objects_that_die_at_random, GENERATIONAL) {
    enum { COUNT = 20000, SIZE = 400 };
    for (uint64_t pretenures = 0; pretenures < 2; pretenures++) {
        f->hooks = (tn_test_hooks){.steer = trace_and_never_empty, .steering_state = pretenures};
        tn_thread *t = open_heap(f, "workers=0; growth=1.5; nursery=256K; promote_age=0");
        void **all = tn_new_refs(t, COUNT);
        TN_ROOTS(t, all);
        size_t most = 0;
        for (size_t step = 0; step < 15 * (size_t)COUNT; step++) {
            size_t i = step < COUNT ? step : random_below(&f->random, COUNT);
            TN_WRITE_AT(t, all, i, new_blob(t, SIZE / 2 + random_below(&f->random, SIZE), i));
            most = tn_max(most, TN_LOAD(f->heap->memory.used_count) * TN_REGION_SIZE);
        }
        assert_at_most(most, (size_t)COUNT * SIZE * 9 / 4);
        assert_int_equal(stats_of(t).full_collections + f->heap->paths.regions_evacuated, 0);
        if (pretenures) assert_int_equal(stats_of(t).copied_bytes, 0);
        assert_true(tn_verify(t, NULL));
        for (size_t i = 0; i < COUNT; i++)
            assert_true(blob_is_intact(all[i], tn_length(all[i]), i));
    }
}

TEST(a_pin_costs_about_its_own_size, GENERATIONAL) {
    enum { PINS = 1000, SIZE = 6000 };
    tn_thread *t = open_heap(f, "nursery=1M");
    for (size_t i = 0; i < PINS; i++) {
        assert_true(tn_pin(t, tn_new_bytes(t, SIZE)));
        for (int message = 0; message < 40; message++)
            assert_non_null(tn_new_bytes(t, 100 + random_below(&f->random, SIZE)));
    }
    assert_at_most(held(f), 3 * (size_t)PINS * SIZE);
}

TEST(immobile_objects_of_all_sizes_share_regions_and_reuse_holes, IN_REGIONS) {
    enum { COUNT = 150 };
    tn_thread *t = open_heap(f, "heap_max=4M");
    void **all = tn_new_refs(t, COUNT);
    TN_ROOTS(t, all);
    for (size_t step = 0; step < 60 * (size_t)COUNT; step++) {
        size_t size = random_below(&f->random, (size_t)1 << random_below(&f->random, 16));
        size_t alignment = (size_t)1 << random_below(&f->random, 10);
        void *object = tn_new_immobile(t, &tn_bytes_layout, size, alignment);
        assert_true(object && (uintptr_t)object % alignment == 0);
        TN_WRITE_AT(t, all, random_below(&f->random, COUNT), object);
    }
}

static size_t private_bytes(void) {
    FILE *file = fopen("/proc/self/smaps_rollup", "r");
    REQUIRE(file);
    char line[256];
    do REQUIRE(fgets(line, sizeof line, file));
    while (strncmp(line, "Private_Dirty:", 14) != 0);
    (void)fclose(file);
    return strtoul(line + 14, NULL, 10) * TN_KIB;
}

static void work_beside_inherited_data(void *data) {
    const fixture *f = data;
    size_t before = private_bytes();
    cell *own = NULL;
    TN_ROOTS(f->t, own);
    for (int round = 0; round < 6; round++) {
        own = new_list(f->t, TN_MIB / CELL_SIZE);
        tn_collect(f->t, round % 2 ? TN_FULL : TN_MINOR);
        while (tn_idle(f->t, 1000 * TN_MILLISECOND)) continue;
    }
    REQUIRE(private_bytes() - before < 10 * TN_MIB);
}

TEST(a_forked_child_keeps_sharing_what_it_only_reads, GENERATIONAL | SEGREGATED_FIT) {
    if (!PROCESS_IS_PLAIN || access("/proc/self/smaps_rollup", R_OK) != 0) skip();
    enum { COUNT = 1000000 };
    tn_thread *t = open_heap(f, "huge_pages=off");
    cell **cells = new_cells(t, COUNT);
    TN_ROOTS(t, cells);
    make_old(t);
    for (size_t i = 0; i < COUNT; i++)
        if (i / 20 % 2) TN_WRITE_AT(t, cells, i, NULL);
    assert_in_child(f, work_beside_inherited_data);
}

static void hurry(tn_plan *plan, const tn_situation *now, uint64_t *dropped) {
    if (*dropped && now->stage == TN_RESTING && now->used > 8 * TN_MIB)
        plan->marking_reason = "the test is in a hurry";
    if (now->used > 8 * TN_MIB) plan->quiet_after_ns = now->now_ns + 5 * TN_MILLISECOND;
}

static void *wait_for_memory(void *heap) {
    for (int tries = 0; tries < 60000 && tn_get_stats(heap).heap_bytes > 10 * TN_MIB; tries++)
        usleep(1000);
    return NULL;
}

/* One cell in a thousand stays, so regions have to be emptied too. */
static cell **drop_a_peak(fixture *f) {
    enum { COUNT = 1000000, KEPT = 1000 };
    f->hooks = (tn_test_hooks){.steer = hurry};
    tn_thread *t = open_heap(f, "workers=1");
    cell **all = new_cells(t, COUNT);
    TN_ROOTS(t, all);
    make_old(t);
    cell **kept = (cell **)tn_new_refs(t, KEPT);
    for (size_t i = 0; i < KEPT; i++) TN_WRITE_AT(t, kept, i, all[i * (COUNT / KEPT)]);
    f->heap->hooks.steering_state = 1;
    return kept;
}

TEST(memory_goes_back_while_every_thread_sleeps, GENERATIONAL) {
    cell **kept = drop_a_peak(f);
    TN_ROOTS(f->t, kept);
    tn_call_blocking(f->t, wait_for_memory, f->heap);
    assert_at_most(stats_of(f->t).heap_bytes, 10 * TN_MIB);
    for (size_t i = 0; i < tn_length(kept); i++) assert_int_equal(kept[i]->value, i * 1000);
}

static _Thread_local bool is_the_tests_thread;

static void scan_nothing(void *data, tn_visitor *visitor) {
    (void)data, (void)visitor;
    REQUIRE(is_the_tests_thread);
}

static void *wait_for_request(void *heap) {
    while (!TN_LOAD(((tn_heap *)heap)->world.collection_wanted)) usleep(1000);
    return NULL;
}

static void set_one_alarm(tn_plan *plan, const tn_situation *now, uint64_t *is_set) {
    plan->quiet_after_ns = *is_set ? TN_NO_DEADLINE : now->now_ns + 20 * TN_MILLISECOND;
}

static void scan_slowly(void *data, tn_visitor *visitor) {
    (void)data, (void)visitor;
    usleep(100000);
}

TEST(a_long_pause_is_not_taken_for_a_quiet_program, GENERATIONAL) {
    f->hooks = (tn_test_hooks){.steer = set_one_alarm};
    tn_thread *t = open_heap(f, "workers=1");
    cell **all = new_cells(t, 1000000);
    TN_ROOTS(t, all);
    make_old(t);
    assert_true(stats_of(t).workers);
    f->heap->hooks.steering_state = 1;
    assert_non_null(tn_roots_add_scanner(t, scan_slowly, NULL));
    tn_collect(t, TN_MINOR);
    usleep(50000);
    assert_null(TN_LOAD(f->heap->world.collection_wanted));
}

TEST(with_a_callback_the_quiet_pauses_wait_for_a_safepoint, GENERATIONAL) {
    is_the_tests_thread = true;
    drop_a_peak(f);
    assert_non_null(tn_roots_add_scanner(f->t, scan_nothing, NULL));
    while (stats_of(f->t).used_bytes > 8 * TN_MIB) {
        tn_call_blocking(f->t, wait_for_request, f->heap);
        tn_safepoint(f->t);
    }
}
