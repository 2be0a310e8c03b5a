/* What collections skip because it has not changed: that it is skipped, by the counters; that it
 * stays correct; and that the verifier reports a change which was not announced. Only the
 * generational mode skips roots, and the others must accept the same programs. */
#include "runtime/services/finalizer_blocks.h"
#include "tests/support/markings.h"
#include <unistd.h>

enum { ROOTS = 2000, FEW = 16, ROUNDS = 12 };

/* What a minor collection scans, once all that is alive is old. A marking may start in one by the
 * clock, and scan everything. */
static uint64_t roots_per_minor(tn_thread *t) {
    make_old(t);
    uint64_t least = UINT64_MAX;
    for (int tries = 0; tries < 3; tries++) {
        uint64_t before = stats_of(t).roots_scanned;
        assert_true(tn_collect(t, TN_MINOR));
        least = tn_min(least, stats_of(t).roots_scanned - before);
    }
    return least;
}

static void assert_skipped(fixture *f) {
    uint64_t scanned = roots_per_minor(f->t);
    if (mode_is(f, GENERATIONAL)) assert_at_most(scanned, FEW);
}

/* Moves or frees a young object that the collector has missed, and overwrites it. */
static void churn(tn_thread *t) {
    for (int age = 0; age <= TN_OLDEST_AGE; age++) {
        REQUIRE(tn_collect(t, TN_MINOR));
        make_garbage(t, 8 * TN_KIB);
    }
}

/* Registered sources. */

typedef enum source_kind { FIXED, RANGE, SCANNER, SOURCE_KINDS } source_kind;

static cell *table[ROOTS];

static void scan_table(void *unused, tn_visitor *visitor) {
    (void)unused;
    for (size_t i = 0; i < ROOTS; i++) tn_visit(visitor, &table[i]);
}

static tn_root_source *add_table(tn_thread *t, source_kind kind) {
    static cell **begin = table, **end = table + ROOTS;
    memset(table, 0, sizeof table);
    tn_root_source *source = kind == FIXED   ? tn_roots_add(t, table, ROOTS)
                             : kind == RANGE ? tn_roots_add_range(t, &begin, &end)
                                             : tn_roots_add_scanner(t, scan_table, NULL);
    assert_non_null(source);
    return source;
}

TEST(a_source_is_skipped_between_the_changes_that_it_announces, ALL_MODES) {
    for (source_kind kind = 0; kind < SOURCE_KINDS; kind++) {
        tn_thread *t = open_heap(f, "");
        tn_root_source *source = add_table(t, kind);
        fill_with_cells(t, table, ROOTS);
        tn_roots_changed(t, source);
        for (size_t i = 0; i < ROOTS; i += ROOTS / 2) {
            assert_skipped(f);
            table[i] = new_cell(t, i);
            tn_roots_changed(t, source);
            churn(t);
            assert_true(hold_their_indices(table, ROOTS));
        }
        assert_skipped(f);
        tn_roots_remove(t, source);
        assert_int_equal(count_survivors(t), 0);
    }
}

TEST(a_source_that_has_promised_nothing_is_never_skipped, ALL_MODES) {
    for (source_kind kind = 0; kind < SOURCE_KINDS; kind++) {
        tn_thread *t = open_heap(f, "");
        add_table(t, kind);
        fill_with_cells(t, table, ROOTS);
        assert_at_least(roots_per_minor(t), ROOTS);
        table[7] = new_cell(t, 7);
        churn(t);
        assert_true(hold_their_indices(table, ROOTS));
    }
}

TEST(announcing_a_change_needs_a_source, ONCE) {
    tn_roots_changed(open_heap(f, ""), NULL);
    assert_misuse(f, "tn_roots_changed");
}

/* Coroutines. */

typedef struct coroutine {
    tn_root_stack *stack;
    tn_slots_frame frame;
    cell *slots[ROOTS];
} coroutine;

