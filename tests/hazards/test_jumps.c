/* Jumps that leave a TN_ROOTS scope without its clean-up. See also jumps_past_roots.c. */
#include "tests/support/harness.h"

#ifndef __clang__ /* which refuses to compile them */
#pragma GCC diagnostic ignored "-Wpedantic"
#pragma GCC diagnostic ignored "-Wpragmas"
#pragma GCC diagnostic ignored "-Wdangling-pointer"

enum { ALLOCATE, HALT };

TN_NOINLINE static void interpret(tn_thread *t, const volatile int *code) {
    static void *const operations[] = {[ALLOCATE] = &&allocate, [HALT] = &&halt};
    goto *operations[*code++];
allocate: {
    cell *made = new_cell(t, 0);
    TN_ROOTS(t, made);
    tn_safepoint(t);
    goto *operations[*code++];
}
halt:;
}

static void reenter_the_scope(void *f) {
    interpret(open_heap(f, ""), (const int[]){ALLOCATE, ALLOCATE, HALT});
}

TEST(a_scope_that_a_computed_goto_left_is_named_when_it_is_entered_again, ONCE) {
    f->options.on_misuse = NULL;
    child_result result = run_in_child(reenter_the_scope, f);
    assert_false(result.succeeded);
    assert_contains(result.output, "test_jumps.c:");
    assert_contains(result.output, "computed goto");
}

TN_NOINLINE static void interpret_from_depth(tn_thread *t) {
    void *frame = __builtin_alloca(TN_KIB);
    interpret(t, (const int[]){ALLOCATE, HALT});
    __asm__ volatile("" : : "r"(frame) : "memory");
}

static void collect_after_returning(void *f) {
    tn_thread *t = open_heap(f, "");
    interpret_from_depth(t);
    tn_collect(t, TN_MINOR);
}

TEST(a_scope_that_a_computed_goto_left_is_named_by_the_next_collection, ONCE) {
    if (UNDER_ASAN) skip(); /* the frame may be on its fake stack */
    f->options.on_misuse = NULL;
    child_result result = run_in_child(collect_after_returning, f);
    assert_false(result.succeeded);
    assert_contains(result.output, "a function that has returned");
}
#endif
