/* The promises of plain and inner pointers, tn_base and tn_set_stack_base. */
#include "collectors/refcount/counts.h"
#include "tests/support/harness.h"

#define BOX 0xfffc000000000000

typedef struct named {
    cell *name;
    uint64_t value;
} named;
TN_STRUCT(named_type, named, TN_AS(TN_POINTER, name), value);

typedef struct slice {
    char *begin, *end;
} slice;
TN_STRUCT(slice_type, slice, TN_AS(TN_INNER, begin), TN_AS(TN_INNER, end));

static const size_t sizes[] = {
    0, 1, 24, 1000, TN_SMALL_MAX - 16, TN_SMALL_MAX + 8, 5 * TN_REGION_SIZE + 3};

static void churn(tn_thread *t) {
    tn_collect(t, TN_MINOR);
    make_garbage(t, 2 * TN_MIB);
    tn_collect(t, TN_MINOR);
}

TEST(a_plain_pointer_stands_beside_tagged_values, ALL_MODES) {
    const tn_values encodings[] = {tn_nan_boxes(BOX, BOX), tn_low_tags(3, 1 << 5),
                                   tn_offset_nan_boxes()};
    for (size_t i = 0; i < TN_COUNT_OF(encodings); i++) {
        f->options.values = encodings[i];
        tn_thread *t = open_heap(f, "verify=on");
        named *holder = tn_new(t, &named_type);
        TN_ROOTS_AS(t, TN_POINTER, holder);
        make_old(t);
        TN_WRITE(t, holder, name, new_cell(t, 1));
        TN_WRITE(t, holder, value, (uint64_t)tn_box(t, new_cell(t, 2)));
        churn(t);
        assert_int_equal(count_survivors(t), 3);
        assert_int_equal(holder->name->value, 1);
        assert_int_equal(((cell *)(holder->value & encodings[i].address_mask))->value, 2);
        assert_null(tn_box(t, NULL));
    }
}

TEST(a_root_follows_a_pointer_into_or_just_past_its_object, ALL_MODES) {
    tn_thread *t = open_heap(f, "verify=on");
    char *middle = NULL, *end = NULL;
    TN_ROOTS_AS(t, TN_INNER, middle, end);
    for (size_t i = 0; i < TN_COUNT_OF(sizes); i++) {
        size_t size = sizes[i];
        make_garbage(t, TN_KIB);
        middle = (char *)new_blob(t, size, 1) + size / 2;
        end = (char *)new_blob(t, size, 2) + size;
        (void)tn_identity_hash(t, end - size);
        churn(t);
        assert_int_equal(count_survivors(t), 2);
        assert_true(blob_is_intact(middle - size / 2, size, 1) &&
                    blob_is_intact(end - size, size, 2));
    }
}

TEST(an_old_slice_keeps_a_young_buffer_of_any_size, ALL_MODES) {
    tn_thread *t = open_heap(f, "");
    slice *view = tn_new(t, &slice_type);
    TN_ROOTS(t, view);
    make_old(t);
    for (size_t i = 0; i < TN_COUNT_OF(sizes); i++) {
        size_t size = sizes[i];
        TN_WRITE(t, view, end, (char *)new_blob(t, size, i) + size);
        churn(t);
        assert_non_null(new_blob(t, size, 99));
        assert_true(blob_is_intact(view->end - size, size, i));
        assert_int_equal(count_survivors(t), 2);
    }
}

typedef struct pointers {
    size_t count;
    char *items[];
} pointers;
TN_LAYOUT(static, pointers_type, NULL, TN_REFS_TAIL_AS(TN_INNER, pointers, items));

TEST(a_store_into_an_old_array_of_inner_pointers_is_remembered_by_itself, GENERATIONAL) {
    tn_thread *t = open_heap(f, "");
    pointers *array = tn_new_array(t, &pointers_type, 100000);
    TN_ROOTS(t, array);
    make_old(t);
    for (size_t i = 0; i < 10; i++) {
        uint64_t before = stats_of(t).remembered_scanned;
        TN_WRITE(t, array, items[2 * i], (char *)new_blob(t, 24, i) + 5);
        TN_WRITE(t, array, items[2 * i + 1], array->items[2 * i] + 19);
        tn_collect(t, TN_MINOR);
        assert_in_range(stats_of(t).remembered_scanned - before, 2, 20);
        assert_true(tn_verify(t, &f->error));
    }
    for (size_t i = 0; i < 10; i++)
        assert_true(blob_is_intact(array->items[2 * i + 1] - 24, 24, i));
}

