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
    TEST(name, EACH_MODE) {                     \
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

TEST(the_hosts_fork_handler_may_wait_for_an_attached_thread, EACH_MODE) {
    assert_in_child(f, fork_with_host_handlers);
}

static bool pause_has_begun, region_has_begun, fork_is_over;

static void stay_until_fork_waits(const tn_event *event, void *data) {
    tn_heap *heap = ((fixture *)data)->heap;
    if (event->kind != TN_EVENT_PAUSE || TN_LOAD(pause_has_begun)) return;
    TN_STORE(pause_has_begun, true);
    for (bool waits = false; !waits; sched_yield()) {
        tn_world_lock(heap);
        waits = heap->world.held_still;
        tn_world_unlock(heap);
    }
}

/* A thread that is only napping could leave its region, and take a lock, as the fork is made. */
static void *block_after_pause(void *data) {
    tn_thread *t = tn_attach(((fixture *)data)->heap);
    REQUIRE(tn_collect(t, TN_MINOR));
    tn_blocking_begin(t);
    TN_STORE(region_has_begun, true);
    while (!TN_LOAD(fork_is_over)) sched_yield();
    REQUIRE(tn_state_of(tn_mutator_of(t)) == TN_BLOCKED);
    tn_blocking_end(t);
    tn_detach(t);
    return NULL;
}

/* The fork waits for the newer heap first, and meanwhile polls no other. */
static void *hold_fork_up(void *unused) {
    tn_thread *t = tn_attach(second_heap);
    TN_STORE(thread_is_ready, true);
    while (!TN_LOAD(region_has_begun)) sched_yield();
    tn_detach(t);
    return unused;
}

static void fork_in_anothers_pause(void *data) {
    fixture *f = data;
    alarm(SECONDS_TO_CALL_IT_DEADLOCK);
    f->options.on_event = stay_until_fork_waits;
    tn_thread *t = open_heap(f, "heap_max=8M");
    second_heap = create_heap(f, "heap_max=8M");
    tn_blocking_begin(t);
    pthread_t threads[] = {start_thread(block_after_pause, f, 0),
                           start_thread(hold_fork_up, NULL, 0)};
    while (!TN_LOAD(pause_has_begun) || !TN_LOAD(thread_is_ready)) sched_yield();
    pid_t child = fork();
    if (child == 0) _exit(0);
    TN_STORE(fork_is_over, true);
    assert_true(child > 0 && wait_for_child(child));
    join_threads(NULL, threads, TN_COUNT_OF(threads));
    tn_blocking_end(t);
    assert_true(tn_heap_destroy(second_heap));
}

TEST(a_thread_whose_pause_ends_while_fork_waits_stays_in_its_blocking_region, EACH_MODE) {
    assert_in_child(f, fork_in_anothers_pause);
}
