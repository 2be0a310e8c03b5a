/* Threads that block, spin, vanish, fork and outnumber the cores. */
#include "runtime/os/os.h"
#include "tests/support/harness.h"
#include <semaphore.h>
#include <unistd.h>

typedef struct stage {
    tn_heap *heap;
    sem_t ready, go;
    bool stop;
    size_t rounds;
} stage;

static void set_stage(stage *s, tn_heap *heap) {
    *s = (stage){.heap = heap};
    sem_init(&s->ready, 0, 0);
    sem_init(&s->go, 0, 0);
}

static void wait_blocked(tn_thread *t, sem_t *semaphore) {
    tn_blocking_begin(t);
    while (sem_wait(semaphore)) continue;
    tn_blocking_end(t);
}

static void *sleep_with_a_list(void *data) {
    stage *s = data;
    tn_thread *t = tn_attach(s->heap);
    cell *list = new_list(t, 1000);
    TN_ROOTS(t, list);
    sem_post(&s->ready);
    wait_blocked(t, &s->go);
    REQUIRE(list_is_intact(list, 1000));
    return NULL;
}

TEST(a_blocked_thread_stalls_nobody, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    stage s;
    set_stage(&s, f->heap);
    pthread_t sleeper = start_thread(sleep_with_a_list, &s, 0);
    wait_blocked(t, &s.ready);
    make_garbage(t, 10 * TN_MIB);
    assert_int_equal(count_survivors(t), 1000);
    sem_post(&s.go);
    join_threads(t, &sleeper, 1);
}

static bool log_mentions(const char *text) {
    char log[2048] = {0};
    return pread(STDERR_FILENO, log, sizeof log - 1, 0) > 0 && strstr(log, text);
}

static void *spin_until_named(void *data) {
    stage *s = data;
    pthread_setname_np(pthread_self(), "spinner");
    tn_thread *t = tn_attach(s->heap);
    sem_post(&s->ready);
    for (int waited = 0; waited < 1000 && !log_mentions("spinner"); waited++) usleep(10000);
    tn_detach(t);
    return NULL;
}

static void collect_beside_a_spinner(void *data) {
    fixture *f = data;
    tn_thread *t = open_heap(f, "log=on");
    stage s;
    set_stage(&s, f->heap);
    pthread_t threads[2] = {start_thread(sleep_with_a_list, &s, 0)};
    pthread_setname_np(threads[0], "sleeper");
    wait_blocked(t, &s.ready);
    threads[1] = start_thread(spin_until_named, &s, 0);
    wait_blocked(t, &s.ready);
    tn_collect(t, TN_MINOR);
    sem_post(&s.go);
    join_threads(t, threads, 2);
}

TEST(the_log_names_a_thread_that_does_not_poll, ONCE) {
    child_result result = assert_in_child(f, collect_beside_a_spinner);
    assert_contains(result.output, "spinner");
    assert_null(strstr(result.output, "sleeper"));
}

/* It leaves with a frame pushed, and in turn from each state that a thread can be in. */
static void *exit_attached(void *data) {
    stage *s = data;
    tn_thread *t = tn_attach(s->heap);
    size_t turn = TN_ADD(s->rounds, 1);
    static _Thread_local cell *list;
    static _Thread_local tn_slots_frame frame;
    tn_push_slots(t, &frame, &list, 1);
    REQUIRE(grow_list(t, &list, 200) == 200);
    if (turn % 4 == 1) tn_attach(s->heap);
    if (turn % 4 == 2) tn_blocking_begin(t);
    if (turn % 4 == 3) tn_no_collect_begin(t);
    return NULL;
}

static void *create_heap_and_exit(void *data) {
    fixture *f = data;
    stage *s = f->data;
    REQUIRE(s->heap = create_heap(f, "nursery=256K; heap_min=1M"));
    return exit_attached(s);
}

