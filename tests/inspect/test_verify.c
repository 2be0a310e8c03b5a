/* Each fault that TENURE_VERIFY reports, and correct programs that look like faults. */
#include "runtime/heap/collector.h"
#include "tests/inspect/faults.h"

#define VERIFY "verify=on"

static void *new_old(tn_thread *t, const tn_layout *layout, size_t length) {
    void *object = tn_new_array(t, layout, length);
    TN_ROOTS(t, object);
    make_old(t);
    return object;
}

BUG(a_plain_store_of_a_young_object, ALL_MODES, VERIFY) {
    cell *holder = new_old(t, &cell_type, 0);
    TN_ROOTS(t, holder);
    cell *young = new_cell(t, 1);
    announce("missing write barrier: field next of cell at %p changed to cell at %p", AT(holder),
             AT(young));
    announce("Use TN_WRITE(t, object, next, value)");
    holder->next = young;
    tn_collect(t, TN_MINOR);
}

BUG(a_plain_store_of_null, EACH_MODE, VERIFY) {
    cell *list = new_list(t, 2);
    TN_ROOTS(t, list);
    make_old(t);
    announce("field next of cell at %p changed from cell at %p to NULL", AT(list), AT(list->next));
    list->next = NULL;
    tn_collect(t, TN_MINOR);
}

BUG(a_plain_store_that_a_barrier_overwrites, EACH_MODE, VERIFY) {
    cell *holder = new_old(t, &cell_type, 0);
    TN_ROOTS(t, holder);
    announce("field next of cell at %p changed without one, and also with one", AT(holder));
    holder->next = holder;
    TN_WRITE(t, holder, next, NULL);
    tn_collect(t, TN_MINOR);
}

static void skip_a_barrier(tn_thread *t) {
    cell *holder = new_old(t, &cell_type, 0);
    announce("missing write barrier: field next of cell at %p", AT(holder));
    holder->next = holder;
}

BUG(a_plain_store_just_before_destruction, EACH_MODE, VERIFY) {
    tn_heap *heap = tn_heap_of(t);
    skip_a_barrier(t);
    tn_detach(t);
    tn_heap_destroy(heap);
}

BUG(a_plain_store_just_before_exit, EACH_MODE, VERIFY) {
    skip_a_barrier(t);
    exit(0);
}

BUG(a_late_initialising_store, EACH_MODE, VERIFY "; stress=1") {
    branch *holder = tn_new(t, &branch_type);
    TN_ROOTS(t, holder);
    cell *child = new_cell(t, 1);
    announce("field children[2] of branch at %p changed to cell at %p", AT(holder), AT(child));
    announce("TN_INIT is legal only");
    TN_INIT(holder, children[2], child);
    new_cell(t, 2);
}

BUG(a_plain_store_into_a_large_array, EACH_MODE, VERIFY) {
    void **array = new_old(t, &tn_refs_layout, 50000);
    TN_ROOTS(t, array);
    announce("slot [40000] of");
    announce("TN_WRITE_AT(t, array, 40000, value)");
    array[40000] = array;
    tn_collect(t, TN_MINOR);
}

BUG(a_plain_store_into_a_tail_of_structs, EACH_MODE, VERIFY) {
    dictionary *table = new_old(t, &dictionary_type, 5);
    TN_ROOTS(t, table);
    cell *key = new_cell(t, 1);
    announce("slot [3].key of dictionary at %p", AT(table));
    table->entries[3].key = key;
    tn_collect(t, TN_MINOR);
}

BUG(a_plain_store_into_a_traced_slot, EACH_MODE, VERIFY) {
    static cell *items[4];
    bag *holder = tn_new(t, &bag_type);
    TN_ROOTS(t, holder);
    *holder = (bag){items, 4};
    TN_WRITE_SLOT(t, holder, &items[2], new_cell(t, 1));
    make_old(t);
    cell *young = new_cell(t, 2);
    announce("slot [2] of bag at %p changed from cell at %p to cell at %p", AT(holder),
             AT(items[2]), AT(young));
    announce("TN_WRITE_SLOT");
    items[2] = young;
    tn_collect(t, TN_MINOR);
}

BUG(a_field_that_the_layout_omits, EACH_MODE, VERIFY "; stress=1") {
    branch *holder = new_old(t, &branch_type, 0);
    TN_ROOTS(t, holder);
    cell *child = new_cell(t, 1);
    announce("undeclared slot");
    announce("offset %zu of branch at %p", offsetof(branch, unlisted), AT(holder));
    TN_WRITE(t, holder, unlisted, child);
}

BUG(an_interior_reference, EACH_MODE, VERIFY) {
    cell *list = new_list(t, 2);
    TN_ROOTS(t, list);
    announce("interior reference: field next of cell at %p", AT(list));
    announce("8 bytes into cell at %p", AT(list->next));
    TN_WRITE(t, list, next, (cell *)&list->next->value);
    tn_collect(t, TN_MINOR);
}

