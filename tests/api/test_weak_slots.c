/* The promises of weak arrays, weak fields and the ephemerons in layouts. */
#include "tests/support/markings.h"

typedef struct association {
    cell *key, *value;
} association;
TN_STRUCT(association_type, association, TN_EPHEMERON(key, value));

typedef struct weak_map {
    cell *owner;
    association pairs[];
} weak_map;
TN_LAYOUT(static, weak_map_type, NULL, TN_STRUCTS_TAIL(weak_map, pairs, association_type),
          TN_AS(TN_WEAK, owner));

static void collect_young(fixture *f) {
    tn_collect(f->t, mode_is(f, REFCOUNT) ? TN_FULL : TN_MINOR);
}

TEST(a_cleared_slot_differs_from_one_never_used, ALL_MODES) {
    tn_thread *t = open_heap(f, "verify=on");
    void **table = tn_new_weak_refs(t, 4);
    cell *kept = NULL;
    TN_ROOTS(t, table, kept);
    make_old(t);
    TN_WRITE_AT(t, table, 0, kept = new_cell(t, 1));
    TN_WRITE_AT(t, table, 1, new_cell(t, 2));
    TN_WRITE_AT(t, table, 2, f);
    collect_young(f);
    assert_ptr_equal(tn_weak_at(t, table, 0), kept);
    assert_ptr_equal(tn_weak_at(t, table, 2), f);
    assert_true(!tn_weak_at(t, table, 1) && tn_weak_was_cleared(&table[1]));
    assert_true(!tn_weak_at(t, table, 3) && !tn_weak_was_cleared(&table[3]));
    assert_int_equal(stats_of(t).weak_cleared, 1);
    kept = NULL;
    assert_int_equal(count_survivors(t), 1);
    assert_true(tn_weak_was_cleared(&table[0]));
}

TEST(keys_that_die_young_cost_an_old_table_nothing, GENERATIONAL) {
    enum { SLOTS = 1 << 19, KEYS = 200000 };
    tn_thread *t = open_heap(f, "");
    void **table = tn_new_weak_refs(t, SLOTS);
    TN_ROOTS(t, table);
    make_old(t);
    tn_stats before = stats_of(t);
    for (size_t i = 0; i < KEYS; i++) TN_WRITE_AT(t, table, tn_mix(i) % SLOTS, new_cell(t, i));
    tn_collect(t, TN_MINOR);
    assert_int_equal(stats_of(t).copied_bytes, before.copied_bytes);
    assert_int_equal(stats_of(t).allocated_bytes - before.allocated_bytes, KEYS * CELL_SIZE);
    assert_at_most(stats_of(t).remembered_scanned - before.remembered_scanned, KEYS);
}

TEST(a_value_that_refers_to_its_key_dies_with_it, ALL_MODES) {
    tn_thread *t = open_heap(f, "verify=on");
    weak_map *map = tn_new_array(t, &weak_map_type, 1);
    cell *key = NULL;
    TN_ROOTS(t, map, key);
    make_old(t);
    TN_WRITE(t, map, pairs[0].key, key = new_cell(t, 1));
    TN_WRITE(t, map, owner, key);
    cell *value = new_cell(t, 2);
    TN_INIT(value, next, key);
    TN_WRITE(t, map, pairs[0].value, value);
    collect_young(f);
    assert_int_equal(count_survivors(t), 3);
    assert_ptr_equal(TN_WEAK_GET(t, map, pairs[0].value)->next, key);
    assert_ptr_equal(TN_WEAK_GET(t, map, owner), key);
    key = NULL;
    assert_int_equal(count_survivors(t), 1);
    assert_true(!TN_WEAK_GET(t, map, pairs[0].key) && !TN_WEAK_GET(t, map, pairs[0].value));
    assert_null(TN_WEAK_GET(t, map, owner));
}

TEST(a_shuffled_chain_of_ephemerons_takes_linear_work, ALL_MODES) {
    enum { LINKS = 20000, STRIDE = 7919 };
    tn_thread *t = open_heap(f, "");
    weak_map *map = tn_new_array(t, &weak_map_type, LINKS);
    cell *first = NULL, *last = NULL;
    TN_ROOTS(t, map, first, last);
    last = first = new_cell(t, 0);
    for (size_t i = 0; i < LINKS; i++) {
        TN_WRITE(t, map, pairs[i * STRIDE % LINKS].key, last);
        TN_WRITE(t, map, pairs[i * STRIDE % LINKS].value, last = new_cell(t, i + 1));
    }
    last = NULL;
    uint64_t before = f->heap->paths.ephemeron_steps;
    assert_int_equal(count_survivors(t), LINKS + 2);
    assert_in_range(f->heap->paths.ephemeron_steps - before, LINKS, 10 * LINKS);
    first = NULL;
    assert_int_equal(count_survivors(t), 1);
}

