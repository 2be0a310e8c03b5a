/* A call that is used wrongly is named in a message, does nothing, and fails. */
#include "tests/support/harness.h"

/* Makes the call, which must fail and be reported under its own name. */
#define assert_refused(f, function, ...)     \
    do {                                     \
        assert_false(function(__VA_ARGS__)); \
        assert_misuse(f, #function);         \
    } while (0)
#define assert_ignored(f, function, ...) \
    do {                                 \
        function(__VA_ARGS__);           \
        assert_misuse(f, #function);     \
    } while (0)

static void visit_nothing(void *data, tn_visitor *visitor) { (void)data, (void)visitor; }
static void walk_nothing(void *object, size_t size, void *data) {
    (void)object, (void)size, (void)data;
}

TEST(a_blocked_thread_may_not_use_the_heap, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    cell *object = new_cell(t, 1);
    tn_handle *handle = tn_handle_new(t, object);
    tn_root_source *source = tn_roots_add(t, &object, 1);
    tn_root_stack *stack = tn_root_stack_new(t, NULL, 0);
    assert_true(tn_pin(t, object));
    tn_blocking_begin(t);
    assert_refused(f, tn_new, t, &cell_type);
    assert_contains(f->misuse, "blocking region");
    assert_refused(f, tn_new_immobile, t, &cell_type, 0, 0);
    assert_refused(f, tn_new_weak, t, object, NULL);
    assert_refused(f, tn_collect, t, TN_FULL);
    assert_refused(f, tn_idle, t, 1000);
    assert_refused(f, tn_pin, t, object);
    assert_ignored(f, tn_unpin, t, object);
    assert_refused(f, tn_identity_hash, t, object);
    assert_refused(f, tn_finalizer_set, t, object, count_finalization, NULL);
    assert_refused(f, tn_finalizer_cancel, t, object);
    assert_refused(f, tn_run_finalizers, t);
    assert_refused(f, tn_run_one_finalizer, t);
    assert_ignored(f, tn_layout_release, t, &cell_type);
    assert_contains(f->misuse, "blocking region");
    assert_refused(f, tn_handle_new, t, NULL);
    assert_ignored(f, tn_handle_set, t, handle, NULL);
    assert_ignored(f, tn_handle_free, t, handle);
    assert_refused(f, tn_roots_add, t, &object, 1);
    assert_refused(f, tn_roots_add_range, t, &object, &object);
    assert_refused(f, tn_roots_add_scanner, t, visit_nothing, NULL);
    assert_ignored(f, tn_roots_remove, t, source);
    assert_refused(f, tn_root_stack_new, t, NULL, 0);
    assert_ignored(f, tn_root_stack_switch, t, stack);
    assert_ignored(f, tn_root_stack_free, t, stack);
    assert_refused(f, tn_walk, t, walk_nothing, NULL);
    assert_refused(f, tn_verify, t, NULL);
    assert_ignored(f, tn_no_collect_begin, t);
    assert_ignored(f, tn_external_memory, t, 1);
    assert_ignored(f, tn_detach, t);
    assert_ignored(f, tn_safepoint, t);
    assert_ignored(f, tn_blocking_begin, t);
    tn_blocking_end(t);
    assert_int_equal(count_survivors(t), 1);
    assert_ptr_equal(tn_handle_get(handle), object);
    tn_roots_remove(t, source);
}

static void allocate_in_pause(const tn_event *event, void *data) {
    fixture *f = data;
    if (event->kind == TN_EVENT_PAUSE) REQUIRE(!tn_new(f->t, &cell_type));
}

TEST(a_callback_may_not_allocate_in_a_pause, EACH_MODE) {
    f->options.on_event = allocate_in_pause;
    tn_thread *t = open_heap(f, "");
    new_cell(t, 0);
    tn_collect(t, TN_FULL);
    assert_misuse(f, "in a pause");
}

TEST(an_end_needs_a_beginning, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    assert_ignored(f, tn_blocking_end, t);
    assert_ignored(f, tn_no_collect_end, t);
    cell *object = new_cell(t, 0);
    assert_ignored(f, tn_unpin, t, object);
    assert_true(tn_pin(t, object));
    tn_unpin(t, object);
    assert_ignored(f, tn_unpin, t, object);
    assert_contains(f->misuse, "not pinned");
    assert_int_equal(count_survivors(t), 0);
}

TEST(a_heap_with_threads_attached_is_not_destroyed, EACH_MODE) {
    size_t finalized = 0;
    tn_thread *t = open_heap(f, "");
    cell *object = new_cell(t, 1);
    assert_true(tn_finalizer_set(t, object, count_finalization, &finalized));
    assert_refused(f, tn_heap_destroy, f->heap);
    assert_true(finalized == 0 && object->value == 1);
    close_heap(f);
}

TEST(impossible_arguments_are_refused, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    cell *object = new_cell(t, 0);
    assert_refused(f, tn_pin, t, NULL);
    assert_ignored(f, tn_unpin, t, NULL);
    assert_refused(f, tn_identity_hash, t, NULL);
    assert_refused(f, tn_finalizer_set, t, NULL, count_finalization, NULL);
    assert_refused(f, tn_finalizer_set, t, object, NULL, NULL);
    assert_refused(f, tn_finalizer_cancel, t, NULL);
    assert_refused(f, tn_roots_add, t, NULL, 1);
    assert_refused(f, tn_roots_add_range, t, &object, NULL);
    assert_refused(f, tn_roots_add_range, t, &object, &object);
    assert_refused(f, tn_roots_add_scanner, t, NULL, NULL);
    assert_refused(f, tn_new_immobile, t, &cell_type, 0, 24);
    assert_refused(f, tn_new_immobile, t, &cell_type, 0, 8192);
    assert_refused(f, tn_collect, t, (tn_collection)7);
    assert_ignored(f, tn_external_memory, t, -1);
    assert_refused(f, tn_weak_key, t, NULL);
    assert_refused(f, tn_weak_value, t, (tn_weak *)object);
    assert_ignored(f, tn_weak_set_value, t, (tn_weak *)object, NULL);
    assert_null(tn_new_array(t, &cell_type, 1));
    assert_misuse(f, "no tail");
}

TEST(an_object_argument_may_not_carry_its_tag, EACH_MODE) {
    const uintptr_t box = 0xfffc000000000000;
    const struct {
        tn_values values;
        uintptr_t tag;
    } cases[] = {{tn_low_tags(3, 1 << 5), 5}, {tn_nan_boxes(box, box), box}};
    for (size_t i = 0; i < TN_COUNT_OF(cases); i++) {
        f->options.values = cases[i].values;
        tn_thread *t = open_heap(f, "");
        void *tagged = (void *)((uintptr_t)new_cell(t, 0) | cases[i].tag);
        assert_refused(f, tn_pin, t, tagged);
        assert_contains(f->misuse, "without its tag");
        assert_ignored(f, tn_unpin, t, tagged);
        assert_refused(f, tn_identity_hash, t, tagged);
        assert_refused(f, tn_finalizer_set, t, tagged, count_finalization, NULL);
        assert_refused(f, tn_finalizer_cancel, t, tagged);
        void *weak = (void *)((uintptr_t)tn_new_weak(t, tagged, NULL) | cases[i].tag);
        assert_refused(f, tn_weak_key, t, weak);
        assert_refused(f, tn_weak_value, t, weak);
        assert_ignored(f, tn_weak_set_value, t, weak, NULL);
        assert_int_equal(count_survivors(t), 0);
    }
}

TEST(a_layout_is_released_once_and_only_to_the_heap_that_made_it, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    tn_layout_release(t, NULL);
    assert_int_equal(f->misuses, 0);
    assert_ignored(f, tn_layout_release, t, &cell_type);
    const tn_layout *layout = tn_layout_create(t, &(tn_layout_spec){.name = "point", .size = 8});

    tn_heap *other_heap = create_heap(f, "");
    tn_thread *other = tn_attach(other_heap);
    assert_ignored(f, tn_layout_release, other, layout);
    tn_detach(other);
    assert_true(tn_heap_destroy(other_heap));

    tn_layout_release(t, layout);
    assert_int_equal(f->misuses, 0);
    assert_ignored(f, tn_layout_release, t, layout);
    assert_contains(f->misuse, "point");
}

TEST(an_invalid_layout_is_refused_with_the_reason, ONCE) {
    static const tn_field fields[] = {{"a", 0, 2}, {"b", 8, 1}, {"odd", 4, 1}, {"none", 0, 0}};
    const struct {
        tn_layout_spec spec;
        const char *reason;
    } cases[] = {
        {{.size = 8, .field_count = 1}, "NULL"},
        {{.size = (size_t)1 << 32}, "2 GiB"},
        {{.size = 8, .fields = fields, .field_count = 1}, "within the size"},
        {{.size = 16, .fields = fields, .field_count = 2}, "overlap"},
        {{.size = 16, .fields = fields + 2, .field_count = 1}, "multiple of 8"},
        {{.size = 16, .fields = fields + 3, .field_count = 1}, "at least 1"},
        {{.size = 16, .fields = fields, .field_count = 1, .trace = visit_nothing}, "trace"},
        {{.trace = visit_nothing}, "empty"},
        {{.tail = (tn_tail)9}, "tn_tail"},
        {{.tail = TN_TAIL_DATA}, "element_size"},
        {{.size = 4, .tail = TN_TAIL_REFS}, "multiple of 8"},
        {{.tail = TN_TAIL_STRUCTS}, "element layout"},
        {{.tail = TN_TAIL_STRUCTS, .element = &tn_refs_layout}, "element layout"},
    };
    tn_thread *t = open_heap(f, "");
    assert_refused(f, tn_layout_create, t, NULL);
    for (size_t i = 0; i < TN_COUNT_OF(cases); i++) {
        assert_refused(f, tn_layout_create, t, &cases[i].spec);
        assert_contains(f->misuse, cases[i].reason);
    }
}

static void *switch_to_taken_stack(void *data) {
    fixture *f = data;
    tn_root_stack_switch(tn_attach(f->heap), f->data);
    return NULL;
}

TEST(a_current_root_stack_cannot_be_freed_or_shared, ONCE) {
    tn_thread *t = open_heap(f, "");
    tn_root_stack *stack = f->data = tn_root_stack_new(t, NULL, 0);
    tn_root_stack_switch(t, stack);
    assert_ignored(f, tn_root_stack_free, t, stack);
    pthread_t other = start_thread(switch_to_taken_stack, f, 0);
    join_threads(t, &other, 1);
    assert_misuse(f, "another thread");
    assert_ptr_equal(tn_root_stack_switch(t, NULL), stack);

    f->options.conservative_stacks = true;
    assert_refused(f, tn_root_stack_new, open_heap(f, ""), NULL, 0);
}

static void *detach_for_another(void *t) {
    tn_detach(t);
    return NULL;
}

TEST(a_thread_cannot_detach_another, ONCE) {
    tn_thread *t = open_heap(f, "");
    pthread_t other = start_thread(detach_for_another, t, 0);
    join_threads(t, &other, 1);
    assert_misuse(f, "tn_detach");
    assert_ptr_equal(tn_current_thread(f->heap), t);
}

static void misuse_without_a_callback(void *data) {
    fixture *f = data;
    f->options.on_misuse = NULL;
    tn_blocking_end(open_heap(f, ""));
}

TEST(misuse_goes_to_stderr_by_default, ONCE) {
    child_result result = assert_in_child(f, misuse_without_a_callback);
    assert_contains(result.output, "tenure: tn_blocking_end: ");
}