BUG(a_stale_pointer_in_a_slot, EACH_MODE, VERIFY "; stress=1") {
    cell *stale = tn_new(t, &branch_type), *holder = new_cell(t, 1);
    TN_ROOTS(t, holder);
    announce("dangling reference: field next of cell at %p holds %p, where branch at", AT(holder),
             AT(stale));
    TN_INIT(holder, next, stale);
    new_cell(t, 2);
}

BUG(a_stale_pointer_in_a_root, EACH_MODE, VERIFY "; stress=1") {
    cell *stale = new_cell(t, 1);
    new_cell(t, 2);
    TN_ROOTS(t, stale);
    announce("dangling reference: the local variable at %p holds %p, where cell at", AT(&stale),
             AT(stale));
    new_cell(t, 3);
}

TEST(a_freed_object_in_a_slot_is_dangling, MOVING | SEGREGATED_FIT) {
    tn_thread *t = open_heap(f, "");
    cell *holder = new_cell(t, 1);
    TN_ROOTS(t, holder);
    cell *stale = tn_new_bytes(t, 200000);
    tn_collect(t, TN_FULL);
    holder->next = stale;
    assert_false(tn_verify(t, &f->error));
    assert_contains(f->error.message, "dangling reference: field next of cell");
    holder->next = NULL;
}

/* Two cells that are neighbours in memory, among those of `cells`. */
static cell *find_neighbour(cell **cells, cell **before) {
    cell *nearest = NULL;
    for (size_t i = 0; i < tn_length(cells); i++)
        for (size_t j = 0; j < tn_length(cells); j++)
            if (cells[j] > cells[i] && (!nearest || (char *)cells[j] - (char *)cells[i] <
                                                        (char *)nearest - (char *)*before))
                *before = cells[i], nearest = cells[j];
    return nearest;
}

TEST(an_overwritten_header_blames_the_object_before, EACH_MODE) {
    static const uintptr_t zeros[16], text[16] = {0x4141414141414141, 0x4141414141414141};
    const uintptr_t damage[] = {0, 1, 8, 0x4040404040404040, (uintptr_t)zeros, (uintptr_t)text};
    tn_thread *t = open_heap(f, "");
    cell **cells = new_cells(t, 20), *before = NULL;
    TN_ROOTS(t, cells);
    for (int round = 0; round < 2; round++, make_old(t)) {
        cell *victim = find_neighbour(cells, &before);
        for (size_t i = 0; i < TN_COUNT_OF(damage); i++) {
            uintptr_t header = *tn_header_of(victim);
            *tn_header_of(victim) = damage[i];
            bool sound = tn_verify(t, &f->error);
            *tn_header_of(victim) = header;
            assert_false(sound);
            assert_contains(f->error.message,
                            tn_phrase_of("overwritten header: the object at %p", AT(victim)).text);
            /* The distance between blocks from malloc is the sanitizer's to choose. */
            if (!SANITIZED || !mode_is(f, REFCOUNT))
                assert_contains(f->error.message,
                                tn_phrase_of("end of cell at %p", AT(before)).text);
        }
    }
}

BUG(an_overwritten_length, EACH_MODE, VERIFY) {
    void **array = new_old(t, &tn_refs_layout, 4);
    TN_ROOTS(t, array);
    announce("overwritten header: the object at %p", AT(array));
    ((tn_word *)array)[-2] = ~(uintptr_t)3;
    tn_collect(t, TN_MINOR);
}

static bool fail_check(tn_heap *heap, tn_error *error) {
    return tn_fail(error, "%s disagrees", heap->collector->name);
}

TEST(the_collector_checks_its_own_invariants, ONCE) {
    tn_thread *t = open_heap(f, "");
    const tn_collector *real = f->heap->collector;
    tn_collector failing = *real;
    failing.check = fail_check;
    f->heap->collector = &failing;
    bool sound = tn_verify(t, &f->error);
    f->heap->collector = real;
    assert_false(sound);
    assert_string_equal(f->error.message, "generational disagrees");
}

TEST(tn_verify_returns_a_skipped_barrier, EACH_MODE) {
    tn_thread *t = open_heap(f, VERIFY);
    cell *holder = new_old(t, &cell_type, 0);
    TN_ROOTS(t, holder);
    holder->next = holder;
    assert_false(tn_verify(t, &f->error));
    assert_contains(f->error.message, "missing write barrier");
    assert_int_equal(f->error.code, TN_ERROR_CORRUPT);
    assert_false(tn_verify(t, NULL));
    holder->next = NULL;
}