static void expect_cleared(tn_thread *t, void *object, void *table) {
    (void)object;
    assert_null(tn_weak_at(t, table, 0));
    TN_WRITE_AT(t, (void **)table, 1, (void *)t);
}

TEST(a_slot_is_cleared_before_its_object_is_finalized, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    void **table = tn_new_immobile(t, &tn_weak_refs_layout, 2, 0);
    assert_non_null(tn_handle_new(t, table));
    for (int destroying = 0; destroying < 2; destroying++) {
        cell *object = new_cell(t, 0);
        TN_WRITE_AT(t, table, 0, object);
        assert_true(tn_finalizer_set(t, object, expect_cleared, table));
        if (destroying) break;
        tn_collect(t, TN_FULL);
        assert_int_equal(tn_run_finalizers(t), 1);
        assert_ptr_equal(table[1], t);
    }
    close_heap(f);
}

enum way_out { READ, COPIED, RESIZED, KEY_REPLACED, WAYS_OUT };

static void escape_in_a_marking(fixture *f, uint64_t seed, enum way_out way) {
    tn_thread *t = open_sliced_heap(f, seed, "");
    cell *ballast = new_list(t, 20000), *held = NULL;
    void **table = NULL, **copy = NULL;
    association *pair = NULL;
    TN_ROOTS(t, ballast, held, table, copy, pair);
    table = tn_new_weak_refs(t, 1);
    pair = tn_new(t, &association_type);
    TN_WRITE_AT(t, table, 0, held = new_list(t, 50));
    TN_WRITE(t, pair, key, held);
    TN_WRITE(t, pair, value, new_list(t, 60));
    tn_collect(t, TN_FULL);
    finish_marking(f);
    held = NULL;
    begin_marking(f);
    if (!tn_weak_was_cleared(table)) {
        if (way == READ) held = tn_weak_at(t, table, 0);
        if (way == RESIZED) copy = tn_resize(t, table, 100);
        if (way == COPIED) copy = tn_new_weak_refs(t, 1);
        if (way == COPIED) TN_COPY(t, copy, copy, table, 1);
        if (way == KEY_REPLACED) TN_WRITE(t, pair, key, ballast);
    }
    finish_marking(f);
    assert_true(tn_verify(t, &f->error));
    if (copy) held = tn_weak_at(t, copy, 0);
    if (held) assert_true(list_is_intact(held, 50));
    if (TN_WEAK_GET(t, pair, key)) assert_true(list_is_intact(TN_WEAK_GET(t, pair, value), 60));
}

TEST(what_leaves_a_weak_slot_during_a_marking_is_kept, GENERATIONAL) {
    for (uint64_t seed = 0; seed < 4 * (uint64_t)WAYS_OUT; seed++)
        escape_in_a_marking(f, seed, seed % WAYS_OUT);
}

typedef struct cursor {
    cell *owner;
    char *at;
} cursor;
TN_STRUCT(cursor_type, cursor, TN_AS(TN_WEAK, owner), TN_AS(TN_INNER, at));

static void trace_cursor(void *object, tn_visitor *visitor) {
    tn_visit_as(visitor, TN_WEAK, &((cursor *)object)->owner);
    tn_visit_as(visitor, TN_INNER, &((cursor *)object)->at);
}
TN_LAYOUT(static, traced_cursor_type, NULL, TN_TRACED(cursor, trace_cursor));

static void copy_in_a_marking(fixture *f, uint64_t seed, const tn_layout *layout) {
    tn_thread *t = open_sliced_heap(f, seed, "");
    cell *ballast = new_list(t, 20000), *held = NULL;
    cursor *original = NULL, *copy = NULL;
    TN_ROOTS(t, ballast, held, original, copy);
    original = tn_new(t, layout);
    TN_WRITE(t, original, owner, held = new_list(t, 50));
    TN_WRITE(t, original, at, (char *)memset(tn_new_bytes(t, 2 * TN_SMALL_MAX), 0x70, 64) + 32);
    tn_collect(t, TN_FULL);
    finish_marking(f);
    held = NULL;
    begin_marking(f);
    copy = tn_new(t, layout);
    tn_copy_slots(t, copy, copy, original, 2);
    finish_marking(f);
    assert_true(tn_verify(t, &f->error));
    if ((held = TN_WEAK_GET(t, copy, owner))) assert_true(list_is_intact(held, 50));
}

TEST(slots_of_mixed_kinds_can_be_copied_during_a_marking, GENERATIONAL) {
    for (uint64_t seed = 0; seed < 4; seed++) copy_in_a_marking(f, seed, &cursor_type);
}