static void start_coroutine(tn_thread *t, coroutine *self, size_t count) {
    *self = (coroutine){.stack = tn_root_stack_new(t, NULL, 0)};
    assert_non_null(self->stack);
    tn_root_stack_switch(t, self->stack);
    tn_push_slots(t, &self->frame, self->slots, ROOTS);
    fill_with_cells(t, self->slots, count);
    tn_root_stack_switch(t, NULL);
}

TEST(a_private_coroutine_is_skipped_until_it_runs_or_is_announced, ALL_MODES) {
    static coroutine self;
    f->options.private_frames = true;
    tn_thread *t = open_heap(f, "");
    start_coroutine(t, &self, ROOTS);
    assert_skipped(f);

    tn_root_stack_switch(t, self.stack);
    self.slots[1] = new_cell(t, 1);
    tn_root_stack_switch(t, NULL);
    churn(t);
    assert_true(hold_their_indices(self.slots, ROOTS));
    assert_skipped(f);

    self.slots[2] = new_cell(t, 2);
    tn_root_stack_changed(t, self.stack);
    churn(t);
    assert_true(hold_their_indices(self.slots, ROOTS));
    assert_skipped(f);
    tn_root_stack_free(t, self.stack);
    assert_int_equal(count_survivors(t), 0);
}

TEST(a_threads_own_stack_is_skipped_while_it_runs_a_coroutine, ALL_MODES) {
    f->options.private_frames = true;
    tn_thread *t = open_heap(f, "");
    cell *slots[ROOTS] = {0};
    tn_slots_frame frame;
    tn_push_slots(t, &frame, slots, ROOTS);
    fill_with_cells(t, slots, ROOTS);
    tn_root_stack_switch(t, tn_root_stack_new(t, NULL, 0));
    assert_skipped(f);
    slots[1] = new_cell(t, 1);
    tn_root_stack_changed(t, NULL);
    churn(t);
    assert_skipped(f);

    tn_root_stack_switch(t, NULL);
    slots[2] = new_cell(t, 2);
    churn(t);
    assert_true(hold_their_indices(slots, ROOTS));
    TN_POP_ROOTS(t, frame);
}

TEST(without_private_frames_a_coroutine_may_be_changed_in_silence, ALL_MODES) {
    static coroutine self;
    tn_thread *t = open_heap(f, "");
    start_coroutine(t, &self, ROOTS);
    assert_at_least(roots_per_minor(t), ROOTS);
    self.slots[1] = new_cell(t, 1);
    churn(t);
    assert_true(hold_their_indices(self.slots, ROOTS));
}

TEST(a_coroutine_that_had_no_frames_is_scanned_once_it_has_some, ALL_MODES) {
    tn_thread *t = open_heap(f, "");
    tn_root_stack *stack = tn_root_stack_new(t, NULL, 0);
    make_old(t);
    tn_root_stack_switch(t, stack);
    cell *list = new_list(t, FEW);
    TN_PUSH_ROOTS(t, frame, list);
    tn_root_stack_switch(t, NULL);
    churn(t);
    assert_true(list_is_intact(list, FEW));
    tn_root_stack_free(t, stack);
}

/* Threads in blocking regions. */

typedef struct sleeper {
    tn_heap *heap;
    void (*errand)(tn_thread *t, struct sleeper *self); /* NULL while it sleeps; atomic */
    cell *slots[ROOTS];
    tn_handle *handle;
    size_t finalized;
    pthread_t thread;
} sleeper;

typedef void errand_fn(tn_thread *t, sleeper *self);

static void quit(tn_thread *t, sleeper *self) { (void)t, (void)self; }
static void fill_slots(tn_thread *t, sleeper *self) { fill_with_cells(t, self->slots, ROOTS); }

static void *run_errands(void *data) {
    sleeper *self = data;
    tn_thread *t = tn_attach(self->heap);
    tn_slots_frame frame;
    tn_push_slots(t, &frame, self->slots, ROOTS);
    for (errand_fn *errand = fill_slots; errand != quit; tn_blocking_end(t)) {
        errand(t, self);
        tn_blocking_begin(t);
        __atomic_store_n(&self->errand, NULL, __ATOMIC_RELEASE);
        while (!(errand = __atomic_load_n(&self->errand, __ATOMIC_ACQUIRE))) usleep(100);
    }
    tn_detach(t);
    return NULL;
}

