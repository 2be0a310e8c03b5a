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

TEST(handles_to_old_objects_add_no_minor_work, EACH_MODE) {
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
TEST(deep_recursion_takes_linear_work, EACH_MODE) {
    for (size_t depth = 62500; depth <= (SANITIZED ? 250000 : 1000000); depth *= 4) {
        tn_thread *t = open_heap(f, "");
        f->data = &depth;
        pthread_t thread = start_thread(recurse_on_thread, f, depth * 512);
        join_threads(t, &thread, 1);
        assert_in_range(work_done(t), 1, 20 * depth);
    }
}

TEST(an_empty_array_of_slots_may_end_where_its_frame_begins, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    struct {
        cell *arguments[2];
        tn_slots_frame rest;
        uint64_t after;
    } call = {0};
    cell *outer = NULL;
    TN_ROOTS(t, outer);
    tn_push_slots(t, &call.rest, call.arguments + 2, 0);
    tn_collect(t, TN_MINOR);
    assert_int_equal(call.after, 0);
    outer = new_list(t, 10);
    tn_collect(t, TN_MINOR);
    assert_int_equal(count_objects(t), 10);
    assert_true(list_is_intact(outer, 10));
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

TEST(longjmp_keeps_outer_roots_and_drops_inner_ones, EACH_MODE) {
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

TEST(unwinding_closes_only_the_no_collect_scopes_opened_since_the_mark, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    tn_checkpoint outside = tn_roots_mark(t);
    tn_no_collect_begin(t);
    tn_checkpoint inside = tn_roots_mark(t);
    for (int depth = 0; depth < 3; depth++) tn_no_collect_begin(t);
    tn_roots_unwind(t, inside);
    assert_false(tn_collect(t, TN_FULL));
    tn_no_collect_end(t);
    assert_true(tn_collect(t, TN_FULL));

    for (int depth = 0; depth < 3; depth++) tn_no_collect_begin(t);
    tn_roots_unwind(t, outside);
    assert_true(tn_collect(t, TN_FULL));
}

typedef struct escape_route {
    jmp_buf target;
    size_t calls;
} escape_route;

static void jump_out_of_finalizer(tn_thread *t, void *object, void *data) {
    (void)object;
    escape_route *route = data;
    route->calls++;
    /* A jump that is caught within the finalizer does not end it. */
    catch_jump(t);
    REQUIRE(!tn_run_one_finalizer(t));
    descend_and_jump(t, 3, &route->target);
}

static TN_NOINLINE void run_finalizers_until_jump(tn_thread *t, escape_route *route) {
    tn_checkpoint mark = tn_roots_mark(t);
    if (!setjmp(route->target)) tn_run_finalizers(t);
    tn_roots_unwind(t, mark);
}

TEST(a_finalizer_that_leaves_by_longjmp_lets_the_others_run_later, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    escape_route route = {.calls = 0};
    for (size_t i = 0; i < 3; i++)
        assert_true(tn_finalizer_set(t, new_cell(t, i), jump_out_of_finalizer, &route));
    tn_collect(t, TN_FULL);
    for (size_t ran = 1; ran <= 3; ran++) {
        run_finalizers_until_jump(t, &route);
        assert_int_equal(route.calls, ran);
        assert_int_equal(count_survivors(t), 3 - ran);
    }
    assert_int_equal(tn_run_finalizers(t), 0);
}

enum { FIBER_SLOTS = 100 };

typedef struct fiber {
    cell **stack;
} fiber;

static void trace_fiber(void *object, tn_visitor *visitor) {
    cell **stack = ((fiber *)object)->stack;
    for (size_t i = 0; stack && i < FIBER_SLOTS; i++) tn_visit(visitor, &stack[i]);
}
TN_LAYOUT(static, fiber_type, NULL, TN_TRACED(fiber, trace_fiber));

/* The garbage between the cells makes each slide onto the former address of another. */
TEST(a_slot_that_is_both_a_root_and_an_objects_is_updated_once, ALL_MODES) {
    tn_thread *t = open_heap(f, "");
    cell *stack[FIBER_SLOTS] = {0};
    fiber *running = tn_new(t, &fiber_type);
    TN_ROOTS(t, running);
    running->stack = stack;
    tn_root_source *source = tn_roots_add(t, stack, FIBER_SLOTS);
    for (size_t i = 0; i < FIBER_SLOTS; i++) {
        new_cell(t, SIZE_MAX);
        TN_WRITE_SLOT(t, running, &stack[i], new_cell(t, i));
    }
    assert_int_equal(count_survivors(t), 1 + FIBER_SLOTS);
    for (size_t i = 0; i < FIBER_SLOTS; i++) assert_int_equal(stack[i]->value, i);
    TN_FILL(t, running, stack, FIBER_SLOTS, NULL);
    running->stack = NULL;
    tn_roots_remove(t, source);
}
