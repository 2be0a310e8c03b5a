/* What TENURE_PROFILE counts, read from the heap. test_profile.py reads the file. */
#include "runtime/inspect/state.h"
#include "tests/support/harness.h"

#define PROFILE "profile=/dev/null; "
#define EVERY_OBJECT PROFILE "profile_interval=1; "

typedef struct other {
    size_t words[5];
} other;
TN_STRUCT(other_type, other);
#define OTHER_SIZE (TN_WORD + sizeof(other))

/* So that closing a heap spends no time on names that nothing reads. */
__attribute__((constructor)) static void hide_addr2line(void) { setenv("PATH", "/dev/null", 1); }

static tn_samples *samples_of(const fixture *f) { return &f->heap->inspection->samples; }

/* The sum of the type's sites. */
static tn_site totals_of(const fixture *f, const char *type) {
    tn_samples *samples = samples_of(f);
    tn_site sum = {0};
    pthread_mutex_lock(&samples->lock);
    tn_samples_count_live(samples);
    for (size_t i = 0; i < samples->sites.all.count; i++) {
        const tn_site *site = tn_site_at(&samples->sites, i);
        if (strcmp(tn_site_type(&samples->sites, site), type) != 0) continue;
        sum.allocated.bytes += site->allocated.bytes;
        sum.allocated.objects += site->allocated.objects;
        sum.promoted.bytes += site->promoted.bytes;
        sum.live.bytes += site->live.bytes;
    }
    pthread_mutex_unlock(&samples->lock);
    return sum;
}

static const char *recorded_type(const fixture *f, const void *object) {
    const tn_samples *samples = samples_of(f);
    uint32_t site = tn_samples_site_of(samples, object);
    return site == TN_NO_SITE ? ""
                              : tn_site_type(&samples->sites, tn_site_at(&samples->sites, site));
}

#define assert_near(value, wanted, percent) \
    assert_in_range(value, (wanted) * (100 - (percent)) / 100, (wanted) * (100 + (percent)) / 100)

static void count_exactly(fixture *f, const char *settings) {
    tn_thread *t = open_heap(f, settings);
    cell *kept = new_list(t, 30), *dropped = NULL;
    TN_ROOTS(t, kept, dropped);
    dropped = new_list(t, 20);
    make_old(t);
    dropped = NULL;
    for (int i = 0; i < 10; i++) tn_new(t, &other_type);
    tn_new_immobile(t, &other_type, 0, 64);
    tn_new_bytes_uninit(t, 200000);
    tn_new_weak(t, kept, NULL);
    assert_int_equal(count_survivors(t), 30);
    tn_site cells = totals_of(f, "cell"), others = totals_of(f, "other");
    assert_int_equal(cells.allocated.bytes, 50 * CELL_SIZE);
    assert_int_equal(cells.allocated.objects, 50);
    assert_int_equal(cells.promoted.bytes, 50 * CELL_SIZE);
    assert_int_equal(cells.live.bytes, 30 * CELL_SIZE);
    assert_int_equal(others.allocated.bytes, 11 * OTHER_SIZE);
    assert_int_equal(others.promoted.bytes + others.live.bytes, 0);
    assert_int_equal(totals_of(f, "bytes").allocated.bytes, 200000 + 2 * TN_WORD);
    assert_int_equal(totals_of(f, "tn_weak").allocated.objects, 1);
}

TEST(an_interval_of_one_counts_exactly, ALL_MODES) {
    count_exactly(f, EVERY_OBJECT);
    count_exactly(f, EVERY_OBJECT "verify=on; stress=7");
}

/* The pattern's period divides the interval, which would defeat a fixed stride. The bounds are over
 * six standard deviations. */
TEST(estimates_favour_no_size_or_position, EACH_MODE) {
    enum { ROUNDS = 16000, BYTES_SIZE = 512 - CELL_SIZE - OTHER_SIZE, LARGE = 100000 };
    tn_thread *t = open_heap(f, PROFILE "profile_interval=2K; nursery=64K");
    for (size_t i = 0; i < ROUNDS; i++) {
        tn_new(t, &cell_type);
        tn_new(t, &other_type);
        tn_new_bytes(t, BYTES_SIZE - 2 * TN_WORD);
        if (i % 400 == 0) tn_new_refs(t, LARGE / TN_WORD - 2);
    }
    assert_near(totals_of(f, "cell").allocated.bytes, ROUNDS * CELL_SIZE, 50);
    assert_near(totals_of(f, "other").allocated.bytes, ROUNDS * OTHER_SIZE, 35);
    assert_near(totals_of(f, "bytes").allocated.bytes, ROUNDS * BYTES_SIZE, 5);
    assert_near(totals_of(f, "refs").allocated.bytes, ROUNDS / 400 * LARGE, 2);
}

/* However the windows change, only the last is counted in part. */
TEST(adaptive_windows_add_up, EACH_MODE) {
    enum { COUNT = 100000 };
    tn_thread *t = open_heap(f, PROFILE);
    for (size_t i = 0; i < COUNT; i++) new_cell(t, i);
    assert_near(totals_of(f, "cell").allocated.bytes, COUNT * CELL_SIZE, 4);
}