static void *wait_until_asleep(void *data) {
    while (__atomic_load_n(&((sleeper *)data)->errand, __ATOMIC_ACQUIRE)) usleep(100);
    return NULL;
}

static void start_sleeper(fixture *f, sleeper *self) {
    *self = (sleeper){.heap = f->heap, .errand = fill_slots};
    self->thread = start_thread(run_errands, self, 0);
    tn_call_blocking(f->t, wait_until_asleep, self);
}

static void send_on(fixture *f, sleeper *self, errand_fn *errand) {
    __atomic_store_n(&self->errand, errand, __ATOMIC_RELEASE);
    if (errand == quit)
        join_threads(f->t, &self->thread, 1);
    else
        tn_call_blocking(f->t, wait_until_asleep, self);
}

TEST(a_sleeping_thread_with_private_frames_is_skipped_until_it_wakes, ALL_MODES) {
    static sleeper self;
    f->options.private_frames = true;
    tn_thread *t = open_heap(f, "workers=0");
    start_sleeper(f, &self);
    for (int round = 0; round < 2; round++) {
        assert_skipped(f);
        assert_int_equal(f->heap->world.awake_count, 1);
        send_on(f, &self, fill_slots);
        churn(t);
        assert_true(hold_their_indices(self.slots, ROOTS));
    }
    send_on(f, &self, quit);
    assert_int_equal(count_survivors(t), 0);
}

TEST(without_private_frames_a_sleeping_threads_roots_may_be_changed, ALL_MODES) {
    static sleeper self;
    tn_thread *t = open_heap(f, "workers=0");
    start_sleeper(f, &self);
    assert_at_least(roots_per_minor(t), ROOTS);
    assert_int_equal(f->heap->world.awake_count, 1);
    self.slots[1] = new_cell(t, 1);
    churn(t);
    assert_true(hold_their_indices(self.slots, ROOTS));
    send_on(f, &self, quit);
}

static void *sleep_on_a_conservative_stack(void *data) {
    sleeper *self = data;
    tn_thread *t = tn_attach(self->heap);
    cell *volatile lists[ROOTS] = {0};
    for (size_t i = 0; i < 2; i++) {
        lists[i] = new_list(t, FEW);
        tn_blocking_begin(t);
        __atomic_store_n(&self->errand, NULL, __ATOMIC_RELEASE);
        while (!__atomic_load_n(&self->errand, __ATOMIC_ACQUIRE)) usleep(100);
        tn_blocking_end(t);
    }
    REQUIRE(list_is_intact(lists[0], FEW) && list_is_intact(lists[1], FEW));
    tn_detach(t);
    return NULL;
}

TEST(a_sleeping_threads_conservative_stack_is_skipped_too, ALL_MODES) {
    static sleeper self;
    f->options.private_frames = f->options.conservative_stacks = true;
    tn_thread *t = open_heap(f, "workers=0");
    uint64_t alone = roots_per_minor(t);
    self = (sleeper){.heap = f->heap, .errand = fill_slots};
    self.thread = start_thread(sleep_on_a_conservative_stack, &self, 0);
    tn_call_blocking(t, wait_until_asleep, &self);
    uint64_t beside_sleeper = roots_per_minor(t);
    if (mode_is(f, GENERATIONAL)) assert_at_most(beside_sleeper, alone + ROOTS / 2);
    send_on(f, &self, fill_slots);
    churn(t);
    send_on(f, &self, quit);
}

/* Takes a cell from an old one that a marking has yet to scan, and leaves it only in a root. */
static void unlink_second_cell(tn_thread *t, sleeper *self) {
    cell *first = tn_handle_get(self->handle);
    self->slots[0] = first->next;
    TN_WRITE(t, first, next, NULL);
}

