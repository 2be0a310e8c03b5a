/* Ephemerons, finalizers and outside memory in the cases that are quadratic, deadlock or leak. */
#include "tests/support/harness.h"

/* Ephemeron i has key i, and key i + 1 as its value. `order` says where in the table each goes. */
static void collect_ephemeron_chain(fixture *f, const size_t *order, size_t count) {
    tn_thread *t = open_heap(f, "");
    cell **keys = new_cells(t, count + 1), *head = keys[0];
    tn_weak **table = NULL;
    TN_ROOTS(t, keys, head, table);
    table = (tn_weak **)tn_new_refs(t, count);
    for (size_t i = 0; i < count; i++)
        TN_WRITE_AT(t, table, i, tn_new_weak(t, keys[order[i]], keys[order[i] + 1]));
    keys = NULL;

    uint64_t before = work_done(t) + f->heap->paths.ephemeron_steps;
    tn_collect(t, TN_MINOR);
    tn_collect(t, TN_FULL);
    assert_in_range(work_done(t) + f->heap->paths.ephemeron_steps - before, count, 30 * count);
    for (size_t i = 0; i < count; i++)
        REQUIRE(((cell *)tn_weak_value(t, table[i]))->value == order[i] + 1);

    head = NULL;
    assert_int_equal(count_survivors(t), 1 + count);
    for (size_t i = 0; i < count; i++)
        REQUIRE(!tn_weak_key(t, table[i]) && !tn_weak_value(t, table[i]));
}

TEST(ephemeron_chains_take_linear_work_in_any_order, EACH_MODE) {
    enum { COUNT = 50000 };
    static size_t order[COUNT];
    for (size_t i = 0; i < COUNT; i++) order[i] = i;
    collect_ephemeron_chain(f, order, COUNT);
    for (size_t i = 0; i < COUNT; i++) order[i] = COUNT - 1 - i;
    collect_ephemeron_chain(f, order, COUNT);
    random_order(&f->random, order, COUNT);
    collect_ephemeron_chain(f, order, COUNT);
}

static uint64_t ephemeron_steps_of_full_collection(fixture *f) {
    uint64_t before = f->heap->paths.ephemeron_steps;
    assert_true(tn_collect(f->t, TN_FULL));
    return f->heap->paths.ephemeron_steps - before;
}

TEST(handles_leave_ephemerons_the_memory_to_take_linear_work, EACH_MODE) {
    enum { COUNT = 10000, STRIDE = 7919 };
    tn_thread *t = open_heap(f, "heap_max=16M");
    cell *head = new_cell(t, 0), *key = NULL;
    tn_weak **table = NULL;
    TN_ROOTS(t, head, key, table);
    table = (tn_weak **)tn_new_refs(t, COUNT);
    for (size_t i = 0; i < COUNT; i++, head = key) {
        key = new_cell(t, i);
        TN_WRITE_AT(t, table, i * STRIDE % COUNT, tn_new_weak(t, key, head));
    }
    tn_collect(t, TN_FULL);
    while (tn_handle_new(t, NULL)) continue;
    assert_in_range(ephemeron_steps_of_full_collection(f), COUNT, 30 * COUNT);
    assert_int_equal(stats_of(t).weak_cleared, 0);
}

/* The keys hang from the cells of a table that is too long for the work list. The backup trace
 * follows the table's first slot, to a chain of the weak references, while that list is full. */
