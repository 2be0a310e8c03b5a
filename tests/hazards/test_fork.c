/* A fork must not deadlock with a thread that needs a lock on its way to a safepoint. Each case
 * runs in a child, so that its heap is the first in the process and its fork handlers do not last.
 */
#include "runtime/heap/world.h"
#include "tests/support/harness.h"
#include <sched.h>
#include <unistd.h>

#define SECONDS_TO_CALL_IT_DEADLOCK 60

static tn_heap *second_heap;
static bool thread_is_ready;

static void fork_beside(fixture *f, void *(*run)(void *f)) {
    alarm(SECONDS_TO_CALL_IT_DEADLOCK);
    tn_thread *t = open_heap(f, "heap_max=8M");
    second_heap = create_heap(f, "heap_max=8M");
    pthread_t thread = start_thread(run, f, 0);
    while (!TN_LOAD(thread_is_ready)) sched_yield();
    pid_t child = fork();
    if (child == 0) _exit(!tn_collect(t, TN_FULL));
    assert_true(child > 0 && wait_for_child(child));
    join_threads(t, &thread, 1);
    assert_true(tn_heap_destroy(second_heap));
}

typedef void errand_fn(fixture *f);
static errand_fn *errand;

static void *run_errand_once_fork_waits(void *data) {
    fixture *f = data;
    tn_thread *t = tn_attach(f->heap);
    TN_STORE(thread_is_ready, true);
    while (!tn_poll_wanted(tn_mutator_of(t))) sched_yield();
    errand(f);
    tn_detach(t);
    return NULL;
}

static void fork_beside_errand(void *f) { fork_beside(f, run_errand_once_fork_waits); }

/* Defines a test whose body another thread runs while the fork waits for it. */
#define WHILE_FORK_WAITS(name)                  \
    static errand_fn name##_errand;             \
    TEST(name, FOUR_MODES) {                    \
        errand = name##_errand;                 \
        assert_in_child(f, fork_beside_errand); \
    }                                           \
    static void name##_errand(__attribute__((unused)) fixture *f)

WHILE_FORK_WAITS(a_thread_may_create_a_heap) {
    tn_heap *heap = create_heap(f, "heap_max=8M");
    REQUIRE(heap && tn_heap_destroy(heap));
}

WHILE_FORK_WAITS(a_thread_may_read_another_heaps_statistics) {
    REQUIRE(tn_get_stats(second_heap).heap_max_bytes == 8 * TN_MIB);
}

WHILE_FORK_WAITS(a_thread_may_attach_to_another_heap) {
    tn_thread *t = tn_attach(second_heap);
    REQUIRE(t);
    tn_detach(t);
}

WHILE_FORK_WAITS(a_thread_may_exit_the_process) { exit(EXIT_SUCCESS); }

static pthread_mutex_t host_lock = PTHREAD_MUTEX_INITIALIZER;
static bool host_wants_lock;

static void take_host_lock(void) {
    TN_STORE(host_wants_lock, true);
    pthread_mutex_lock(&host_lock);
}

static void drop_host_lock(void) { pthread_mutex_unlock(&host_lock); }

static void *end_blocking_with_host_lock(void *data) {
    tn_thread *t = tn_attach(((fixture *)data)->heap);
    tn_blocking_begin(t);
    pthread_mutex_lock(&host_lock);
    TN_STORE(thread_is_ready, true);
    while (!TN_LOAD(host_wants_lock)) sched_yield();
    tn_blocking_end(t);
    drop_host_lock();
    tn_detach(t);
    return NULL;
}

static void fork_with_host_handlers(void *f) {
    REQUIRE(pthread_atfork(take_host_lock, drop_host_lock, drop_host_lock) == 0);
    fork_beside(f, end_blocking_with_host_lock);
}

TEST(the_hosts_fork_handler_may_wait_for_an_attached_thread, FOUR_MODES) {
    assert_in_child(f, fork_with_host_handlers);
}