TEST(a_thread_that_slept_through_the_start_of_a_marking_logs_its_stores, GENERATIONAL) {
    static sleeper self;
    for (uint64_t seed = 1; seed <= ROUNDS; seed++) {
        tn_thread *t = open_sliced_heap(f, seed, "workers=0");
        start_sleeper(f, &self);
        self.handle = tn_handle_new(t, new_list(t, 2));
        make_old(t);
        finish_marking(f);
        begin_marking(f);
        send_on(f, &self, unlink_second_cell);
        finish_marking(f);
        assert_true(tn_verify(t, &f->error) && list_is_intact(self.slots[0], 1));
        send_on(f, &self, quit);
    }
}

/* Handles, pins and finalizers. */

static void use_services(tn_thread *t, sleeper *self) {
    REQUIRE(self->handle = tn_handle_new(t, new_list(t, FEW)));
    REQUIRE(tn_pin(t, self->slots[1]));
    for (size_t i = 0; i < ROOTS; i++)
        REQUIRE(tn_finalizer_set(t, self->slots[i], count_finalization, &self->finalized));
}

TEST(handles_pins_and_finalizers_outlive_the_thread_that_made_them, ALL_MODES) {
    static sleeper self;
    tn_thread *t = open_heap(f, "");
    start_sleeper(f, &self);
    send_on(f, &self, use_services);
    cell *pinned = self.slots[1];
    churn(t);
    assert_true(tn_finalizer_cancel(t, self.slots[0]));
    send_on(f, &self, quit);
    tn_collect(t, TN_FULL);
    assert_int_equal(tn_run_finalizers(t), ROOTS - 2);
    assert_true(pinned->value == 1 && list_is_intact(tn_handle_get(self.handle), FEW));
    tn_unpin(t, pinned);
    tn_handle_free(t, self.handle);
    tn_collect(t, TN_FULL);
    assert_int_equal(tn_run_finalizers(t), 1);
    assert_int_equal(count_survivors(t), 0);
}

enum { RACERS = 3, LAPS = 1500 };

typedef struct race {
    tn_heap *heap;
    tn_handle *shared, *baton; /* the latter passes from thread to thread; atomic */
    size_t finalized;
} race;

static void *race_through_services(void *data) {
    race *self = data;
    tn_thread *t = tn_attach(self->heap);
    cell *own = NULL;
    TN_PUSH_ROOTS(t, frame, own);
    for (size_t lap = 0; lap < LAPS; lap++) {
        own = new_cell(t, lap);
        cell *shared = tn_handle_get(self->shared);
        REQUIRE(tn_pin(t, shared) &&
                tn_finalizer_set(t, own, count_finalization, &self->finalized));
        tn_handle *made = tn_handle_new(t, new_list(t, 2)),
                  *given = __atomic_exchange_n(&self->baton, made, __ATOMIC_ACQ_REL);
        tn_blocking_begin(t);
        REQUIRE(shared->value == ROOTS);
        tn_blocking_end(t);
        REQUIRE(made && own->value == lap && (!given || list_is_intact(tn_handle_get(given), 2)));
        tn_handle_free(t, given);
        tn_unpin(t, shared);
        if (lap % 8 == 0) tn_run_finalizers(t);
    }
    tn_detach(t);
    return NULL;
}

TEST(threads_race_through_handles_pins_finalizers_and_blocking_regions, EACH_MODE) {
    f->options.private_frames = true;
    seed_schedule(&f->hooks, 1);
    tn_thread *t = open_heap(f, "nursery=16K; workers=1");
    race self = {.heap = f->heap, .shared = tn_handle_new(t, new_cell(t, ROOTS))};
    pthread_t threads[RACERS];
    for (size_t i = 0; i < RACERS; i++) threads[i] = start_thread(race_through_services, &self, 0);
    join_threads(t, threads, RACERS);
    tn_collect(t, TN_FULL);
    tn_run_finalizers(t);
    assert_int_equal(self.finalized, RACERS * LAPS);
    assert_int_equal(count_survivors(t), 3);
}