static void fill_heap_beside_weak_references(fixture *f, bool with_values) {
    enum { COUNT = 20000, STRIDE = 7919 };
    tn_thread *t = open_heap(f, "heap_max=8M; workers=0");
    cell **table = new_cells(t, 1 + COUNT);
    void **node = NULL, **filler = NULL;
    TN_ROOTS(t, table, node, filler);
    for (size_t i = 1; i <= COUNT; i++) TN_WRITE(t, table[i], next, new_cell(t, i));
    for (size_t i = 0; i < COUNT; i++) {
        node = tn_new_refs(t, 2);
        cell *key = table[1 + i * STRIDE % COUNT]->next;
        TN_WRITE_AT(t, node, 1, (void *)tn_new_weak(t, key, with_values ? key : NULL));
        TN_WRITE_AT(t, node, 0, (void *)table[0]);
        TN_WRITE_AT(t, table, 0, (cell *)node);
    }
    node = NULL;
    for (void **link; (link = tn_new_refs(t, 30)); filler = link)
        TN_WRITE_AT(t, link, 0, (void *)filler);
    assert_in_range(ephemeron_steps_of_full_collection(f), COUNT, 30 * COUNT);
    assert_int_equal(stats_of(t).weak_cleared, 0);
}

TEST(live_weak_references_take_linear_work_at_the_cap, EACH_MODE) {
    fill_heap_beside_weak_references(f, false);
    fill_heap_beside_weak_references(f, true);
}

/* Their entries alone are more than the cap, and nothing here asks for a collection. */
TEST(short_lived_finalizable_objects_fit_under_a_small_cap, ALL_MODES) {
    enum { COUNT = 200000 };
    tn_thread *t = open_heap(f, "heap_max=8M");
    size_t calls = 0;
    for (size_t i = 0; i < COUNT; i++) {
        assert_true(tn_finalizer_set(t, new_cell(t, i), count_finalization, &calls));
        tn_run_finalizers(t);
    }
    assert_at_most(stats_of(t).peak_heap_bytes, 8 * TN_MIB);
    close_heap(f);
    assert_int_equal(calls, COUNT);
}

static void take_mutex(tn_thread *t, void *object, void *mutex) {
    (void)t, (void)object;
    REQUIRE(pthread_mutex_trylock(mutex) == 0);
    pthread_mutex_unlock(mutex);
}

TEST(finalizers_wait_until_they_are_asked_for, EACH_MODE) {
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    tn_thread *t = open_heap(f, "heap_max=4M");
    pthread_mutex_lock(&mutex);
    for (size_t i = 0; i < 1000; i++) {
        assert_true(tn_finalizer_set(t, new_cell(t, i), take_mutex, &mutex));
        make_garbage(t, 8 * TN_KIB);
    }
    assert_null(tn_new_bytes(t, 4 * TN_MIB - 64 * TN_KIB));
    tn_collect(t, TN_FULL);
    tn_idle(t, 1000000);
    pthread_mutex_unlock(&mutex);
    assert_int_equal(tn_run_finalizers(t), 1000);
}

enum { FINALIZERS = 50000 };

typedef struct ledger {
    unsigned char calls[FINALIZERS];
    bool running;
    cell *resurrected;
} ledger;

static void allocate_and_resurrect(tn_thread *t, void *object, void *data) {
    ledger *book = data;
    cell *dead = object;
    TN_ROOTS(t, dead);
    REQUIRE(!book->running);
    book->running = true;
    make_garbage(t, 256);
    REQUIRE(tn_run_finalizers(t) == 0);
    book->calls[dead->value]++;
    if (dead->value % 100 == 0) {
        TN_WRITE(t, dead, next, book->resurrected);
        book->resurrected = dead;
    }
    book->running = false;
}

TEST(finalizers_that_allocate_and_resurrect_run_once, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    ledger book = {0};
    TN_ROOTS(t, book.resurrected);
    for (size_t i = 0; i < FINALIZERS; i++)
        REQUIRE(tn_finalizer_set(t, new_cell(t, i), allocate_and_resurrect, &book));
    tn_collect(t, TN_FULL);
    assert_int_equal(tn_run_finalizers(t), FINALIZERS);
    assert_int_equal(count_survivors(t), FINALIZERS / 100);
    for (cell *c = book.resurrected; c; c = c->next) assert_int_equal(c->value % 100, 0);
    book.resurrected = NULL;
    assert_int_equal(count_survivors(t), 0);
    assert_int_equal(tn_run_finalizers(t), 0);
    for (size_t i = 0; i < FINALIZERS; i++) REQUIRE(book.calls[i] == 1);
}

