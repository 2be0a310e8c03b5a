/* Allocation, barrier and poll as machine code, emitted from tn_jit_describe alone. */
#include "tests/api/assembler.h"
#include "tests/support/harness.h"

typedef void *allocate_fn(tn_thread *t);
typedef void store_fn(tn_thread *t, void *object, void *slot, void *value);
typedef void poll_fn(tn_thread *t);

static allocate_fn *emit_allocation(assembler *a, const tn_jit_info *jit, const tn_layout *layout,
                                    size_t length) {
    void *entry = a->next;
    size_t payload =
        tn_round_up(layout->size + length * layout->element_size, jit->object_alignment);
    REQUIRE(length <= jit->inline_length_max);
    emit_load(a, TEMP0, ARG0, jit->cursor_offset);
    emit_constant(a, TEMP1, layout->element_size ? jit->array_header_size : jit->header_size);
    emit_add(a, TEMP0, TEMP1);
    emit_constant(a, TEMP1, payload);
    emit_add(a, TEMP1, TEMP0);
    emit_load(a, TEMP2, ARG0, jit->limit_offset);
    emit_constant(a, ARG1, (uintptr_t)layout);
    uint8_t *no_room = emit_branch_if_above(a, TEMP1, TEMP2);
    emit_store(a, TEMP1, ARG0, jit->cursor_offset);
    emit_store(a, ARG1, TEMP0, jit->header_offset);
    if (layout->element_size) {
        emit_constant(a, TEMP1, length << jit->length_shift | jit->length_tag);
        emit_store(a, TEMP1, TEMP0, jit->length_offset);
    }
    emit_constant(a, TEMP1, 0);
    for (size_t offset = 0; offset < payload; offset += TN_WORD)
        emit_store(a, TEMP1, TEMP0, (ptrdiff_t)offset);
    emit_return(a);
    emit_label(a, no_room);
    emit_constant(a, ARG2, length);
    emit_tail_call(a, (uintptr_t)jit->allocate);
    return (allocate_fn *)entry;
}

/* Stores and returns unless the byte in TEMP0 has a bit of `mask`; or, if not `wanted`, if it has.
 */
static void emit_plain_store_unless(assembler *a, uintptr_t mask, bool wanted) {
    emit_constant(a, TEMP1, mask);
    emit_and(a, TEMP0, TEMP1);
    emit_constant(a, TEMP1, !wanted);
    uint8_t *goes_on =
        wanted ? emit_branch_if_above(a, TEMP0, TEMP1) : emit_branch_if_above(a, TEMP1, TEMP0);
    emit_store(a, ARG3, ARG2, 0);
    emit_return(a);
    emit_label(a, goes_on);
}

static store_fn *emit_barrier(assembler *a, const tn_jit_info *jit) {
    void *entry = a->next;
    emit_load_byte(a, TEMP0, ARG1, jit->header_offset);
    emit_plain_store_unless(a, jit->barrier_mask, true);
    emit_load_byte(a, TEMP0, ARG1, jit->exempt_offset);
    emit_plain_store_unless(a, jit->exempt_mask, false);

    emit_constant(a, TEMP0, 0);
    emit_add(a, TEMP0, ARG3);
    emit_load(a, TEMP1, ARG0, jit->filter_base_offset);
    emit_subtract(a, TEMP0, TEMP1);
    emit_shift_right(a, TEMP0, (unsigned)jit->filter_shift);
    emit_load(a, TEMP1, ARG0, jit->filter_mask_offset);
    emit_and(a, TEMP0, TEMP1);
    emit_load(a, TEMP1, ARG0, jit->filter_offset);
    emit_add(a, TEMP0, TEMP1);
    emit_load_byte(a, TEMP0, TEMP0, 0);
    emit_plain_store_unless(a, jit->filter_bits, true);
    emit_tail_call(a, (uintptr_t)jit->write);
    return (store_fn *)entry;
}