static size_t recent_finalizer_blocks(const tn_heap *heap) {
    size_t count = 0;
    for (const tn_finalizer_block *block = heap->finalizers->recent; block;
         block = block->next_recent)
        count++;
    return count;
}

TEST(a_minor_collection_looks_only_at_the_finalizers_beside_young_objects, GENERATIONAL) {
    size_t finalized = 0;
    tn_thread *t = open_heap(f, "");
    cell **cells = new_cells(t, ROOTS);
    assert_non_null(tn_handle_new(t, cells));
    for (size_t i = 0; i < ROOTS; i++)
        assert_true(tn_finalizer_set(t, cells[i], count_finalization, &finalized));
    make_old(t);
    assert_int_equal(recent_finalizer_blocks(f->heap), 0);
    assert_true(tn_finalizer_set(t, new_cell(t, 0), count_finalization, &finalized));
    assert_int_equal(recent_finalizer_blocks(f->heap), 1);
    tn_collect(t, TN_MINOR);
    assert_int_equal(tn_run_finalizers(t), 1);
    close_heap(f);
    assert_int_equal(finalized, ROOTS + 1);
}

TEST(a_handle_may_be_freed_before_a_marking_has_reached_it, GENERATIONAL) {
    for (uint64_t seed = 1; seed <= ROUNDS; seed++) {
        static tn_handle *handles[ROOTS];
        tn_thread *t = open_sliced_heap(f, seed, seed % 2 ? "workers=0" : "workers=1");
        add_table(t, FIXED);
        for (size_t i = 0; i < ROOTS; i++) REQUIRE(handles[i] = tn_handle_new(t, new_cell(t, i)));
        make_old(t);
        finish_marking(f);
        begin_marking(f);
        for (size_t i = 0; i < ROOTS; i++) {
            table[i] = tn_handle_get(handles[i]);
            tn_handle_free(t, handles[i]);
        }
        finish_marking(f);
        assert_true(tn_verify(t, &f->error) && hold_their_indices(table, ROOTS));
    }
}

/* Frozen frames. */

enum { LEVELS = 8 };

static TN_NOINLINE void descend(fixture *f, size_t levels) {
    tn_thread *t = f->t;
    cell *slots[ROOTS / LEVELS] = {0};
    tn_slots_frame frame;
    tn_push_slots(t, &frame, slots, TN_COUNT_OF(slots));
    fill_with_cells(t, slots, TN_COUNT_OF(slots));
    /* The second time, it takes the place of one that had settled. */
    for (int time = 0; time < (levels > 2 ? 1 : 2); time++) {
        slots[1] = new_cell(t, 1);
        tn_frozen_frame frozen;
        tn_push_frozen(t, &frozen);
        if (levels > 1) descend(f, levels - 1);
        churn(t);
        assert_true(hold_their_indices(slots, TN_COUNT_OF(slots)));
        if (levels == 1) assert_skipped(f);
        TN_POP_ROOTS(t, frozen);
    }
    TN_POP_ROOTS(t, frame);
}

TEST(minor_collections_stop_at_a_frozen_frame_once_all_below_it_is_old, ALL_MODES) {
    open_heap(f, "");
    descend(f, LEVELS);
    assert_int_equal(count_survivors(f->t), 0);
}

TEST(a_young_object_between_two_frozen_frames_keeps_the_upper_from_settling, ALL_MODES) {
    tn_thread *t = open_heap(f, "promote_age=1");
    tn_frozen_frame lower, upper;
    tn_push_frozen(t, &lower);
    cell *list = new_list(t, FEW);
    TN_PUSH_ROOTS(t, frame, list);
    tn_push_frozen(t, &upper);
    churn(t);
    assert_true(tn_verify(t, &f->error) && list_is_intact(list, FEW));
    TN_POP_ROOTS(t, lower);
}

/* Settled roots whose objects come to move after all. */

enum { SPARSE = 200 }; /* of each kind, so that together they leave a region nearly empty */

