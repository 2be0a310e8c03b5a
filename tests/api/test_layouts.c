/* Layouts, the encodings of values, and what a new object looks like. */
#include "tests/support/harness.h"

static const int class_data = 42;

typedef struct instance {
    double weight;
    cell *owner;
    cell *parts[2];
    uint32_t digits[];
} instance;
TN_LAYOUT(static, instance_type, &class_data, TN_DATA_TAIL(instance, digits), owner, parts);

TEST(an_object_leads_to_its_layout_and_class_data, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    instance *object = tn_new_array(t, &instance_type, 3);
    TN_ROOTS(t, object);
    assert_true(tn_pin(t, object));
    tn_identity_hash(t, object);
    make_old(t);
    assert_ptr_equal(tn_layout_of(object)->data, &class_data);
    assert_string_equal(tn_layout_of(object)->name, "instance");
    assert_int_equal(tn_layout_of(object)->size, offsetof(instance, digits));
    assert_int_equal(tn_length(object), 3);
    assert_int_equal(tn_length(tn_new(t, &instance_type)), 0);
    assert_ptr_equal(tn_layout_of(tn_new_refs(t, 0)), &tn_refs_layout);
    assert_ptr_equal(tn_layout_of(tn_new_bytes(t, 0)), &tn_bytes_layout);
}

TEST(an_object_costs_one_hidden_word_or_two_with_a_tail, MOVING) {
    tn_thread *t = open_heap(f, "");
    new_list(t, 1000);
    tn_new_bytes(t, 9);
    assert_int_equal(stats_of(t).allocated_bytes, 1000 * (8 + sizeof(cell)) + 16 + 16);
}

TEST(a_run_time_layout_copies_its_spec, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    char name[] = "point", field_name[] = "label";
    tn_field fields[] = {{field_name, 16, 1}, {NULL, 0, 1}};
    tn_layout_spec spec = {.name = name,
                           .data = &class_data,
                           .size = 24,
                           .fields = fields,
                           .field_count = 2,
                           .tail = TN_TAIL_DATA,
                           .element_size = 3};
    const tn_layout *layout = tn_layout_create(t, &spec);
    name[0] = field_name[0] = '?';
    memset(fields, 0xff, sizeof fields);
    assert_string_equal(layout->name, "point");
    assert_string_equal(layout->fields[1].name, "label");
    assert_ptr_equal(layout->data, &class_data);
    assert_int_equal(stats_of(t).pauses, 0);

    cell **point = tn_new_array(t, layout, 5);
    TN_ROOTS(t, point);
    TN_WRITE_AT(t, point, 2, new_cell(t, 7));
    cell *unreferenced = new_cell(t, 8);
    point[1] = unreferenced;
    assert_int_equal(count_survivors(t), 2);
    assert_true(point[2]->value == 7 && point[1] == unreferenced);
}

TEST(reused_memory_is_zeroed_at_every_size, ALL_MODES) {
    tn_thread *t = open_heap(f, "heap_max=8M");
    for (int round = 0; round < 3; round++) {
        for (size_t size = 1; size < TN_MIB; size += 1 + size / 4) {
            for (int immobile = 0; immobile < 2; immobile++) {
                unsigned char *bytes = immobile ? tn_new_immobile(t, &tn_bytes_layout, size, 0)
                                                : tn_new_bytes(t, size);
                assert_true(bytes && (uintptr_t)bytes % 8 == 0 && tn_length(bytes) == size);
                assert_true(!bytes[0] && memcmp(bytes, bytes + 1, size - 1) == 0);
                memset(bytes, 0xff, size);
            }
        }
    }
}

TEST(empty_objects_are_distinct, ALL_MODES) {
    enum { COUNT = 40000 }; /* enough that some end where a region does */
    tn_thread *t = open_heap(f, "");
    const tn_layout *empty = tn_layout_create(t, &(tn_layout_spec){0});
    void **all = tn_new_refs(t, COUNT);
    TN_ROOTS(t, all);
    for (size_t i = 0; i < COUNT; i++) TN_WRITE_AT(t, all, i, tn_new(t, empty));
    make_old(t);
    assert_int_equal(count_survivors(t), 1 + COUNT);
    for (size_t i = 1; i < COUNT; i++)
        REQUIRE(all[i] != all[i - 1] && tn_layout_of(all[i]) == empty);
}

TEST(immobile_objects_take_every_alignment_and_are_freed, ALL_MODES) {
    tn_thread *t = open_heap(f, "");
    for (size_t alignment = 1; alignment <= 4096; alignment *= 2) {
        for (size_t size = 0; size < TN_MIB; size = size * 17 + 8) {
            void *object = tn_new_immobile(t, &tn_bytes_layout, size, alignment), *address = object;
            TN_ROOTS(t, object);
            assert_true(object && (uintptr_t)object % tn_max(alignment, 8) == 0);
            assert_int_equal(count_survivors(t), 1);
            assert_ptr_equal(object, address);
        }
    }
}

static void assert_only_references_follow(fixture *f, tn_word reference_tag, tn_word other_tag) {
    tn_thread *t = open_heap(f, "");
    static cell outside;
    tn_word target = (tn_word)new_cell(t, 7) | reference_tag;
    tn_word lookalike = (tn_word)new_cell(t, 8) | other_tag, lookalike_before = lookalike;
    tn_word foreign = (tn_word)&outside | reference_tag, target_before = target;
    TN_ROOTS(t, target, lookalike, foreign);
    tn_collect(t, TN_MINOR);
    assert_int_equal(count_survivors(t), 1);
    tn_word mask = f->options.values.address_mask;
    assert_true((target & ~mask) == reference_tag && ((cell *)(target & mask))->value == 7);
    assert_true(lookalike == lookalike_before && foreign == ((tn_word)&outside | reference_tag));
    if (mode_is(f, GENERATIONAL)) assert_int_not_equal(target, target_before);
}

TEST(references_keep_their_tags_and_immediates_are_left_alone, EACH_MODE) {
    for (tn_word tag = 0; tag < 8; tag++) {
        f->options.values = tn_low_tags(3, 1U << tag);
        assert_only_references_follow(f, tag, tag ^ 5);
    }
    const tn_word box = 0xfffc000000000000;
    f->options.values = tn_nan_boxes(box, box);
    assert_only_references_follow(f, box, 0);
    f->options.values.plain_pointers = true;
    assert_only_references_follow(f, 0, box >> 1);

    const tn_word quiet_nan = 0xfff8000000000000;
    for (tn_word tag = 0; tag < 8; tag++) {
        f->options.values = tn_nan_boxes(quiet_nan, quiet_nan);
        f->options.values.tag_mask = (tn_word)7 << 48;
        f->options.values.reference_tags = 1U << tag;
        assert_only_references_follow(f, quiet_nan | tag << 48, quiet_nan | (tag ^ 5) << 48);
    }
}

TEST(an_impossible_encoding_is_refused, ONCE) {
    const tn_values invalid[] = {
        tn_low_tags(4, 1),
        tn_low_tags(1, 0),
        tn_low_tags(1, 1 << 2),
        tn_nan_boxes(UINT64_MAX << 40, 0),
        tn_nan_boxes(UINT64_MAX << 52, UINT64_MAX << 50),
        {.address_mask = ~(uint64_t)7, .tag_mask = 5, .reference_tags = 1}};
    for (size_t i = 0; i < TN_COUNT_OF(invalid); i++) {
        f->options.values = invalid[i];
        assert_null(create_heap(f, ""));
        assert_contains(f->error.message, "options.values");
    }
}
