/* Stores that find something misleading in their slot, or that the barrier never sees. */
#include "tests/support/markings.h"

enum { CAPACITY = 16 };

/* Taking from it moves the rest down, which leaves stale copies beyond `count`. */
typedef struct queue {
    cell **items;
    size_t count, taken;
} queue;

static void trace_queue(void *object, tn_visitor *visitor) {
    queue *self = object;
    for (size_t i = 0; i < self->count; i++) tn_visit(visitor, &self->items[i]);
}
TN_LAYOUT(static, queue_type, NULL, TN_TRACED(queue, trace_queue));

static void put(tn_thread *t, queue *self) {
    TN_ROOTS(t, self);
    cell *item = new_cell(t, self->taken + self->count);
    TN_WRITE_SLOT(t, self, &self->items[self->count++], item);
}

static void take(tn_thread *t, queue *self) {
    TN_WRITE_SLOT(t, self, &self->items[0], NULL);
    memmove(self->items, self->items + 1, --self->count * sizeof(cell *));
    self->taken++;
}

static void use_a_queue(fixture *f, size_t rounds, void (*collect)(fixture *f, size_t live)) {
    tn_thread *t = f->t;
    cell *storage[CAPACITY] = {0};
    queue *self = tn_new(t, &queue_type);
    TN_ROOTS(t, self);
    self->items = storage;
    make_old(t);
    for (size_t round = 0; round < rounds; round++) {
        for (size_t n = random_below(&f->random, 6); n && self->count < CAPACITY; n--) put(t, self);
        for (size_t n = random_below(&f->random, 6); n && self->count; n--) take(t, self);
        collect(f, self->count + 1);
        for (size_t i = 0; i < self->count; i++) {
            assert_ptr_equal(tn_layout_of(self->items[i]), &cell_type);
            assert_int_equal(self->items[i]->value, self->taken + i);
        }
    }
    while (self->count) take(t, self);
}

static void collect_and_overwrite(fixture *f, size_t live) {
    (void)live;
    tn_collect(f->t, random_below(&f->random, 32) ? TN_MINOR : TN_FULL);
    make_garbage(f->t, 2 * TN_KIB);
}

TEST(a_store_over_a_stale_copy_loses_nothing, ALL_MODES) {
    open_heap(f, "");
    use_a_queue(f, 300, collect_and_overwrite);
}

TEST(the_verifier_accepts_a_store_over_a_stale_copy, EACH_MODE) {
    open_heap(f, "verify=on");
    use_a_queue(f, 300, collect_and_overwrite);
}

TEST(a_marking_does_not_follow_stale_copies, GENERATIONAL) {
    static const char *const settings[] = {"workers=0", "workers=1", "workers=0; promote_age=0",
                                           "workers=0; promote_age=0; verify=on"};
    for (uint64_t seed = 1; seed <= 2 * TN_COUNT_OF(settings); seed++) {
        tn_thread *t = open_sliced_heap(f, seed, settings[seed % TN_COUNT_OF(settings)]);
        cell *ballast = new_list(t, 500);
        TN_ROOTS(t, ballast);
        use_a_queue(f, 300, collect_and_overwrite);
        assert_true(list_is_intact(ballast, 500));
        assert_true(stats_of(t).major_collections > stats_of(t).full_collections);
    }
}

static void expect_exact_counts(fixture *f, size_t live) {
    tn_collect(f->t, TN_MINOR);
    assert_int_equal(count_objects(f->t), live);
}

TEST(stale_copies_leave_counts_exact, REFCOUNT) {
    open_heap(f, "cycles=off");
    use_a_queue(f, 300, expect_exact_counts);
}

static void collect_without_memory(fixture *f, size_t live) {
    plan_faults(&f->heap->memory.side_faults, (int64_t)random_below(&f->random, 3), INT64_MAX);
    tn_collect(f->t, TN_MINOR);
    plan_faults(&f->heap->memory.side_faults, 0, 0);
    assert_at_least(count_objects(f->t), live);
    if (!random_below(&f->random, 16)) assert_int_equal(count_survivors(f->t), live);
}

TEST(without_memory_to_count_traced_slots_their_objects_wait_for_a_trace, REFCOUNT) {
    open_heap(f, "");
    use_a_queue(f, 300, collect_without_memory);
    assert_int_equal(count_survivors(f->t), 0);
}

/* One thread's barrier reads a slot, another thread clears it, the marker passes, and the first
 * stores what it read. The plain store below plays that early read, so one thread can do it all. */
TEST(a_store_of_what_the_slot_seemed_to_hold_is_not_ignored, GENERATIONAL) {
    enum { KEPT = 1000, SPACING = 16 };
    for (uint64_t seed = 1; seed <= 8; seed++) {
        tn_thread *t = open_sliced_heap(f, seed, "workers=0; promote_age=0");
        cell **cells = new_cells(t, (size_t)KEPT * SPACING), **raced = NULL;
        TN_ROOTS(t, cells, raced);
        raced = tn_new_immobile(t, &tn_refs_layout, KEPT, 0);
        make_old(t);
        for (size_t i = 0; i < KEPT; i++)
            TN_FILL(t, cells, cells + i * SPACING + 1, SPACING - 1, 0);
        for (int pause = 0; pause < 100; pause++) {
            TN_FILL(t, raced, raced, KEPT, NULL);
            tn_collect(t, TN_MINOR);
            for (size_t i = 0; i < KEPT; i++) {
                if (is_marking()) raced[i] = cells[i * SPACING];
                TN_WRITE_AT(t, raced, i, cells[i * SPACING]);
            }
            if (!is_marking()) continue;
            finish_marking(f);
            for (int i = 0; i < 4; i++) tn_collect(t, TN_MINOR);
            for (size_t i = 0; i < KEPT; i++) assert_ptr_equal(raced[i], cells[i * SPACING]);
        }
    }
}

static void initialise_in_a_scope(fixture *f, bool array_is_made_inside) {
    enum { COUNT = 20000 };
    tn_thread *t = open_heap(f, "pause_target=100us");
    cell **cells = array_is_made_inside ? NULL : (cell **)tn_new_refs(t, COUNT);
    TN_ROOTS(t, cells);
    tn_no_collect_begin(t);
    if (!cells) cells = (cell **)tn_new_refs(t, COUNT);
    for (size_t i = 0; i < COUNT; i++) TN_INIT_AT(cells, i, new_cell(t, i));
    tn_no_collect_end(t);
    tn_collect(t, TN_MINOR);
    make_garbage(t, 2 * TN_MIB);
    for (size_t i = 0; i < COUNT; i++) assert_int_equal(cells[i]->value, i);
}

TEST(initialising_stores_stay_legal_throughout_a_no_collection_scope, EACH_MODE) {
    initialise_in_a_scope(f, true);
    initialise_in_a_scope(f, false);
}