static void check_ring_of_three(tn_thread *t, void *object, void *calls) {
    const cell *dead = object;
    REQUIRE(dead->next->next->next == dead && dead->next->value == (dead->value + 1) % 3);
    count_finalization(t, object, calls);
    tn_collect(t, TN_FULL);
}

TEST(cycles_are_finalized_with_their_members_intact, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    size_t calls = 0;
    cell **ring = new_cells(t, 3);
    for (size_t i = 0; i < 3; i++) {
        TN_WRITE(t, ring[i], next, ring[(i + 1) % 3]);
        assert_true(tn_finalizer_set(t, ring[i], check_ring_of_three, &calls));
    }
    tn_collect(t, TN_FULL);
    assert_int_equal(tn_run_finalizers(t), 3);
    assert_int_equal(count_survivors(t), 0);
    assert_int_equal(calls, 3);
}

typedef struct lineage {
    size_t set, ran, refused;
} lineage;

static void set_another(tn_thread *t, void *object, void *data) {
    lineage *line = data;
    line->ran += object != NULL;
    bool accepted = tn_finalizer_set(t, new_cell(t, 0), set_another, line);
    ++*(accepted ? &line->set : &line->refused);
    tn_collect(t, TN_FULL);
}

TEST(destruction_ends_though_finalizers_set_more, EACH_MODE) {
    lineage line = {0};
    tn_thread *t = open_heap(f, "");
    for (int i = 0; i < 3; i++) set_another(t, NULL, &line);
    close_heap(f);
    assert_int_equal(line.ran, line.set);
    assert_int_equal(line.refused, 3);
    assert_in_range(line.ran, 3 * 15, 3 * 17);
}

static void require_cleared(tn_thread *t, void *object, void *handle) {
    REQUIRE(((cell *)object)->value == 7 && !tn_weak_key(t, tn_handle_get(handle)));
}

TEST(weak_references_are_cleared_before_finalizers_run, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    for (int old = 0; old < 2; old++) {
        cell *object = new_cell(t, 7);
        TN_ROOTS(t, object);
        tn_handle *weak = tn_handle_new(t, tn_new_weak(t, object, NULL));
        assert_true(tn_finalizer_set(t, object, require_cleared, weak));
        if (old) make_old(t);
        assert_ptr_equal(tn_weak_key(t, tn_handle_get(weak)), object);
        object = NULL;
        tn_collect(t, !old && mode_is(f, GENERATIONAL) ? TN_MINOR : TN_FULL);
        assert_int_equal(tn_run_finalizers(t), 1);
    }
}

static void release_outside_memory(tn_thread *t, void *object, void *data) {
    (void)object, (void)data;
    tn_external_memory(t, -(ptrdiff_t)TN_MIB);
}

static size_t peak_outside_memory(fixture *f, size_t kept) {
    tn_thread *t = open_heap(f, "");
    void **recent = tn_new_refs(t, kept + 1);
    TN_ROOTS(t, recent);
    size_t peak = 0;
    for (size_t i = 0; i < 10000; i++) {
        void *wrapper = tn_new_bytes(t, 32);
        assert_true(tn_finalizer_set(t, wrapper, release_outside_memory, NULL));
        if (kept) TN_WRITE_AT(t, recent, i % kept, wrapper);
        tn_external_memory(t, TN_MIB);
        peak = tn_max(peak, stats_of(t).external_bytes);
        tn_run_finalizers(t);
    }
    return peak;
}

/* Wrappers that live for a while die in the old generation. */
TEST(small_wrappers_of_outside_memory_are_collected_in_time, EACH_MODE) {
    assert_in_range(peak_outside_memory(f, 0), TN_MIB, 256 * TN_MIB);
    assert_in_range(peak_outside_memory(f, 40), 40 * TN_MIB, 256 * TN_MIB);
}