typedef struct settled_roots {
    coroutine suspended;
    cell *below[ROOTS];
    tn_slots_frame frame;
    tn_frozen_frame frozen;
    size_t finalized;
} settled_roots;

static void settle_every_kind(fixture *f, settled_roots *self) {
    tn_thread *t = f->t;
    *self = (settled_roots){0};
    tn_root_source *source = add_table(t, FIXED);
    fill_with_cells(t, table, SPARSE);
    tn_roots_changed(t, source);
    for (size_t i = 0; i < SPARSE; i++)
        assert_true(tn_finalizer_set(t, table[i], count_finalization, &self->finalized));
    start_coroutine(t, &self->suspended, SPARSE);
    tn_push_slots(t, &self->frame, self->below, ROOTS);
    fill_with_cells(t, self->below, SPARSE);
    tn_push_frozen(t, &self->frozen);
}

static void assert_every_kind_is_intact(fixture *f, settled_roots *self) {
    if (!tn_verify(f->t, &f->error)) fail_msg("%s", f->error.message);
    assert_true(hold_their_indices(table, SPARSE));
    assert_true(hold_their_indices(self->suspended.slots, SPARSE));
    assert_true(hold_their_indices(self->below, SPARSE));
    for (size_t i = 0; i < SPARSE; i++) assert_true(tn_finalizer_cancel(f->t, table[i]));
    assert_int_equal(self->finalized, 0);
    TN_POP_ROOTS(f->t, self->frame);
}

TEST(settled_roots_follow_the_objects_of_an_old_region_that_is_emptied, GENERATIONAL) {
    static settled_roots self;
    f->options.private_frames = true;
    for (uint64_t seed = 1; seed <= 2; seed++) {
        tn_thread *t = open_sliced_heap(f, seed, seed % 2 ? "workers=0" : "workers=1");
        settle_every_kind(f, &self);
        make_old(t);
        const cell *before = table[0];
        for (int pauses = 0; pauses < 1000 && table[0] == before; pauses++) tn_collect(t, TN_MINOR);
        assert_ptr_not_equal(table[0], before);
        churn(t);
        assert_every_kind_is_intact(f, &self);
    }
}

TEST(settled_roots_follow_objects_that_a_full_collection_makes_young, GENERATIONAL) {
    enum { PINS = 8 };
    static settled_roots self;
    f->options.private_frames = true;
    tn_thread *t = open_heap(f, "nursery=8M; promote_age=0");
    settle_every_kind(f, &self);
    assert_skipped(f);
    /* So many nearly empty regions go back to the nursery, with all that is in them. */
    for (size_t i = 0; i < PINS; i++) {
        assert_true(tn_pin(t, new_cell(t, i)));
        make_garbage(t, TN_REGION_SIZE);
    }
    assert_true(tn_pin(t, table[0]) && tn_collect(t, TN_FULL));
    assert_true(tn_flags_of(&f->heap->memory, table[1]) & TN_YOUNG);
    churn(t);
    assert_every_kind_is_intact(f, &self);
}

/* Objects with trace callbacks. */

typedef struct registry {
    cell *slots[ROOTS];
} registry;

static size_t traces;

static void trace_registry(void *object, tn_visitor *visitor) {
    traces++;
    for (size_t i = 0; i < ROOTS; i++) tn_visit(visitor, &((registry *)object)->slots[i]);
}

TN_LAYOUT(static, registry_type, NULL, TN_TRACED(registry, trace_registry));

static void swap(cell **a, cell **b) {
    cell *first = *a;
    *a = *b;
    *b = first;
}

