/* The promises about threads, and stores that really race. The model test takes turns at those. */
#include "tests/support/harness.h"
#include <errno.h>
#include <sched.h>

enum { THREADS = 4 };

static void run_threads(fixture *f, void *(*run)(void *f)) {
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++) threads[i] = start_thread(run, f, 0);
    join_threads(f->t, threads, THREADS);
}

TEST(attachments_nest, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    cell *list = new_list(t, 10);
    TN_PUSH_ROOTS(t, frame, list);
    assert_ptr_equal(tn_attach(f->heap), t);
    tn_detach(t);
    assert_ptr_equal(tn_current_thread(f->heap), t);
    assert_ptr_equal(tn_heap_of(t), f->heap);
    assert_int_equal(count_survivors(t), 10);
    tn_detach(t);
    assert_null(tn_current_thread(f->heap));
    assert_int_equal(count_survivors(f->t = tn_attach(f->heap)), 0);
}

static void *keep_own_data(void *data) {
    tn_thread *t = tn_attach(((fixture *)data)->heap);
    REQUIRE(!t->data);
    t->data = &t;
    make_garbage(t, 100 * TN_KIB);
    REQUIRE(tn_collect(t, TN_FULL) && t->data == &t);
    tn_detach(t);
    return NULL;
}

TEST(each_attachment_has_a_word_for_the_embedder, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    assert_null(t->data);
    t->data = f;
    run_threads(f, keep_own_data);
    tn_detach(tn_attach(f->heap));
    assert_ptr_equal(t->data, f);
    tn_detach(t);
    f->t = tn_attach(f->heap);
    assert_null(f->t->data);
}

static void *collect_and_read_statistics(void *data) {
    fixture *f = data;
    for (int round = 0; round < 20; round++) {
        REQUIRE(tn_get_stats(f->heap).full_collections >= (uint64_t)round);
        tn_thread *t = tn_attach(f->heap);
        make_garbage(t, 10000);
        REQUIRE(tn_collect(t, TN_FULL));
        errno = EDOM;
        tn_blocking_begin(t);
        sched_yield();
        errno = EDOM;
        tn_blocking_end(t);
        REQUIRE(errno == EDOM);
        tn_detach(t);
    }
    return NULL;
}

TEST(threads_attach_collect_and_block_at_any_time, EACH_MODE) {
    open_heap(f, "");
    run_threads(f, collect_and_read_statistics);
}

static void *poll_until_collected(void *data) {
    fixture *f = data;
    tn_thread *t = tn_attach(f->heap);
    cell *list = new_list(t, 100);
    TN_ROOTS(t, list);
    TN_STORE(*(int *)f->data, 1);
    while (TN_LOAD(*(int *)f->data) == 1) tn_safepoint(t);
    REQUIRE(list_is_intact(list, 100));
    return NULL;
}

TEST(a_loop_that_polls_lets_others_collect, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    int step = 0;
    f->data = &step;
    pthread_t poller = start_thread(poll_until_collected, f, 0);
    while (!TN_LOAD(step)) tn_safepoint(t);
    assert_int_equal(count_survivors(t), 100);
    TN_STORE(step, 2);
    join_threads(t, &poller, 1);
}

static void *fail_to_collect(void *data) {
    tn_thread *t = tn_attach(((fixture *)data)->heap);
    make_garbage(t, TN_MIB);
    REQUIRE(!tn_collect(t, TN_FULL));
    return NULL;
}

TEST(one_threads_no_collect_scope_binds_all, EACH_MODE) {
    tn_thread *t = open_heap(f, "nursery=64K; heap_min=0");
    tn_no_collect_begin(t);
    run_threads(f, fail_to_collect);
    assert_int_equal(stats_of(t).pauses, 0);
    tn_no_collect_end(t);
}

static void *unpin_and_finalize(void *data) {
    fixture *f = data;
    tn_thread *t = tn_attach(f->heap);
    tn_unpin(t, f->data);
    tn_collect(t, TN_FULL);
    tn_run_finalizers(t);
    return NULL;
}

TEST(any_thread_may_unpin_and_run_finalizers, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    size_t finalized = 0;
    f->data = new_cell(t, 0);
    for (size_t i = 0; i < THREADS; i++) assert_true(tn_pin(t, f->data));
    assert_true(tn_finalizer_set(t, f->data, count_finalization, &finalized));
    for (size_t i = 0; i < 5000; i++)
        REQUIRE(tn_finalizer_set(t, new_cell(t, i), count_finalization, &finalized));
    run_threads(f, unpin_and_finalize);
    assert_int_equal(finalized, 5001);
}

enum { PUSHES = UNDER_TSAN ? 10000 : 50000, CONTESTED = 8 };

/* Slot 0 is a lock-free stack. Each thread overwrites the others at will. */
static void *push_and_overwrite(void *data) {
    fixture *f = data;
    tn_thread *t = tn_attach(f->heap);
    cell **shared = tn_handle_get(f->data);
    TN_ROOTS(t, shared);
    for (size_t i = 0; i < PUSHES; i++) {
        cell *head = new_cell(t, 0), *top;
        do {
            top = __atomic_load_n(&shared[0], __ATOMIC_ACQUIRE);
            head->value = top ? top->value + 1 : 0;
            TN_WRITE(t, head, next, top);
        } while (!TN_CAS(t, shared, &shared[0], top, head));
        cell *scrap = new_cell(t, i), **slot = &shared[1 + i % CONTESTED];
        /* A plain store that races is the program's own data race, but must not upset the heap. */
        if (UNDER_TSAN)
            TN_CAS(t, shared, slot, TN_LOAD(*slot), scrap);
        else
            TN_WRITE_SLOT(t, shared, slot, scrap);
    }
    return NULL;
}

TEST(racing_stores_lose_nothing_and_leak_nothing, EACH_MODE) {
    seed_schedule(&f->hooks, 1);
    tn_thread *t = open_heap(f, "nursery=256K; heap_min=1M; workers=2");
    f->data = tn_handle_new(t, tn_new_refs(t, 1 + CONTESTED));
    make_old(t);
    run_threads(f, push_and_overwrite);
    assert_true(tn_verify(t, NULL));
    assert_true(list_is_intact(*(cell **)tn_handle_get(f->data), THREADS * PUSHES));
    assert_int_equal(count_survivors(t), 1 + CONTESTED + THREADS * PUSHES);
}

static void *use_a_heap_of_its_own(void *data) {
    tn_options options = ((fixture *)data)->options;
    char settings[128];
    (void)snprintf(settings, sizeof settings, "%s%s", cap_for_emulation(""),
                   ((fixture *)data)->mode->settings);
    options.settings = settings;
    for (int round = 0; round < 10; round++) {
        tn_heap *heap = tn_heap_create(&options, NULL);
        tn_thread *t = tn_attach(heap);
        REQUIRE(tn_handle_new(t, new_list(t, 1000)) && count_survivors(t) == 1000);
        tn_detach(t);
        REQUIRE(tn_heap_destroy(heap));
    }
    return NULL;
}

TEST(threads_make_and_destroy_heaps_at_once, EACH_MODE) { run_threads(f, use_a_heap_of_its_own); }