static poll_fn *emit_poll(assembler *a, const tn_jit_info *jit) {
    void *entry = a->next;
    emit_load(a, TEMP0, ARG0, jit->cursor_offset);
    emit_load(a, TEMP1, ARG0, jit->limit_offset);
    uint8_t *wanted = emit_branch_if_above(a, TEMP0, TEMP1);
    emit_return(a);
    emit_label(a, wanted);
    emit_tail_call(a, (uintptr_t)jit->safepoint);
    return (poll_fn *)entry;
}

static size_t slow_allocations, slow_stores;

static void *count_allocation(tn_thread *t, const tn_layout *layout, size_t length) {
    slow_allocations++;
    return tn_jit_describe()->allocate(t, layout, length);
}

static void count_store(tn_thread *t, void *object, void *slot, uintptr_t value) {
    slow_stores++;
    tn_jit_describe()->write(t, object, slot, value);
}

/* Clang's check of indirect calls reads a signature that emitted functions do not have. */
#if defined(__clang__)
#pragma clang attribute push(__attribute__((no_sanitize("function"))), apply_to = function)
#endif

TEST(emitted_code_allocates_and_stores, ALL_MODES) {
    enum { LISTS = 20, ROUNDS = 200000 };
    tn_jit_info jit = *tn_jit_describe();
    jit.allocate = count_allocation;
    jit.write = count_store;
    slow_allocations = slow_stores = 0;
    assembler code = assembler_open();
    allocate_fn *allocate_cell = emit_allocation(&code, &jit, &cell_type, 0);
    allocate_fn *allocate_array = emit_allocation(&code, &jit, &tn_refs_layout, LISTS);
    store_fn *store = emit_barrier(&code, &jit);
    assembler_finish(&code);

    tn_thread *t = open_heap(f, "nursery=256K; heap_min=1M; growth=1.5");
    cell **lists = NULL;
    tn_frame **innermost = (tn_frame **)((char *)t + jit.roots_offset);
    struct {
        tn_frame link;
        void *address;
    } frame = {{*innermost, 1}, &lists};
    *innermost = &frame.link;
    lists = allocate_array(t);
    for (size_t i = 0; i < ROUNDS; i++) {
        cell *head = allocate_cell(t);
        REQUIRE(!head->next && !head->value);
        head->value = i / LISTS;
        store(t, head, &head->next, lists[i % LISTS]);
        store(t, lists, &lists[i % LISTS], head);
        if (i % 4 == 0) REQUIRE(tn_length(allocate_array(t)) == LISTS);
    }
    assert_at_least(stats_of(t).pauses, 2);
    assert_int_equal(count_survivors(t), 1 + ROUNDS);
    for (size_t i = 0; i < LISTS; i++) assert_true(list_is_intact(lists[i], ROUNDS / LISTS));
    assert_ptr_equal(*(tn_word *)((char *)lists + jit.header_offset) & jit.layout_mask,
                     &tn_refs_layout);
    if (mode_is(f, GENERATIONAL)) {
        assert_in_range(slow_allocations, 1, ROUNDS / 20);
        assert_in_range(slow_stores, 1, ROUNDS / 20);
        size_t before = slow_stores;
        store(t, lists, &lists[0], lists[1]);
        assert_int_equal(slow_stores, before);
    }
    *innermost = frame.link.previous;
    assembler_close(&code);
}

static void *collect_and_say_so(void *data) {
    fixture *f = data;
    tn_thread *t = tn_attach(f->heap);
    tn_collect(t, TN_FULL);
    TN_STORE(*(bool *)f->data, true);
    tn_detach(t);
    return NULL;
}

TEST(an_emitted_poll_lets_another_thread_collect, EACH_MODE) {
    assembler code = assembler_open();
    poll_fn *poll = emit_poll(&code, tn_jit_describe());
    assembler_finish(&code);
    tn_thread *t = open_heap(f, "");
    bool collected = false;
    f->data = &collected;
    pthread_t collector = start_thread(collect_and_say_so, f, 0);
    while (!TN_LOAD(collected)) poll(t);
    join_threads(t, &collector, 1);
    assert_int_equal(stats_of(t).full_collections, 1);
    assembler_close(&code);
}

#if defined(__clang__)
#pragma clang attribute pop
#endif
