/* Coroutines, each with a root stack of its own. */
#include "tests/support/harness.h"

enum { ROOTS_EACH = 10, RESUMPTIONS_EACH = 4 };

/* Checks the values of the last resumption, and replaces one. */
static void step(tn_thread *t, cell *volatile *slots, size_t id, size_t round) {
    for (size_t i = 0; i < ROOTS_EACH; i++) {
        size_t value = id * ROOTS_EACH + i;
        if (round) REQUIRE(slots[i]->value == value);
        if (!round || i == round) slots[i] = new_cell(t, value);
    }
    make_garbage(t, 512);
}

static void resume_in_random_order(fixture *f, size_t count,
                                   void (*resume)(fixture *f, size_t id, size_t round)) {
    size_t *order = calloc(count, sizeof *order);
    assert_non_null(order);
    for (size_t round = 0; round < RESUMPTIONS_EACH; round++) {
        random_order(&f->random, order, count);
        for (size_t i = 0; i < count; i++) resume(f, order[i], round);
        tn_collect(f->t, round % 2 ? TN_FULL : TN_MINOR);
    }
    free(order);
}

/* One whose frame is in malloc memory, as a compiler of async functions would make it. */
typedef struct stackless {
    tn_root_stack *roots;
    tn_slots_frame frame;
    cell *slots[ROOTS_EACH];
} stackless;

static void resume_stackless(fixture *f, size_t id, size_t round) {
    stackless *self = (stackless *)f->data + id;
    if (!round) REQUIRE(self->roots = tn_root_stack_new(f->t, NULL, 0));
    REQUIRE(tn_root_stack_switch(f->t, self->roots) == NULL);
    if (!round) tn_push_slots(f->t, &self->frame, self->slots, ROOTS_EACH);
    step(f->t, self->slots, id, round);
    REQUIRE(tn_root_stack_switch(f->t, NULL) == self->roots);
}

TEST(suspended_coroutines_keep_their_values, EACH_MODE) {
    enum { COUNT = 10000 };
    tn_thread *t = open_heap(f, "");
    stackless *all = f->data = calloc(COUNT, sizeof *all);
    assert_non_null(all);
    resume_in_random_order(f, COUNT, resume_stackless);
    assert_int_equal(count_survivors(t), COUNT * ROOTS_EACH);
    for (size_t i = 0; i < COUNT; i++) tn_root_stack_free(t, all[i].roots);
    assert_int_equal(count_survivors(t), 0);
    free(all);
}

/* musl has no makecontext, and AddressSanitizer cannot follow it. */
#if defined(__GLIBC__) && !SANITIZED
#include <ucontext.h>

typedef struct stackful {
    tn_root_stack *roots;
    ucontext_t context;
    char stack[64 * TN_KIB];
} stackful;

static ucontext_t scheduler;
static fixture *starting_fixture;
static size_t starting_id;

static void run_stackful(void) {
    fixture *f = starting_fixture;
    size_t id = starting_id;
    cell *slots[ROOTS_EACH] = {0};
    tn_slots_frame frame;
    if (!f->options.conservative_stacks) tn_push_slots(f->t, &frame, slots, ROOTS_EACH);
    for (size_t round = 0;; round++) {
        step(f->t, slots, id, round);
        tn_root_stack_switch(f->t, NULL);
        swapcontext(&((stackful *)f->data)[id].context, &scheduler);
    }
}

static void prepare_stackful(fixture *f, stackful *self) {
    REQUIRE(self->roots = tn_root_stack_new(f->t, self->stack, sizeof self->stack));
    REQUIRE(getcontext(&self->context) == 0);
    self->context.uc_stack = (stack_t){.ss_sp = self->stack, .ss_size = sizeof self->stack};
    makecontext(&self->context, run_stackful, 0);
}

static void resume_stackful(fixture *f, size_t id, size_t round) {
    stackful *self = (stackful *)f->data + id;
    if (!round) prepare_stackful(f, self);
    starting_fixture = f;
    starting_id = id;
    tn_root_stack_switch(f->t, self->roots);
    swapcontext(&scheduler, &self->context);
}

TEST(coroutines_with_c_stacks_keep_their_values, EACH_MODE) {
    enum { COUNT = 500 };
    for (int conservative = 0; conservative < 2; conservative++) {
        f->options.conservative_stacks = conservative;
        tn_thread *t = open_heap(f, "nursery=64K; heap_min=0; growth=1.5");
        stackful *all = f->data = calloc(COUNT, sizeof *all);
        assert_non_null(all);
        cell *list = new_list(t, 100);
        TN_ROOTS(t, list);
        resume_in_random_order(f, COUNT, resume_stackful);
        assert_true(list_is_intact(list, 100));
        for (size_t i = 0; i < COUNT; i++) tn_root_stack_free(t, all[i].roots);
        free(all);
    }
}
#endif