TEST(threads_that_exit_attached_are_cleaned_up, EACH_MODE) {
    enum { AT_ONCE = 10, BATCHES = UNDER_TSAN || EMULATED ? 20 : 100 };
    stage s = {0};
    f->data = &s;
    pthread_t threads[AT_ONCE] = {start_thread(create_heap_and_exit, f, 0)};
    join_threads(NULL, threads, 1);
    f->heap = s.heap;
    tn_thread *t = f->t = tn_attach(f->heap);
    for (size_t batch = 0; batch < BATCHES; batch++) {
        for (size_t i = 0; i < AT_ONCE; i++) threads[i] = start_thread(exit_attached, &s, TN_MIB);
        tn_collect(t, TN_MINOR);
        join_threads(t, threads, AT_ONCE);
    }
    assert_int_equal(f->heap->world.thread_count, 1);
    assert_int_equal(count_survivors(t), 0);
    assert_at_most(stats_of(t).side_bytes, TN_MIB);
}

static void churn_lists(tn_thread *t, size_t rounds) {
    cell *list = NULL;
    TN_ROOTS(t, list);
    for (size_t round = 0; round < rounds; round++) {
        list = new_list(t, 500);
        make_garbage(t, 52 * TN_KIB);
        REQUIRE(list_is_intact(list, 500));
    }
}

static void *churn_until_stopped(void *data) {
    stage *s = data;
    tn_thread *t = tn_attach(s->heap);
    sem_post(&s->ready);
    while (!TN_LOAD(s->stop)) {
        churn_lists(t, 1);
        tn_blocking_begin(t);
        usleep(500); /* leaves the child some processor time */
        tn_blocking_end(t);
    }
    churn_lists(t, 20);
    tn_detach(t);
    return NULL;
}

static void allocate_in_child(void *data) {
    fixture *f = data;
    assert_int_equal(f->heap->world.thread_count, 1);
    churn_lists(f->t, UNDER_TSAN ? 150 : 500);
    assert_int_equal(count_survivors(f->t), 5000);
    assert_true(list_is_intact(tn_handle_get(f->data), 5000));
}

TEST(both_processes_go_on_after_a_fork_among_busy_threads, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    f->data = tn_handle_new(t, new_list(t, 5000));
    stage s;
    set_stage(&s, f->heap);
    pthread_t threads[4];
    for (size_t i = 0; i < TN_COUNT_OF(threads); i++) {
        threads[i] = start_thread(churn_until_stopped, &s, 0);
        wait_blocked(t, &s.ready);
    }
    for (int forks = 0; forks < 3; forks++) {
        churn_lists(t, 10);
        assert_in_child(f, allocate_in_child);
    }
    TN_STORE(s.stop, true);
    join_threads(t, threads, TN_COUNT_OF(threads));
    assert_int_equal(count_survivors(t), 5000);
}

static void *churn_a_share(void *data) {
    stage *s = data;
    tn_thread *t = tn_attach(s->heap);
    sem_post(&s->ready);
    wait_blocked(t, &s->go);
    churn_lists(t, s->rounds);
    tn_detach(t);
    return NULL;
}

static uint64_t pauses_for_fixed_work(fixture *f, size_t thread_count) {
    tn_thread *t = open_heap(f, "");
    stage s;
    set_stage(&s, f->heap);
    s.rounds = (UNDER_TSAN ? 480 : 1600) / thread_count;
    pthread_t threads[16];
    for (size_t i = 0; i < thread_count; i++) threads[i] = start_thread(churn_a_share, &s, 0);
    for (size_t i = 0; i < thread_count; i++) wait_blocked(t, &s.ready);
    for (size_t i = 0; i < thread_count; i++) sem_post(&s.go);
    join_threads(t, threads, thread_count);
    return stats_of(t).pauses;
}

/* Threads that all find the heap full must share one collection, not take one each. */
TEST(many_threads_do_not_multiply_the_pauses, EACH_MODE) {
    uint64_t with_two = pauses_for_fixed_work(f, 2);
    assert_at_least(with_two, 1);
    assert_at_most(pauses_for_fixed_work(f, 16), 2 * with_two + 4);
}
