/* Each kind of root keeps and updates its objects, and lets them go when it ends. */
#include "tests/support/harness.h"

static void assert_kept(tn_thread *t, cell *const *slot, size_t value, size_t survivors) {
    tn_collect(t, TN_MINOR);
    make_garbage(t, 64 * TN_KIB);
    assert_int_equal(count_survivors(t), survivors);
    assert_int_equal((*slot)->value, value);
}

static int leave_scopes_early(tn_thread *t, int way) {
    cell *outer = new_cell(t, 1);
    TN_ROOTS(t, outer);
    for (int i = 0; i < 2; i++) {
        cell *inner = new_cell(t, 2);
        TN_ROOTS(t, inner);
        assert_kept(t, &inner, 2, 2);
        if (way == 0) return way;
        if (way == 1) break;
        if (way == 2) goto done;
    }
done:
    assert_kept(t, &outer, 1, 1);
    return way;
}

TEST(a_scope_ends_by_any_path, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    for (int way = 0; way < 4; way++) {
        leave_scopes_early(t, way);
        assert_null(t->roots);
    }
}

#define EIGHT(v, n) \
    v[n], v[(n) + 1], v[(n) + 2], v[(n) + 3], v[(n) + 4], v[(n) + 5], v[(n) + 6], v[(n) + 7]

TEST(thirty_two_variables_may_be_rooted_and_rooted_again, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    cell *v[32] = {0};
    TN_ROOTS(t, EIGHT(v, 0), EIGHT(v, 8), EIGHT(v, 16), EIGHT(v, 24));
    TN_ROOTS(t, EIGHT(v, 4), v[4]);
    tn_root_source *again = tn_roots_add(t, v, 8);
    for (size_t i = 0; i < 32; i++) v[i] = new_cell(t, i);
    make_old(t);
    v[0] = NULL; /* so that the others slide */
    for (size_t i = 1; i < 32; i++) assert_kept(t, &v[i], i, 31);
    tn_roots_remove(t, again);
}

TEST(popping_a_frame_drops_those_after_it, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    cell *first = new_cell(t, 1), *slots[3] = {0};
    TN_PUSH_ROOTS(t, frame, first);
    tn_slots_frame array;
    tn_push_slots(t, &array, slots, 3);
    for (size_t i = 0; i < 3; i++) slots[i] = new_cell(t, i);
    assert_kept(t, &slots[2], 2, 4);
    array.count = 1;
    assert_kept(t, &first, 1, 2);
    TN_POP_ROOTS(t, frame);
    assert_int_equal(count_survivors(t), 0);
}

TEST(a_range_is_read_at_each_collection, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    cell **stack = NULL, **top = NULL, *small[1], *large[3];
    tn_root_source *source = tn_roots_add_range(t, &stack, &top);
    assert_int_equal(count_survivors(t), 0);
    top = stack = small;
    small[0] = new_cell(t, 1);
    top++;
    assert_kept(t, stack, 1, 1);
    large[0] = large[2] = small[0];
    stack = large;
    top = large + 1;
    large[1] = new_cell(t, 2);
    top++;
    assert_kept(t, &large[1], 2, 2);
    tn_roots_remove(t, source);
    tn_roots_remove(t, NULL);
    assert_int_equal(count_survivors(t), 0);
}

static void scan_one(void *slot, tn_visitor *visitor) { tn_visit(visitor, slot); }

TEST(registered_roots_and_handles_outlive_their_thread, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    cell *global = new_cell(t, 1), *scanned = new_cell(t, 2), *local = new_cell(t, 3);
    tn_root_source *sources[] = {tn_roots_add(t, &global, 1),
                                 tn_roots_add_scanner(t, scan_one, &scanned)};
    tn_handle *handle = tn_handle_new(t, new_cell(t, 4));
    TN_PUSH_ROOTS(t, dropped_by_detaching, local);
    tn_detach(t);
    t = f->t = tn_attach(f->heap);
    assert_kept(t, &global, 1, 3);
    assert_kept(t, &scanned, 2, 3);
    assert_int_equal(((cell *)tn_handle_get(handle))->value, 4);
    for (size_t i = 0; i < 2; i++) tn_roots_remove(t, sources[i]);
    tn_handle_set(t, handle, new_cell(t, 5));
    assert_kept(t, (cell **)handle, 5, 1);
    tn_handle_free(t, handle);
    tn_handle_free(t, NULL);
    tn_root_stack_free(t, NULL);
    assert_int_equal(count_survivors(t), 0);
}

TEST(calls_that_need_side_memory_fail_cleanly_without_it, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    cell *object = new_cell(t, 1);
    TN_ROOTS(t, object);
    plan_faults(&f->heap->memory.side_faults, 0, INT32_MAX);
    assert_null(tn_roots_add(t, &object, 1));
    cell **stack = NULL, **top = NULL;
    assert_null(tn_roots_add_range(t, &stack, &top));
    assert_null(tn_roots_add_scanner(t, scan_one, &object));
    assert_null(tn_handle_new(t, object));
    assert_null(tn_root_stack_new(t, NULL, 0));
    assert_null(tn_layout_create(t, &(tn_layout_spec){.size = 8}));
    assert_false(tn_pin(t, object));
    assert_false(tn_finalizer_set(t, object, count_finalization, NULL));
    assert_int_equal(stats_of(t).pauses, 0);
    plan_faults(&f->heap->memory.side_faults, 0, 0);
    assert_kept(t, &object, 1, 1);
}

/* Returns a pointer `offset` bytes into a new object, and leaves no other. */
static TN_NOINLINE char *point_into_blob(tn_thread *t, size_t size, size_t offset) {
    return (char *)new_blob(t, size, 3) + offset;
}

TEST(an_interior_pointer_on_a_conservative_stack_keeps_its_object_in_place, ALL_MODES) {
    f->options.conservative_stacks = true;
    tn_thread *t = open_heap(f, "heap_max=16M");
    for (size_t size = 8; size < TN_MIB; size *= 8) {
        for (size_t offset = 0; offset <= size; offset += size / 2) {
            char *volatile inside = point_into_blob(t, size, offset);
            scrub_stack();
            for (int round = 0; round < 3; round++) {
                tn_collect(t, round == 1 ? TN_FULL : TN_MINOR);
                make_garbage(t, 256 * TN_KIB);
                new_blob(t, size, 4);
            }
            assert_true(blob_is_intact(inside - offset, size, 3));
        }
    }
}

/* Disguised, so that it does not pin the cell. */
static TN_NOINLINE uintptr_t address_of_middle(const cell *list, size_t length) {
    while (list->value > length / 2) list = list->next;
    return ~(uintptr_t)list;
}

TEST(a_conservative_heap_still_frees_and_moves_the_rest, EACH_MODE) {
    enum { LENGTH = 1000 };
    f->options.conservative_stacks = true;
    tn_thread *t = open_heap(f, "");
    cell *volatile list = new_list(t, LENGTH);
    volatile uintptr_t before = address_of_middle(list, LENGTH);
    make_garbage(t, 256 * TN_KIB);
    scrub_stack();
    tn_collect(t, TN_MINOR);
    if (mode_is(f, MOVING)) assert_int_not_equal(address_of_middle(list, LENGTH), before);
    assert_in_range(count_survivors(t), LENGTH, LENGTH + 20);
    assert_true(list_is_intact(list, LENGTH));
}