TEST(a_big_traced_object_is_not_scanned_for_each_young_value, ALL_MODES) {
    enum { STORES = 32 };
    tn_thread *t = open_heap(f, "nursery=128K; workers=0");
    registry *all = tn_new(t, &registry_type);
    TN_ROOTS(t, all);
    for (size_t i = 0; i < ROOTS; i++) TN_WRITE(t, all, slots[i], new_cell(t, i));
    make_old(t);
    traces = 0;
    for (size_t i = 0; i < STORES; i++) {
        /* The slot that the barrier saw is not the one that holds it. */
        swap(&all->slots[i], &all->slots[ROOTS - 1]);
        TN_WRITE(t, all, slots[ROOTS - 1], new_cell(t, i));
        swap(&all->slots[i], &all->slots[ROOTS - 1]);
        make_garbage(t, 128 * TN_KIB);
        assert_true(hold_their_indices(all->slots, ROOTS));
    }
    if (mode_is(f, GENERATIONAL)) {
        assert_at_least(f->heap->paths.traces_put_off, STORES / 2);
        assert_at_most(traces, STORES / 2);
    }
    assert_int_equal(count_survivors(t), ROOTS + 1);
}

/* Changes that were not announced. */

typedef struct trial {
    fixture *fixture;
    const char *settings;
    cell **(*settle_a_root)(fixture *f);
} trial;

static void change_in_silence(void *data) {
    const trial *self = data;
    self->fixture->options.private_frames = true;
    tn_thread *t = open_heap(self->fixture, self->settings);
    cell **root = self->settle_a_root(self->fixture);
    /* Under stress, there are only the collections that allocation brings. */
    if (!tn_heap_of(t)->settings.stress) make_old(t);
    *root = new_cell(t, 0);
    new_cell(t, 0);
    tn_collect(t, TN_MINOR);
}

static void assert_reported(fixture *f, cell **(*settle_a_root)(fixture *f), const char *how) {
    static const char *const settings[] = {"verify=on; workers=0", "verify=on; stress=1"};
    for (size_t i = 0; i < TN_COUNT_OF(settings); i++) {
        child_result child =
            run_in_child(change_in_silence, &(trial){f, settings[i], settle_a_root});
        assert_false(child.succeeded);
        assert_contains(child.output, "unannounced root");
        assert_contains(child.output, how);
    }
}

static cell **root_in_a_source(fixture *f) {
    tn_roots_changed(f->t, add_table(f->t, RANGE));
    return &table[1];
}

static cell **push_a_root(tn_thread *t) {
    static cell *root;
    static tn_slots_frame frame;
    tn_push_slots(t, &frame, &root, 1);
    return &root;
}

static cell **root_in_a_coroutine(fixture *f) {
    tn_root_stack_switch(f->t, tn_root_stack_new(f->t, NULL, 0));
    cell **root = push_a_root(f->t);
    tn_root_stack_switch(f->t, NULL);
    return root;
}

static cell **root_below_a_frozen_frame(fixture *f) {
    static tn_frozen_frame frozen;
    cell **root = push_a_root(f->t);
    tn_push_frozen(f->t, &frozen);
    return root;
}

static void *block_for_good(void *data) {
    sleeper *self = data;
    tn_thread *t = tn_attach(self->heap);
    tn_slots_frame frame;
    tn_push_slots(t, &frame, self->slots, 1);
    tn_blocking_begin(t);
    __atomic_store_n(&self->errand, NULL, __ATOMIC_RELEASE);
    for (;;) pause();
    return NULL;
}

static cell **root_of_a_sleeping_thread(fixture *f) {
    static sleeper self;
    self = (sleeper){.heap = f->heap, .errand = quit};
    start_thread(block_for_good, &self, 0);
    tn_call_blocking(f->t, wait_until_asleep, &self);
    return self.slots;
}

TEST(the_verifier_reports_a_silent_change_to_a_source, GENERATIONAL) {
    assert_reported(f, root_in_a_source, "without tn_roots_changed");
}

TEST(the_verifier_reports_a_silent_change_to_private_frames, GENERATIONAL) {
    assert_reported(f, root_in_a_coroutine, "without tn_root_stack_changed");
    assert_reported(f, root_of_a_sleeping_thread, "from outside its thread");
}

TEST(the_verifier_reports_a_change_below_a_frozen_frame, GENERATIONAL) {
    assert_reported(f, root_below_a_frozen_frame, "tn_push_frozen");
}
