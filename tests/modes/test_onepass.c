/* The one-pass mode: when one pass is enough, and what happens when it is not. */
#include "runtime/heap/collector.h"
#include "runtime/heap/world.h"
#include "tests/support/harness.h"

static uint64_t passes_to_collect(tn_thread *t) {
    uint64_t before = stats_of(t).passes;
    tn_collect(t, TN_FULL);
    return stats_of(t).passes - before;
}

static void assert_one_pass_each_time(tn_thread *t, uint64_t least_collections) {
    assert_at_least(stats_of(t).major_collections, least_collections);
    assert_int_equal(stats_of(t).passes, stats_of(t).major_collections);
}

/* Small, aligned or large, so that neighbours in age are far apart in memory. */
static void **new_term(fixture *f) {
    size_t kind = random_below(&f->random, 2000), length = 2 + kind % 40;
    void **term = kind == 0   ? tn_new_refs(f->t, TN_SMALL_MAX / TN_WORD)
                  : kind < 50 ? tn_new_immobile(f->t, &tn_refs_layout, length, 64)
                              : tn_new_refs(f->t, length);
    REQUIRE(term);
    return term;
}

TEST(one_pass_is_enough_without_assignment_wherever_objects_lie, ONEPASS) {
    enum { ROOTS = 500, STEPS = 100000 };
    void *roots[ROOTS] = {0};
    tn_thread *t = open_heap(f, "growth=1.2; heap_min=0");
    tn_slots_frame frame;
    tn_push_slots(t, &frame, roots, ROOTS);
    for (size_t step = 0, previous = 0; step < STEPS; step++) {
        void **term = new_term(f);
        if (step % 5) TN_INIT_AT(term, 0, roots[previous]);
        if (step % 7 == 0) TN_INIT_AT(term, 1, roots[random_below(&f->random, ROOTS)]);
        roots[previous = random_below(&f->random, ROOTS)] = term;
    }
    assert_one_pass_each_time(t, 10);
    assert_true(tn_verify(t, NULL));
    TN_POP_ROOTS(t, frame);
}

TEST(a_newer_object_in_an_older_one_costs_a_second_pass_while_it_is_needed, ONEPASS) {
    tn_thread *t = open_heap(f, "");
    cell *older = new_cell(t, 0), *newer = NULL;
    TN_ROOTS(t, older, newer);
    make_garbage(t, TN_MIB);
    TN_WRITE(t, older, next, new_list(t, 10000));
    assert_int_equal(passes_to_collect(t), 2);
    assert_int_equal(passes_to_collect(t), 2);
    assert_true(list_is_intact(older->next, 10000));
    /* The list has kept its place in the order, though the first pass gave it up twice. */
    newer = older->next;
    assert_int_equal(passes_to_collect(t), 1);
    assert_int_equal(count_objects(t), 10001);
}

TEST(a_chain_of_stores_is_traced_once_in_any_order, ONEPASS) {
    enum { LENGTH = 50000 };
    for (int shuffled = 0; shuffled < 2; shuffled++) {
        tn_thread *t = open_heap(f, "");
        cell **cells = new_cells(t, LENGTH), *first = NULL;
        TN_ROOTS(t, cells, first);
        for (size_t i = 1; shuffled && i < LENGTH; i++) {
            size_t other = random_below(&f->random, i + 1);
            cell *displaced = cells[other];
            TN_WRITE_AT(t, cells, other, cells[i]);
            TN_WRITE_AT(t, cells, i, displaced);
        }
        for (size_t i = 0; i < LENGTH; i++) {
            cells[i]->value = LENGTH - 1 - i;
            if (i) TN_WRITE(t, cells[i - 1], next, cells[i]);
        }
        first = cells[0];
        cells = NULL;
        uint64_t traced = stats_of(t).objects_traced;
        assert_int_equal(passes_to_collect(t), 2);
        assert_int_equal(stats_of(t).objects_traced - traced, LENGTH);
        make_garbage(t, 2 * TN_MIB);
        assert_true(list_is_intact(first, LENGTH));
    }
}

TEST(dead_cycles_go_in_one_pass, ONEPASS) {
    tn_thread *t = open_heap(f, "");
    cell *ring = NULL;
    TN_ROOTS(t, ring);
    for (size_t length = 1; length <= 100; length++) {
        cell *oldest = ring = new_list(t, length);
        while (oldest->next) oldest = oldest->next;
        TN_WRITE(t, oldest, next, ring);
    }
    assert_int_equal(count_survivors(t), 100);
    ring = NULL;
    assert_int_equal(count_survivors(t), 0);
    assert_one_pass_each_time(t, 2);
}

