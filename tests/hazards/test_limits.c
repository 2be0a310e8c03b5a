/* Impossible sizes, the cap, failing system calls and extreme settings. */
#include "tests/support/harness.h"

typedef struct triples {
    void *first;
    char items[][24];
} triples;
TN_LAYOUT(static, triples_type, NULL, TN_DATA_TAIL(triples, items), first);

TEST(impossible_sizes_fail_at_once, ALL_MODES) {
    tn_thread *t = open_heap(f, "");
    cell *list = new_list(t, 10); /* so that the inline paths have a buffer */
    TN_ROOTS(t, list);
    for (size_t size = SIZE_MAX - 4096; size; size++) {
        assert_null(tn_new_bytes(t, size));
        assert_null(tn_new_refs(t, size));
        assert_null(tn_new_immobile(t, &tn_bytes_layout, size, 4096));
    }
    /* Each of these wraps round to a small size. */
    for (size_t extra = 0; extra < 3; extra++) {
        assert_null(tn_new_refs(t, ((size_t)1 << 61) + extra));
        assert_null(tn_new_slow(t, &tn_refs_layout, ((size_t)1 << 61) + extra));
        assert_null(tn_new_array(t, &triples_type, SIZE_MAX / 24 + 1 + extra));
    }
    assert_null(tn_new_bytes(t, (size_t)1 << 46));
    assert_int_equal(stats_of(t).pauses, 0);
    assert_int_equal(grow_list(t, &list, 1), 1);
    assert_true(list_is_intact(list, 11));
}

TEST(a_list_grown_to_the_cap_is_intact_and_can_be_dropped, ALL_MODES) {
    const size_t cap = 8 * TN_MIB;
    tn_thread *t = open_heap(f, "heap_max=8M");
    cell *list = NULL;
    TN_ROOTS(t, list);
    for (int round = 0; round < 2; round++) {
        size_t length = grow_list(t, &list, cap / CELL_SIZE);
        /* Semispace keeps half in reserve, and malloc rounds a cell up. */
        size_t least = mode_is(f, SEMISPACE | REFCOUNT) ? cap / 3 : cap / 4 * 3;
        /* A power of two rounds it up too, and Fibonacci splits leave blocks too small for it. */
        if (mode_is(f, BUDDY_SYSTEMS)) least = cap / 8 * 5;
        assert_in_range(length * CELL_SIZE, least, cap - CELL_SIZE);
        assert_true(list_is_intact(list, length));
        assert_true(tn_verify(t, NULL));
        list = NULL;
    }
    assert_at_most(stats_of(t).peak_heap_bytes, cap);
}

TEST(a_thirtieth_of_a_full_heap_is_enough_to_go_on_in, GENERATIONAL | SEGREGATED_FIT | ONEPASS) {
    const size_t cap = 16 * TN_MIB, spare = cap / 30 / CELL_SIZE;
    tn_thread *t = open_heap(f, "heap_max=16M; promote_age=0");
    cell *list = NULL, *brief = NULL;
    TN_ROOTS(t, list, brief);
    size_t length = grow_list(t, &list, cap / CELL_SIZE) - spare;
    for (size_t i = 0; i < spare; i++) list = list->next;
    uint64_t majors = stats_of(t).major_collections;
    for (int round = 0; round < 192; round++, brief = NULL)
        assert_int_equal(grow_list(t, &brief, spare / 4), spare / 4);
    assert_at_least(stats_of(t).major_collections - majors, 6);
    assert_true(list_is_intact(list, length));
}

static void use_heap_with_faults(tn_thread *t, tn_fault_plan *plan) {
    cell *list = NULL;
    void *large = NULL;
    TN_ROOTS(t, list, large);
    size_t length = 0;
    for (int round = 0; round < 3; round++) {
        length += grow_list(t, &list, 35000);
        large = new_blob(t, TN_MIB, 1);
        tn_collect(t, round ? TN_FULL : TN_MINOR);
        assert_true(list_is_intact(list, length));
        assert_true(!large || blob_is_intact(large, TN_MIB, 1));
    }
    TN_STORE(plan->count, 0);
    list = NULL;
    assert_int_equal(grow_list(t, &list, 20000), 20000);
}

