/* The barrier macros: how they evaluate their arguments, and what they promise. */
#include "tests/support/harness.h"

static char evaluated[16];

static void note(char letter) { evaluated[strlen(evaluated)] = letter; }
#define NOTED(letter, expression) (note(letter), (expression))

/* The thread may be evaluated at any point, but only once. */
static void assert_order(const char *expected) {
    char *thread = strchr(evaluated, 't');
    if (thread) memmove(thread, thread + 1, strlen(thread));
    assert_string_equal(evaluated, expected);
    memset(evaluated, 0, sizeof evaluated);
}

static void evaluate_each_macro(tn_thread *t, cell *c, cell **array) {
    TN_WRITE(NOTED('t', t), NOTED('o', c), next, NOTED('v', c));
    assert_order("vo");
    TN_WRITE_AT(NOTED('t', t), NOTED('o', array), NOTED('i', 1), NOTED('v', c));
    assert_order("vio");
    TN_WRITE_SLOT(NOTED('t', t), NOTED('o', array), NOTED('s', &array[0]), NOTED('v', c));
    assert_order("vso");
    TN_COPY(NOTED('t', t), NOTED('o', array), NOTED('d', &array[2]), NOTED('f', array),
            NOTED('n', 2));
    assert_order("nfdo");
    TN_FILL(NOTED('t', t), NOTED('o', array), NOTED('d', array), NOTED('n', 2), NOTED('v', NULL));
    assert_order("vndo");
    assert_true(TN_CAS(NOTED('t', t), NOTED('o', array), NOTED('s', &array[3]), NOTED('e', c),
                       NOTED('v', NULL)));
    assert_order("veso");
    assert_true(c->next == c && !array[0] && !array[1] && array[2] == c && !array[3]);
}

TEST(each_argument_is_evaluated_once_with_the_value_first, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    cell *c = new_cell(t, 0), **array = NULL;
    TN_ROOTS(NOTED('t', t), c, array);
    assert_order("");
    TN_INIT(NOTED('o', c), next, NOTED('v', NULL));
    assert_order("vo");
    array = (cell **)tn_new_refs(t, 4);
    TN_INIT_AT(NOTED('o', array), 0, NOTED('v', c));
    assert_order("vo");
    evaluate_each_macro(t, c, array);
    make_old(t);
    evaluate_each_macro(t, c, array);
}

typedef struct table {
    size_t used;
    struct {
        size_t hash;
        cell *key;
    } items[3];
} table;
TN_STRUCT(table_type, table, items[0].key, items[1].key, items[2].key);

TEST(an_index_in_a_field_path_is_evaluated_once, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    table *keys = tn_new(t, &table_type);
    TN_ROOTS(t, keys);
    make_old(t);
    for (size_t i = 0; i < 3; i++) TN_WRITE(t, keys, items[keys->used++].key, new_cell(t, i));
    tn_collect(t, TN_MINOR);
    assert_int_equal(keys->used, 3);
    for (size_t i = 0; i < 3; i++) assert_int_equal(keys->items[i].key->value, i);
}

static cell *collect_then_make(tn_thread *t, size_t value) {
    tn_collect(t, TN_MINOR);
    return new_cell(t, value);
}

TEST(a_value_that_moves_the_object_is_stored_in_the_moved_object, MOVING) {
    tn_thread *t = open_heap(f, "");
    cell **array = NULL;
    TN_ROOTS(t, array);
    for (size_t macro = 0; macro < 5; macro++) {
        cell **first_address = array = (cell **)tn_new_refs(t, 2);
        if (macro == 0) TN_WRITE(t, (cell *)array, next, collect_then_make(t, macro));
        if (macro == 1) TN_WRITE_AT(t, array, 0, collect_then_make(t, macro));
        if (macro == 2) TN_WRITE_SLOT(t, array, &array[0], collect_then_make(t, macro));
        if (macro == 3) TN_FILL(t, array, array, 2, collect_then_make(t, macro));
        if (macro == 4) assert_true(TN_CAS(t, array, &array[0], NULL, collect_then_make(t, macro)));
        assert_ptr_not_equal(array, first_address);
        tn_collect(t, TN_FULL);
        assert_int_equal(array[0]->value, macro);
    }
}

TEST(an_initialising_store_is_enough_in_an_object_of_any_size, ALL_MODES) {
    tn_thread *t = open_heap(f, "");
    cell *young = NULL, **array = NULL;
    TN_ROOTS(t, young, array);
    for (size_t length = 1; length < 2000000; length *= 5) {
        for (int immobile = 0; immobile < 2; immobile++) {
            young = new_cell(t, length);
            array =
                immobile ? tn_new_immobile(t, &tn_refs_layout, length, 0) : tn_new_refs(t, length);
            TN_INIT_AT(array, length - 1, young);
            young = NULL;
            tn_collect(t, TN_MINOR);
            make_garbage(t, 64 * TN_KIB);
            assert_int_equal(array[length - 1]->value, length);
            assert_int_equal(count_survivors(t), 2);
        }
    }
}

TEST(stores_neither_collect_nor_fail_when_there_is_no_memory_to_record_them, EACH_MODE) {
    enum { LENGTH = 100000 };
    tn_thread *t = open_heap(f, "");
    cell *list = new_list(t, LENGTH), **array = NULL, *young = NULL;
    TN_ROOTS(t, list, array, young);
    array = (cell **)tn_new_refs(t, LENGTH);
    make_old(t);
    young = new_cell(t, 5);
    uint64_t pauses = stats_of(t).pauses;
    plan_faults(&f->heap->memory.side_faults, 0, INT32_MAX);
    for (size_t i = 0; i < LENGTH; i++) {
        cell *next = list->next;
        TN_WRITE_AT(t, array, i, list);
        TN_WRITE(t, list, next, young);
        list = next;
    }
    assert_int_equal(stats_of(t).pauses, pauses);
    young = NULL;
    tn_collect(t, TN_MINOR);
    plan_faults(&f->heap->memory.side_faults, 0, 0);
    make_garbage(t, TN_MIB);
    for (size_t i = 0; i < LENGTH; i++) REQUIRE(array[i]->next->value == 5);
    assert_int_equal(count_survivors(t), 2 + LENGTH);
}

TEST(a_failed_swap_and_empty_bulk_stores_change_nothing, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    cell **array = new_cells(t, 2);
    TN_ROOTS(t, array);
    make_old(t);
    assert_false(TN_CAS(t, array, &array[0], array[1], new_cell(t, 9)));
    TN_FILL(t, array, array + 2, 0, NULL);
    TN_COPY(t, array, array, NULL, 0);
    assert_int_equal(count_survivors(t), 3);
    assert_true(array[0]->value == 0 && array[1]->value == 1);
}