TEST(scattered_survivors_do_not_make_the_heap_grow, ONEPASS) {
    enum { ROUNDS = 2000 };
    tn_thread *t = open_heap(f, "growth=1.5; huge_pages=off");
    cell *list = NULL;
    TN_ROOTS(t, list);
    for (size_t round = 0; round < ROUNDS; round++) {
        assert_int_equal(grow_list(t, &list, 1), 1);
        make_garbage(t, 32 * TN_KIB);
    }
    assert_true(list_is_intact(list, ROUNDS));
    assert_at_most(stats_of(t).peak_heap_bytes, 3 * TN_MIB);
    assert_one_pass_each_time(t, 20);
}

TEST(objects_that_could_not_be_listed_are_left_to_the_second_pass, ONEPASS) {
    tn_thread *t = open_heap(f, "");
    plan_faults(&f->heap->memory.side_faults, 0, INT32_MAX);
    cell *list = new_list(t, 10000);
    TN_ROOTS(t, list);
    make_garbage(t, TN_MIB);
    assert_int_equal(passes_to_collect(t), 2);
    plan_faults(&f->heap->memory.side_faults, 0, 0);
    assert_int_equal(count_survivors(t), 10000);
    assert_true(list_is_intact(list, 10000));
}

TEST(an_inner_address_leads_to_its_object_whether_new_or_old, ONEPASS | BUDDY_SYSTEMS) {
    enum { COUNT = 3000 };
    tn_thread *t = open_heap(f, "");
    void **terms = tn_new_refs(t, COUNT);
    TN_ROOTS(t, terms);
    for (size_t step = 1; step <= 3; step++, tn_collect(t, TN_FULL)) {
        for (size_t i = 0; i < COUNT; i += step) TN_WRITE_AT(t, terms, i, new_term(f));
        size_t found = 0;
        tn_world_stop(tn_mutator_of(t));
        for (size_t i = 0; i < COUNT; i++) {
            const tn_collector *collector = f->heap->collector;
            found += collector->find_object(f->heap, tn_object_start(terms[i])) == terms[i] &&
                     collector->find_object(f->heap, tn_object_end(terms[i]) - 1) == terms[i];
        }
        tn_world_resume(tn_mutator_of(t));
        assert_int_equal(found, COUNT);
    }
}

/* Each tn_base stops the world, which takes the thread's holes back. */
TEST(frequent_stops_do_not_use_up_the_holes, ONEPASS) {
    enum { HOLES = 8000, HOLE_SIZE = 480 };
    tn_thread *t = open_heap(f, "");
    cell *list = NULL;
    TN_ROOTS(t, list);
    for (size_t i = 0; i < HOLES; i++) {
        assert_int_equal(grow_list(t, &list, 1), 1);
        assert_non_null(tn_new_bytes(t, HOLE_SIZE));
    }
    tn_collect(t, TN_FULL);
    tn_stats before = stats_of(t);
    for (size_t i = 0; i < HOLES; i++) {
        char *bytes = tn_new_bytes(t, 16);
        assert_ptr_equal(tn_base(t, bytes + 3), bytes);
    }
    assert_int_equal(stats_of(t).major_collections, before.major_collections);
    assert_at_most(stats_of(t).heap_bytes, before.heap_bytes + TN_MIB);
    assert_true(list_is_intact(list, HOLES));
}

static void *build_lists(void *heap) {
    tn_thread *t = tn_attach(heap);
    REQUIRE(t);
    for (int round = 0; round < 20; round++) REQUIRE(list_is_intact(new_list(t, 10000), 10000));
    tn_detach(t);
    return NULL;
}

TEST(threads_that_share_nothing_need_one_pass, ONEPASS) {
    tn_thread *t = open_heap(f, "growth=1.5; heap_min=0");
    pthread_t threads[3];
    tn_blocking_begin(t);
    for (size_t i = 0; i < TN_COUNT_OF(threads); i++)
        REQUIRE(pthread_create(&threads[i], NULL, build_lists, f->heap) == 0);
    for (size_t i = 0; i < TN_COUNT_OF(threads); i++) pthread_join(threads[i], NULL);
    tn_blocking_end(t);
    assert_one_pass_each_time(t, 2);
}
