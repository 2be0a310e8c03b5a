/* Every thread gets on, whatever the others keep doing. These count turns, never time. */
#include "runtime/heap/world.h"
#include "runtime/os/os.h"
#include "tests/support/harness.h"
#include <sched.h>

typedef struct crowd {
    tn_heap *heap;
    size_t failures, pauses, started;
    bool done;
} crowd;

TEST(a_loop_over_idle_ends_even_if_the_roots_take_all_its_time, EACH_MODE) {
    enum { ROOTS = 20000, LENGTH = 200000, MOST_CALLS = 20000 };
    static void *roots[ROOTS];
    tn_thread *t = open_heap(f, "workers=0; promote_age=0; heap_min=8M");
    assert_non_null(tn_roots_add(t, roots, ROOTS));
    cell *list = new_list(t, LENGTH);
    TN_ROOTS(t, list);
    size_t calls = 1;
    while (tn_idle(t, 1000)) assert_true(++calls < MOST_CALLS);
    if (mode_is(f, GENERATIONAL)) assert_at_least(calls, 2);
    assert_true(list_is_intact(list, LENGTH));
}

static void *allocate_in_short_scopes(void *data) {
    crowd *self = data;
    tn_thread *t = tn_attach(self->heap);
    REQUIRE(t);
    for (int round = 0; round < 200; round++) {
        tn_no_collect_begin(t);
        for (int i = 0; i < 32; i++) TN_ADD(self->failures, !tn_new_bytes(t, 1000));
        sched_yield(); /* so that the scopes overlap on any number of processors */
        tn_no_collect_end(t);
        tn_safepoint(t);
    }
    tn_detach(t);
    return NULL;
}

TEST(short_scopes_that_overlap_do_not_keep_collections_out, EACH_MODE) {
    pthread_t threads[8];
    tn_thread *t = open_heap(f, "heap_max=16M");
    crowd self = {.heap = f->heap};
    for (size_t i = 0; i < TN_COUNT_OF(threads); i++)
        threads[i] = start_thread(allocate_in_short_scopes, &self, 0);
    join_threads(t, threads, TN_COUNT_OF(threads));
    assert_int_equal(self.failures, 0);
}

static void *sleep_after_a_long_scope(void *data) {
    crowd *self = data;
    tn_thread *t = tn_attach(self->heap);
    REQUIRE(t);
    tn_no_collect_begin(t);
    TN_STORE(self->started, 1);
    while (TN_LOAD(self->started) == 1) sched_yield();
    tn_no_collect_end(t);
    tn_blocking_begin(t);
    TN_STORE(self->started, 3);
    while (!TN_LOAD(self->done)) sched_yield();
    tn_blocking_end(t);
    tn_detach(t);
    return NULL;
}

/* The first wait began so long ago that it gives up at once, and the second never would. */
TEST(a_long_scope_that_has_ended_does_not_keep_threads_from_waiting_for_others, ONCE) {
    tn_thread *t = open_heap(f, "workers=0");
    crowd self = {.heap = f->heap};
    pthread_t other = start_thread(sleep_after_a_long_scope, &self, 0);
    while (!TN_LOAD(self.started)) sched_yield();
    bool first = tn_world_outwait_scopes(tn_mutator_of(t), "the test", 0);
    TN_STORE(self.started, 2);
    while (TN_LOAD(self.started) != 3) sched_yield();
    bool second = tn_world_outwait_scopes(tn_mutator_of(t), "the test", TN_NO_DEADLINE / 2);
    TN_STORE(self.done, true);
    join_threads(t, &other, 1);
    assert_true(!first && second);
}

static void count_pause(const tn_event *event, void *data) {
    crowd *self = ((fixture *)data)->data;
    if (event->kind == TN_EVENT_PAUSE) TN_ADD(self->pauses, 1);
}

static void *collect_in_a_loop(void *data) {
    crowd *self = data;
    tn_thread *t = tn_attach(self->heap);
    REQUIRE(t);
    for (int i = 0; i < 100; i++) REQUIRE(tn_collect(t, TN_MINOR));
    TN_STORE(self->done, true);
    tn_detach(t);
    return NULL;
}

TEST(a_thread_that_collects_in_a_loop_gives_the_others_a_turn_each_time, EACH_MODE) {
    static crowd self;
    f->data = &self;
    f->options.on_event = count_pause;
    tn_thread *t = open_heap(f, "workers=0");
    self = (crowd){.heap = f->heap};
    pthread_t collector = start_thread(collect_in_a_loop, &self, 0);
    size_t longest_wait = 0;
    while (!TN_LOAD(self.done)) {
        size_t before = TN_LOAD(self.pauses);
        tn_safepoint(t);
        longest_wait = tn_max(longest_wait, TN_LOAD(self.pauses) - before);
    }
    join_threads(t, &collector, 1);
    assert_int_equal(longest_wait, 1);
}

/* It is outside a scope nearly always, but never at a safepoint. */
static void *poll_only_in_scopes(void *data) {
    enum { MOST_STOPS = 10000 };
    crowd *self = data;
    tn_thread *t = tn_attach(self->heap);
    REQUIRE(t);
    TN_STORE(self->started, 1);
    for (size_t stops = 0; !TN_LOAD(self->done) && stops < MOST_STOPS;) {
        if (TN_LOAD(t->limit)) continue;
        tn_no_collect_begin(t);
        tn_safepoint(t);
        tn_no_collect_end(t);
        uint64_t until = tn_os_now_ns() + TN_MILLISECOND / 10;
        while (tn_os_now_ns() < until) continue;
        stops++;
    }
    self->failures = !TN_LOAD(self->done);
    tn_detach(t);
    return NULL;
}

TEST(a_thread_whose_safepoints_are_all_in_scopes_does_not_hold_up_allocation, EACH_MODE) {
    tn_thread *t = open_heap(f, "heap_max=1G; heap_min=1M; nursery=1M");
    crowd self = {.heap = f->heap};
    pthread_t other = start_thread(poll_only_in_scopes, &self, 0);
    while (!TN_LOAD(self.started)) sched_yield();
    for (int i = 0; i < 32; i++) assert_non_null(tn_new_bytes(t, 60 * TN_KIB));
    TN_STORE(self.done, true);
    join_threads(t, &other, 1);
    assert_int_equal(self.failures, 0);
}