TEST(moving_within_an_object_needs_no_barrier, ALL_MODES) {
    tn_thread *t = open_heap(f, "verify=on");
    slice *view = tn_new(t, &slice_type);
    TN_ROOTS(t, view);
    make_old(t);
    TN_WRITE(t, view, begin, new_blob(t, 10, 3));
    for (size_t i = 0; i < 10; i++) {
        view->begin++;
        tn_collect(t, i % 3 ? TN_MINOR : TN_FULL);
    }
    assert_true(blob_is_intact(view->begin - 10, 10, 3));
}

TEST(the_base_of_each_byte_is_its_object, ALL_MODES) {
    tn_thread *t = open_heap(f, "");
    char *object = NULL;
    TN_ROOTS(t, object);
    for (size_t i = 0; i < 3 * TN_COUNT_OF(sizes); i++) {
        size_t size = sizes[i / 3];
        object =
            i % 3 == 2 ? tn_new_immobile(t, &tn_bytes_layout, size, 64) : tn_new_bytes(t, size);
        if (i % 3 == 1) make_old(t);
        uint64_t pauses = stats_of(t).pauses;
        for (size_t offset = 0; offset <= size; offset += 1 + offset / 16)
            assert_ptr_equal(tn_base(t, object + offset), object);
        assert_ptr_equal(tn_base(t, object + size), object);
        assert_null(tn_base(t, object - 1));
        assert_null(tn_base(t, object + tn_round_up(size, TN_WORD) + 1));
        assert_int_equal(stats_of(t).pauses, pauses);
    }
    const void *elsewhere[] = {NULL,
                               f,
                               (void *)1,
                               (void *)UINTPTR_MAX,
                               (void *)f->heap->memory.base,
                               (void *)(f->heap->memory.base + f->heap->memory.size)};
    for (size_t i = 0; i < TN_COUNT_OF(elsewhere); i++) assert_null(tn_base(t, elsewhere[i]));
}

TEST(a_search_deep_in_a_buffer_leaves_a_hint_that_dies_with_it, REFCOUNT) {
    tn_thread *t = open_heap(f, "");
    char *buffer = tn_new_bytes(t, TN_MIB), *deep = buffer + TN_MIB - 1;
    assert_ptr_equal(tn_base(t, deep), buffer);
    const tn_object_map *map = &((tn_refcount *)f->heap->state)->map;
    assert_ptr_equal(map->hints[(((uintptr_t)deep - 1) >> TN_LEAF_SHIFT) % TN_MAP_HINTS], buffer);
    assert_ptr_equal(tn_base(t, deep), buffer);
    assert_null(tn_base(t, deep + 2 * TN_WORD));
    assert_int_equal(count_survivors(t), 0);
    assert_null(tn_base(t, deep));
}

TEST(no_base_is_found_in_what_dead_objects_left, MOVING) {
    tn_thread *t = open_heap(f, "");
    for (size_t i = 0; i < 5000; i++) memset(tn_new_bytes(t, 1000), 0xff, 1000);
    tn_collect(t, TN_MINOR);
    const char *last = tn_new_bytes(t, 8);
    for (size_t offset = 9; offset < 2 * TN_REGION_SIZE; offset += 501)
        assert_null(tn_base(t, last + offset));
}

/* musl has no makecontext, and the sanitizers cannot follow it. */
#if defined(__GLIBC__) && !SANITIZED
#include <ucontext.h>

static fixture *on_own_stack;
static char own_stack[256 * TN_KIB];

static void use_own_stack(void) {
    tn_thread *t = on_own_stack->t;
    tn_set_stack_base(t, own_stack + sizeof own_stack);
    cell *volatile list = new_list(t, 1000);
    churn(t);
    tn_collect(t, TN_FULL);
    on_own_stack->data = list_is_intact(list, 1000) ? t : NULL;
}

TEST(a_host_gives_the_base_of_its_own_stack, EACH_MODE) {
    f->options.conservative_stacks = true;
    tn_thread *t = open_heap(f, "");
    ucontext_t host, guest;
    assert_int_equal(getcontext(&guest), 0);
    guest.uc_stack = (stack_t){.ss_sp = own_stack, .ss_size = sizeof own_stack};
    guest.uc_link = &host;
    on_own_stack = f;
    makecontext(&guest, use_own_stack, 0);
    assert_int_equal(swapcontext(&host, &guest), 0);
    tn_set_stack_base(t, __builtin_frame_address(0));
    assert_ptr_equal(f->data, t);
    tn_set_stack_base(t, NULL);
    assert_misuse(f, "tn_set_stack_base");
}
#endif
