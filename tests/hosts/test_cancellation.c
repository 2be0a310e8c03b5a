/* Threads that are cancelled. Writing a log is a cancellation point, and happens with the world
 * stopped. Most of these threads cancel themselves, so the request is pending at every such point.
 */
#include "tests/support/harness.h"
#include <semaphore.h>
#include <unistd.h>

#define WATCHDOG_SECONDS 60
#define KEPT 1000

static const char *const reports[] = {"log=on", "trace=/dev/null", "stats=on",
                                      "snapshot=/dev/null; verify=on"};

typedef struct victim {
    fixture *fixture;
    const char *settings;
    sem_t is_blocking;
    bool reached_its_own_point;
} victim;

/* AddressSanitizer forgets the frames that are unwound only at a call that cannot return. */
TN_NOINLINE _Noreturn static void end_at_own_point(victim *self) {
    self->reached_its_own_point = true;
    pthread_testcancel();
    pthread_exit(NULL);
}

static void *allocate_while_cancelled(void *data) {
    victim *self = data;
    pthread_cancel(pthread_self());
    tn_thread *t = tn_attach(self->fixture->heap);
    REQUIRE(t);
    for (uint64_t pauses = stats_of(t).pauses; stats_of(t).pauses < pauses + 2;)
        make_garbage(t, 256 * TN_KIB);
    REQUIRE(tn_collect(t, TN_FULL));
    REQUIRE(!tn_new_bytes(t, stats_of(t).heap_max_bytes)); /* the moment for a snapshot */
    end_at_own_point(self);
}

static void *use_own_heap_while_cancelled(void *data) {
    victim *self = data;
    fixture own = *self->fixture;
    pthread_cancel(pthread_self());
    tn_heap *heap = create_heap(&own, self->settings);
    tn_thread *t = heap ? tn_attach(heap) : NULL;
    REQUIRE(t && tn_collect(t, TN_FULL));
    tn_detach(t);
    REQUIRE(tn_heap_destroy(heap));
    end_at_own_point(self);
}

static void *block_until_cancelled(void *data) {
    victim *self = data;
    tn_thread *t = tn_attach(self->fixture->heap);
    REQUIRE(t);
    make_garbage(t, 64 * TN_KIB);
    tn_blocking_begin(t);
    self->reached_its_own_point = true;
    sem_post(&self->is_blocking);
    for (;;) pause();
    return NULL;
}

static void outlive(fixture *f, void *(*run)(void *), const char *report) {
    char settings[128];
    (void)snprintf(settings, sizeof settings, "heap_max=32M; heap_min=1M; nursery=256K; %s",
                   report);
    tn_thread *t = open_heap(f, settings);
    cell *list = new_list(t, KEPT);
    TN_ROOTS(t, list);
    victim other = {.fixture = f, .settings = settings};
    REQUIRE(sem_init(&other.is_blocking, 0, 0) == 0);

    tn_blocking_begin(t);
    pthread_t thread = start_thread(run, &other, 0);
    if (run == block_until_cancelled) {
        REQUIRE(sem_wait(&other.is_blocking) == 0);
        tn_blocking_end(t);
        REQUIRE(tn_collect(t, TN_MINOR) && pthread_cancel(thread) == 0);
        REQUIRE(tn_collect(t, TN_FULL)); /* while it exits */
        tn_blocking_begin(t);
    }
    void *result;
    REQUIRE(pthread_join(thread, &result) == 0);
    tn_blocking_end(t);
    REQUIRE(result == PTHREAD_CANCELED && other.reached_its_own_point);
    REQUIRE(count_survivors(t) == KEPT && list_is_intact(list, KEPT));
    sem_destroy(&other.is_blocking);
}

/* Closing the heap shows that the thread was detached. */
static void outlive_with_each_report(void *data) {
    fixture *f = data;
    alarm(WATCHDOG_SECONDS);
    for (size_t i = 0; i < TN_COUNT_OF(reports); i++)
        outlive(f, *(void *(**)(void *))f->data, reports[i]);
}

static void assert_outlives(fixture *f, void *(*run)(void *)) {
    f->data = (void *)&run;
    assert_in_child(f, outlive_with_each_report);
    f->data = NULL;
}

TEST(a_thread_is_not_cancelled_inside_a_pause, ALL_MODES) {
    assert_outlives(f, allocate_while_cancelled);
}

TEST(a_thread_is_not_cancelled_while_it_makes_or_destroys_a_heap, EACH_MODE) {
    assert_outlives(f, use_own_heap_while_cancelled);
}

TEST(a_thread_may_be_cancelled_in_a_blocking_region, ALL_MODES) {
    assert_outlives(f, block_until_cancelled);
}