/* Returns how many requests there were. */
static int64_t run_with_faults(fixture *f, bool mappings, int64_t skip, int64_t count) {
    tn_fault_plan plan = {.skip = skip, .count = count};
    f->hooks =
        mappings ? (tn_test_hooks){.mapping_faults = plan} : (tn_test_hooks){.side_faults = plan};
    f->heap = create_heap(f, "workers=0; heap_max=64M");
    if (!f->heap) {
        assert_contains(f->error.message, "memory");
        return skip + 1;
    }
    tn_fault_plan *live = mappings ? &f->heap->memory.mapping_faults : &f->heap->memory.side_faults;
    if (!(f->t = tn_attach(f->heap))) {
        live->count = 0;
        assert_non_null(f->t = tn_attach(f->heap));
    }
    use_heap_with_faults(f->t, live);
    int64_t requests = live->requests;
    close_heap(f);
    return requests;
}

static void fail_each_request(fixture *f, bool mappings) {
    int64_t requests = run_with_faults(f, mappings, 0, 0);
    assert_at_least(requests, 1);
    for (int64_t skip = 0; skip < requests; skip += mappings ? 1 : 1 + skip / 8) {
        /* Once, and for good. Two covers the retry that follows most failures. */
        run_with_faults(f, mappings, skip, 1 + skip % 2);
        run_with_faults(f, mappings, skip, INT32_MAX);
    }
}

TEST(each_mapping_may_fail, EACH_MODE) { fail_each_request(f, true); }
TEST(each_side_allocation_may_fail, EACH_MODE) { fail_each_request(f, false); }

TEST(a_slow_leak_fails_after_few_fruitless_collections, ALL_MODES) {
    enum { PAYLOAD = 30 };
    tn_thread *t = open_heap(f, "heap_max=4M");
    void **leaked = NULL;
    TN_ROOTS(t, leaked);
    size_t count = 0;
    for (void **made; (made = tn_new_refs(t, PAYLOAD));) {
        if (++count % 100) continue;
        TN_INIT_AT(made, 0, leaked);
        leaked = made;
    }
    tn_stats stats = stats_of(t);
    /* A sanitizer's malloc scatters the survivors, and refcount's map of them then takes the room.
     */
    size_t least = SANITIZED && mode_is(f, REFCOUNT) ? TN_MIB / 4 : TN_MIB;
    assert_at_least(count / 100 * PAYLOAD * TN_WORD, least);
    /* However little each collection frees, the work stays in proportion to what was allocated. */
    assert_at_most(stats.objects_traced, 4 * count);
    assert_at_most(stats.major_collections, 1000);
}

static void works_or_is_refused(fixture *f, const char *settings, const char *name) {
    tn_heap *heap = create_heap(f, settings);
    if (!heap) {
        assert_contains(f->error.message, name);
        return;
    }
    tn_heap_destroy(heap);
    tn_thread *t = open_heap(f, settings);
    cell *list = NULL;
    TN_ROOTS(t, list);
    for (int round = 0; round < 20; round++) {
        assert_int_equal(grow_list(t, &list, 5000), 5000);
        make_garbage(t, 256 * TN_KIB);
    }
    assert_true(list_is_intact(list, 100000));
    assert_at_most(work_done(t), 50 * 100000);
}

TEST(extreme_settings_work_or_are_refused, ALL_MODES) {
    works_or_is_refused(f, "growth=1.0; heap_min=0", "GROWTH");
    works_or_is_refused(f, "growth=100", "GROWTH");
    works_or_is_refused(f, "nursery=1", "NURSERY");
    works_or_is_refused(f, "nursery=4K", "NURSERY");
    works_or_is_refused(f, "nursery=8G", "NURSERY");
    works_or_is_refused(f, "nursery=8M; heap_max=16M", "NURSERY");
    works_or_is_refused(f, "heap_min=16M; heap_max=16M", "HEAP_MIN");
    assert_null(create_heap(f, "nursery=64M; heap_max=32M"));
    assert_contains(f->error.message, "NURSERY");
}