TEST(a_sampled_object_moves, MOVING) {
    tn_thread *t = open_heap(f, EVERY_OBJECT);
    cell *object = new_cell(t, 1);
    TN_ROOTS(t, object);
    uintptr_t before = (uintptr_t)object;
    tn_collect(t, TN_MINOR);
    assert_int_not_equal((uintptr_t)object, before);
    assert_string_equal(recorded_type(f, object), "cell");
    assert_string_equal(recorded_type(f, (void *)before), "");
}

TEST(an_object_lives_until_its_finalizer_has_run, EACH_MODE) {
    tn_thread *t = open_heap(f, EVERY_OBJECT);
    size_t finalized = 0;
    assert_true(tn_finalizer_set(t, new_list(t, 2), count_finalization, &finalized));
    tn_collect(t, TN_FULL);
    assert_int_equal(totals_of(f, "cell").live.bytes, 2 * CELL_SIZE);
    assert_int_equal(tn_run_finalizers(t), 1);
    tn_collect(t, TN_FULL);
    assert_int_equal(totals_of(f, "cell").live.bytes, 0);
}

TEST(counting_frees_samples_without_a_trace, REFCOUNT) {
    tn_thread *t = open_heap(f, EVERY_OBJECT "cycles=off");
    cell *list = NULL;
    TN_ROOTS(t, list);
    for (size_t length = 500; length; length -= 100) {
        list = new_list(t, length);
        tn_collect(t, TN_MINOR);
        assert_int_equal(totals_of(f, "cell").live.bytes, length * CELL_SIZE);
    }
    assert_int_equal(f->heap->paths.samples_judged, 0);
    assert_at_most(samples_of(f)->all.count, 2 * 100);
}

TEST(a_minor_collection_skips_old_samples, GENERATIONAL) {
    tn_thread *t = open_heap(f, EVERY_OBJECT);
    cell *list = new_list(t, 2000);
    TN_ROOTS(t, list);
    make_old(t);
    uint64_t before = f->heap->paths.samples_judged;
    new_list(t, 10);
    tn_collect(t, TN_MINOR);
    assert_int_equal(f->heap->paths.samples_judged - before, 10);
}

/* Through promotion in place, holes in old regions, markings, and the emptying of regions. */
TEST(samples_follow_any_schedule, EACH_MODE) {
    enum { SLOTS = 1500, STEPS = 12000 };
    seed_schedule(&f->hooks, 7);
    tn_thread *t = open_heap(f, EVERY_OBJECT "nursery=8K");
    void **table = tn_new_refs(t, SLOTS);
    TN_ROOTS(t, table);
    for (size_t step = 0; step < STEPS; step++) {
        size_t slot = step < SLOTS ? step : random_below(&f->random, SLOTS);
        if (table[slot])
            assert_string_equal(recorded_type(f, table[slot]), slot % 2 ? "cell" : "other");
        TN_WRITE_AT(t, table, slot, tn_new(t, slot % 2 ? &cell_type : &other_type));
    }
    tn_collect(t, TN_FULL);
    tn_site cells = totals_of(f, "cell"), others = totals_of(f, "other");
    assert_int_equal(cells.allocated.objects + others.allocated.objects, STEPS);
    assert_int_equal(cells.live.bytes, SLOTS / 2 * CELL_SIZE);
    assert_int_equal(others.live.bytes, SLOTS / 2 * OTHER_SIZE);
}

enum { THREADS = 4, CELLS_EACH = 20000, THREADS_INTERVAL = 1024 };

static void *allocate_cells(void *heap) {
    tn_thread *t = tn_attach(heap);
    for (size_t i = 0; i < CELLS_EACH / 100; i++) REQUIRE(list_is_intact(new_list(t, 100), 100));
    tn_detach(t);
    return NULL;
}

TEST(threads_share_one_profile, EACH_MODE) {
    tn_thread *t = open_heap(f, PROFILE "profile_interval=1K; nursery=64K");
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++) threads[i] = start_thread(allocate_cells, f->heap, 0);
    join_threads(t, threads, THREADS);
    tn_collect(t, TN_FULL);
    tn_site cells = totals_of(f, "cell");
    assert_in_range(cells.allocated.bytes, THREADS * (CELLS_EACH * CELL_SIZE - THREADS_INTERVAL),
                    THREADS * (CELLS_EACH * CELL_SIZE + THREADS_INTERVAL));
    assert_int_equal(cells.live.bytes, 0);
}

TEST(an_array_that_shrinks_and_grows_in_place_counts_its_pages_once, MOVING) {
    enum { SHORT = 100000, LONG = 150000 };
    const char *settings[] = {EVERY_OBJECT, EVERY_OBJECT "verify=on"};
    for (size_t i = 0; i < TN_COUNT_OF(settings); i++) {
        tn_thread *t = open_heap(f, settings[i]);
        void *bytes = tn_new_bytes(t, SHORT);
        for (int round = 0; round < 100; round++) {
            assert_ptr_equal(tn_resize(t, bytes, LONG), bytes);
            assert_ptr_equal(tn_resize(t, bytes, SHORT), bytes);
        }
        assert_int_equal(samples_of(f)->all.count, 2);
        assert_in_range(totals_of(f, "bytes").live.bytes, LONG - TN_PAGE, LONG + TN_PAGE);
    }
}