TEST(the_counts_betray_a_skipped_barrier_without_the_setting, REFCOUNT) {
    tn_thread *t = open_heap(f, "");
    cell **cells = new_cells(t, 2);
    TN_ROOTS(t, cells);
    make_old(t);
    cells[0]->next = cells[1];
    assert_false(tn_verify(t, &f->error));
    assert_int_equal(f->error.code, TN_ERROR_CORRUPT);
    assert_contains(f->error.message, "skipped the write barrier");
    assert_contains(f->error.message, tn_phrase_of("cell %p has more", AT(cells[1])).text);
    cells[0]->next = NULL;
    TN_WRITE(t, cells[0], next, cells[1]);
    assert_true(tn_verify(t, &f->error));
}

TEST(correct_stores_pass, ALL_MODES) {
    static cell outside;
    f->options.values = tn_low_tags(1, 1);
    tn_thread *t = open_heap(f, VERIFY);
    cell **cells = new_cells(t, 100);
    bag *holder = NULL;
    TN_ROOTS(t, cells, holder);
    holder = tn_new(t, &bag_type);
    for (size_t round = 0; round < 20; round++) {
        make_old(t);
        TN_COPY(t, cells, cells + 1, cells, 50);
        TN_FILL(t, cells, cells + 60, 10, (cell *)(2 * round + 1));
        cells[60] = (cell *)7; /* one immediate for another changes no reference */
        TN_WRITE_AT(t, cells, 60, new_cell(t, round));
        TN_WRITE_AT(t, cells, 61, &outside);
        assert_true(TN_CAS(t, cells, &cells[61], &outside, cells[0]));
        assert_false(TN_CAS(t, cells, &cells[61], &outside, cells[1]));
        /* Traced slots may move and change places. */
        cell **items = calloc(round + 1, sizeof *items);
        for (size_t i = 0; i < round; i++) items[i] = holder->items[round - 1 - i];
        free(holder->items);
        *holder = (bag){items, round + 1};
        TN_WRITE_SLOT(t, holder, &items[round], new_cell(t, round));
        if (!tn_verify(t, &f->error)) fail_msg("%s", f->error.message);
    }
    TN_FILL(t, holder, holder->items, holder->count, NULL);
    free(holder->items);
    *holder = (bag){NULL, 0};
}

static void *race_on_slots(void *data) {
    fixture *f = data;
    tn_thread *t = tn_attach(f->heap);
    for (size_t i = 0; i < 30000; i++) {
        cell *fresh = new_cell(t, i);
        cell **shared = tn_handle_get(f->data);
        TN_WRITE_AT(t, shared, i % 2, i % 3 ? fresh : NULL);
        if (i % 5000 == 0) tn_collect(t, TN_MINOR);
    }
    tn_detach(t);
    return NULL;
}

TEST(threads_may_race_on_a_slot, EACH_MODE) {
    tn_thread *t = open_heap(f, VERIFY);
    f->data = tn_handle_new(t, new_old(t, &tn_refs_layout, 2));
    pthread_t threads[3];
    for (size_t i = 0; i < TN_COUNT_OF(threads); i++)
        threads[i] = start_thread(race_on_slots, f, 0);
    join_threads(t, threads, TN_COUNT_OF(threads));
    assert_at_least(stats_of(t).pauses, 6);
}

static void hide_a_plain_pointer(tn_thread *t) {
    cell *holder = new_cell(t, 0);
    TN_ROOTS_AS(t, TN_POINTER, holder);
    TN_WRITE(t, holder, next, new_cell(t, 1));
    announce("undeclared plain pointer: field next of cell at %p holds the address of cell at %p",
             AT(holder), AT(holder->next));
    tn_collect(t, TN_MINOR);
}

TEST(a_plain_pointer_in_a_slot_of_nan_boxes, EACH_MODE) {
    f->options.values = tn_nan_boxes(0xfffc000000000000, 0xfffc000000000000);
    assert_stopped(f, VERIFY, hide_a_plain_pointer);
}

TN_STRUCT(inner_cell_type, cell, TN_AS(TN_INNER, next));

BUG(a_plain_store_of_an_inner_pointer, EACH_MODE, VERIFY) {
    cell *holder = new_old(t, &inner_cell_type, 0);
    TN_ROOTS(t, holder);
    cell *young = new_cell(t, 1);
    announce("missing write barrier: field next of cell at %p", AT(holder));
    holder->next = (cell *)&young->value;
    tn_collect(t, TN_MINOR);
}

BUG(a_plain_store_into_a_weak_slot, EACH_MODE, VERIFY) {
    void **table = new_old(t, &tn_weak_refs_layout, 3);
    TN_ROOTS(t, table);
    cell *young = new_cell(t, 1);
    announce("Use TN_WRITE_AT(t, array, 2, value)");
    table[2] = young;
    tn_collect(t, TN_MINOR);
}