TEST(weak_slots_that_a_callback_reports_can_be_copied_during_a_marking, GENERATIONAL) {
    for (uint64_t seed = 0; seed < 4; seed++) copy_in_a_marking(f, seed, &traced_cursor_type);
}

TEST(without_memory_weak_slots_hold_for_one_collection, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    void **table = tn_new_weak_refs(t, 1);
    cell *object = NULL;
    TN_ROOTS(t, table, object);
    TN_WRITE_AT(t, table, 0, object = new_cell(t, 7));
    tn_collect(t, TN_FULL);
    object = NULL;
    plan_faults(&f->heap->memory.side_faults, 0, INT64_MAX);
    tn_collect(t, TN_FULL);
    plan_faults(&f->heap->memory.side_faults, 0, 0);
    cell *held = tn_weak_at(t, table, 0);
    assert_true(!held || held->value == 7);
    assert_int_equal(count_survivors(t), 1);
}

static void fill_to_the_cap(tn_thread *t, cell **list) {
    while (grow_list(t, list, 1000) == 1000) continue;
}

TEST(a_chain_of_ephemerons_takes_linear_work_at_the_cap, EACH_MODE) {
    enum { LINKS = 10000, STRIDE = 7919 };
    tn_thread *t = open_heap(f, "heap_max=4M");
    weak_map *map = tn_new_array(t, &weak_map_type, LINKS);
    cell *first = NULL, *last = NULL;
    TN_ROOTS(t, map, first, last);
    last = first = new_cell(t, 0);
    for (size_t i = 0; i < LINKS; i++) {
        TN_WRITE(t, map, pairs[i * STRIDE % LINKS].key, last);
        TN_WRITE(t, map, pairs[i * STRIDE % LINKS].value, last = new_cell(t, i + 1));
    }
    last = NULL;
    fill_to_the_cap(t, &last);
    uint64_t before = f->heap->paths.ephemeron_steps;
    tn_collect(t, TN_FULL);
    assert_at_most(f->heap->paths.ephemeron_steps - before, 50 * LINKS);
    last = NULL;
    assert_int_equal(count_survivors(t), LINKS + 2);
}

typedef struct observer {
    struct observer *next;
    void *subject;
} observer;
TN_STRUCT(observer_type, observer, next, TN_AS(TN_WEAK, subject));

TEST(what_is_held_weakly_at_the_cap_makes_room, EACH_MODE) {
    enum { MOST = 100000 };
    tn_thread *t = open_heap(f, "heap_max=16M");
    void **subjects = tn_new_refs(t, MOST), *subject = NULL;
    observer *list = NULL, *added;
    TN_ROOTS(t, subjects, subject, list);
    for (size_t i = 0;
         i < MOST && (subject = tn_new_bytes(t, 160)) && (added = tn_new(t, &observer_type)); i++) {
        TN_INIT(added, next, list);
        TN_INIT(added, subject, subject);
        list = added;
        TN_WRITE_AT(t, subjects, i, subject);
    }
    subjects = subject = NULL;
    assert_non_null(tn_new_bytes(t, 8 * TN_MIB));
}

TEST(a_layout_with_wrong_kinds_is_refused, ONCE) {
    tn_thread *t = open_heap(f, "");
    const uint32_t key = TN_SLOTS_AS(TN_EPHEMERON_KEY, 1),
                   value = TN_SLOTS_AS(TN_EPHEMERON_VALUE, 1);
    const tn_field wrong[][2] = {
        {{"a", 0, key}, {"b", 8, 1}},
        {{"a", 0, 1}, {"b", 8, key}},
        {{"a", 0, value}, {"b", 8, key}},
        {{"a", 0, key}, {"b", 16, value}},
        {{"a", 0, TN_SLOTS_AS(TN_EPHEMERON_KEY, 2)}, {"b", 16, value}},
        {{"a", 0, TN_SLOTS_AS(TN_WEAK | TN_INNER, 1)}, {"b", 8, 1}},
    };
    for (size_t i = 0; i < TN_COUNT_OF(wrong); i++) {
        assert_null(tn_layout_create(
            t, &(tn_layout_spec){.size = 24, .fields = wrong[i], .field_count = 2}));
        assert_misuse(f, "tn_layout_create");
    }
    assert_null(tn_layout_create(
        t, &(tn_layout_spec){.tail = TN_TAIL_REFS, .tail_kind = TN_EPHEMERON_KEY}));
    assert_misuse(f, "tail_kind");
    assert_null(tn_roots_add_as(t, TN_WEAK, f, 1));
    assert_misuse(f, "tn_roots_add_as");
}
