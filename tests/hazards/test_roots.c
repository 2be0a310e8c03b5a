/* Roots in great numbers, and roots left by a jump. */
#include "tests/support/harness.h"

static uint64_t work_per_minor_with_handles(fixture *f, size_t count) {
    tn_thread *t = open_heap(f, "nursery=1M; promote_age=1");
    tn_handle **handles = calloc(count, sizeof(tn_handle *));
    size_t *order = calloc(count, sizeof *order);
    assert_true(handles && order);
    for (size_t i = 0; i < count; i++) REQUIRE(handles[i] = tn_handle_new(t, new_cell(t, i)));
    make_old(t);

    uint64_t work = work_done(t), minors = stats_of(t).minor_collections;
    make_garbage(t, 32 * TN_MIB);
    work = (work_done(t) - work) / tn_max(1, stats_of(t).minor_collections - minors);

    random_order(&f->random, order, count);
    uint64_t before_release = work_done(t);
    for (size_t i = 0; i < count; i++) {
        REQUIRE(((cell *)tn_handle_get(handles[order[i]]))->value == order[i]);
        tn_handle_free(t, handles[order[i]]);
    }
    assert_int_equal(count_survivors(t), 0);
    assert_at_most(work_done(t) - before_release, 4 * count + 4096);
    free(handles);
    free(order);
    return work;
}

TEST(handles_to_old_objects_add_no_minor_work, FOUR_MODES) {
    uint64_t with_many = work_per_minor_with_handles(f, 300000);
    if (mode_is(f, GENERATIONAL | REFCOUNT))
        assert_at_most(with_many, work_per_minor_with_handles(f, 10) + 16);
}

static TN_NOINLINE void recurse(tn_thread *t, size_t depth) {
    cell *mine = new_cell(t, depth);
    TN_ROOTS(t, mine);
    REQUIRE(tn_new_bytes(t, 100));
    if (depth) recurse(t, depth - 1);
    REQUIRE(mine->value == depth);
}

static void *recurse_on_thread(void *data) {
    fixture *f = data;
    tn_thread *t = tn_attach(f->heap);
    recurse(t, *(size_t *)f->data);
    tn_detach(t);
    return NULL;
}

/* Scanning the whole stack after each fixed amount of allocation would be quadratic. */
TEST(deep_recursion_takes_linear_work, FOUR_MODES) {
    for (size_t depth = 62500; depth <= (SANITIZED ? 250000 : 1000000); depth *= 4) {
        tn_thread *t = open_heap(f, "");
        f->data = &depth;
        pthread_t thread = start_thread(recurse_on_thread, f, depth * 512);
        join_threads(t, &thread, 1);
        assert_in_range(work_done(t), 1, 20 * depth);
    }
}

static TN_NOINLINE void descend_and_jump(tn_thread *t, int frames, jmp_buf *escape) {
    cell *inner = new_cell(t, 0);
    TN_ROOTS(t, inner);
    if (frames > 1) descend_and_jump(t, frames - 1, escape);
    if (frames == 1) longjmp(*escape, 1);
}

static TN_NOINLINE void catch_jump(tn_thread *t) {
    jmp_buf escape;
    tn_checkpoint mark = tn_roots_mark(t);
    if (!setjmp(escape)) descend_and_jump(t, 50, &escape);
    tn_roots_unwind(t, mark);
}

TEST(longjmp_keeps_outer_roots_and_drops_inner_ones, FOUR_MODES) {
    enum { JUMPS = 10000 };
    tn_thread *t = open_heap(f, "nursery=64K; heap_min=1M");
    cell *outer = NULL;
    TN_ROOTS(t, outer);
    for (size_t i = 0; i < JUMPS; i++) {
        catch_jump(t);
        grow_list(t, &outer, 1);
    }
    assert_int_equal(count_survivors(t), JUMPS);
    assert_true(list_is_intact(outer, JUMPS));
}
