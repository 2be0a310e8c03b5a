/* When a released layout is freed, and when it is not. */
#include "tests/support/harness.h"

static const tn_layout *new_class(tn_thread *t) {
    static const tn_field next = {"next", offsetof(cell, next), 1};
    tn_layout_spec spec = {
        .name = "class", .size = sizeof(cell), .fields = &next, .field_count = 1};
    const tn_layout *layout = tn_layout_create(t, &spec);
    assert_non_null(layout);
    return layout;
}

/* Layouts count as outside memory, and these tests have no other. */
static size_t layout_bytes_after_collecting(fixture *f) {
    assert_true(tn_collect(f->t, TN_FULL));
    return f->heap->external.bytes;
}

TEST(a_layout_is_freed_once_it_is_released_and_has_no_object, ALL_MODES) {
    tn_thread *t = open_heap(f, "");
    const tn_layout *layout = new_class(t);
    size_t bytes = layout_bytes_after_collecting(f);
    assert_at_least(bytes, sizeof *layout);
    cell *object = tn_new(t, layout);
    TN_ROOTS(t, object);
    TN_WRITE(t, object, next, new_cell(t, 7));
    tn_layout_release(t, layout);
    for (int round = 0; round < 2; round++) {
        assert_int_equal(layout_bytes_after_collecting(f), bytes);
        assert_string_equal(tn_layout_of(object)->name, "class");
        assert_int_equal(object->next->value, 7);
    }
    object = NULL;
    assert_int_equal(layout_bytes_after_collecting(f), 0);
}

TEST(an_object_that_awaits_its_finalizer_keeps_its_layout, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    size_t calls = 0;
    const tn_layout *layout = new_class(t);
    assert_true(tn_finalizer_set(t, tn_new(t, layout), count_finalization, &calls));
    tn_layout_release(t, layout);
    assert_at_least(layout_bytes_after_collecting(f), sizeof *layout);
    assert_int_equal(tn_run_finalizers(t), 1);
    assert_int_equal(layout_bytes_after_collecting(f), 0);
}

TEST(an_element_layout_lasts_as_long_as_its_arrays_layout, ALL_MODES) {
    tn_thread *t = open_heap(f, "");
    const tn_layout *element = new_class(t);
    const tn_layout *layout =
        tn_layout_create(t, &(tn_layout_spec){.tail = TN_TAIL_STRUCTS, .element = element});
    size_t bytes = layout_bytes_after_collecting(f);
    tn_layout_release(t, element);
    assert_int_equal(layout_bytes_after_collecting(f), bytes);

    cell *array = tn_new_array(t, layout, 3);
    TN_ROOTS(t, array);
    cell *child = new_cell(t, 7);
    TN_WRITE_SLOT(t, array, &array[2].next, child);
    tn_layout_release(t, layout);
    assert_int_equal(layout_bytes_after_collecting(f), bytes);
    assert_int_equal(count_survivors(t), 2);
    assert_int_equal(array[2].next->value, 7);
    array = NULL;
    assert_int_equal(layout_bytes_after_collecting(f), 0);
}

/* Together they are several times the cap, and nothing here asks for a collection. */
TEST(short_lived_classes_fit_under_a_small_cap, EACH_MODE) {
    tn_thread *t = open_heap(f, "heap_max=8M");
    for (size_t i = 0; i < 200000; i++) {
        const tn_layout *layout = new_class(t);
        assert_non_null(tn_new(t, layout));
        tn_layout_release(t, layout);
    }
    assert_at_most(stats_of(t).peak_heap_bytes, 8 * TN_MIB);
    assert_int_equal(layout_bytes_after_collecting(f), 0);
}
