/* Control over collections, the out-of-memory callback, events and statistics. */
#include "runtime/os/os.h"
#include "tests/support/harness.h"

TEST(nothing_moves_or_is_freed_in_a_no_collect_scope, ALL_MODES) {
    tn_thread *t = open_heap(f, "heap_max=32M; heap_min=1M");
    tn_no_collect_begin(t);
    tn_no_collect_begin(t);
    cell *unrooted = new_list(t, 1000);
    make_garbage(t, 10 * TN_MIB);
    tn_no_collect_end(t);
    assert_false(tn_collect(t, TN_MINOR) || tn_collect(t, TN_FULL));
    tn_idle(t, 1000000);
    tn_external_memory(t, 1 << 30);
    tn_safepoint_slow(t);
    while (tn_new_bytes(t, 1000)) continue;
    assert_true(list_is_intact(unrooted, 1000));
    assert_int_equal(stats_of(t).pauses, 0);
    assert_at_most(stats_of(t).peak_heap_bytes, 32 * TN_MIB);
    tn_no_collect_end(t);
    assert_int_equal(stats_of(t).pauses, 0);
    make_garbage(t, TN_MIB);
    assert_int_equal(count_survivors(t), 0);
}

TEST(allocation_stays_inline_when_a_scope_outlasts_the_budget, MOVING) {
    tn_thread *t = open_heap(f, "heap_max=64M; nursery=1M; heap_min=1M");
    tn_no_collect_begin(t);
    make_garbage(t, 16 * TN_MIB);
    size_t refills = 0;
    for (size_t made = 0; made < TN_MIB; made += sizeof(cell)) {
        uintptr_t limit = TN_LOAD(t->limit);
        assert_non_null(tn_new(t, &cell_type));
        refills += TN_LOAD(t->limit) != limit;
    }
    tn_no_collect_end(t);
    assert_at_most(refills, 128);
}

TEST(a_collection_that_a_scope_put_off_happens_at_the_next_safepoint, ALL_MODES) {
    tn_thread *t = open_heap(f, "heap_max=8M");
    for (size_t made = 0; made < 24 * TN_MIB; made += TN_KIB) {
        tn_no_collect_begin(t);
        void *object = tn_new_bytes(t, TN_KIB);
        tn_no_collect_end(t);
        assert_non_null(object);
        tn_safepoint(t);
    }
    assert_at_least(stats_of(t).pauses, 3);
}

TEST(pins_are_counted, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    for (int old = 0; old < 2; old++) {
        cell *list = new_list(t, 100);
        TN_ROOTS(t, list);
        if (old) make_old(t);
        cell *pinned = list->next->next;
        assert_true(tn_pin(t, pinned) && tn_pin(t, pinned));
        list = NULL;
        for (int pins = 2; pins; pins--) {
            tn_collect(t, TN_MINOR);
            assert_int_equal(count_survivors(t), 98);
            assert_true(list_is_intact(pinned, 98));
            tn_unpin(t, pinned);
        }
        assert_int_equal(count_survivors(t), 0);
    }
}

TEST(only_a_hashed_object_grows_and_only_once, MOVING) {
    tn_thread *t = open_heap(f, "");
    cell *list = new_list(t, 100);
    TN_ROOTS(t, list);
    tn_identity_hash(t, list);
    for (int round = 0; round < 3; round++) tn_collect(t, round ? TN_FULL : TN_MINOR);
    assert_int_equal(stats_of(t).live_bytes, 100 * CELL_SIZE + 8);
}

TEST(outside_memory_hastens_a_collection_but_is_not_capped, EACH_MODE) {
    tn_thread *t = open_heap(f, "heap_max=4M");
    tn_external_memory(t, 1 << 30);
    assert_int_equal(stats_of(t).pauses, 0);
    assert_int_equal(stats_of(t).external_bytes, 1 << 30);
    new_list(t, 100);
    assert_in_range(stats_of(t).pauses, 1, 3);
    tn_external_memory(t, -(1 << 30));
    assert_int_equal(stats_of(t).external_bytes, 0);
}

TEST(idle_time_frees_garbage_and_then_finds_nothing_to_do, EACH_MODE) {
    tn_thread *t = open_heap(f, "workers=0");
    make_garbage(t, 30 * TN_MIB);
    for (int calls = 0; tn_idle(t, 1000000000); calls++) assert_at_most(calls, 100);
    assert_int_equal(count_objects(t), 0);
    uint64_t work = work_done(t);
    assert_false(tn_idle(t, 1000000000));
    assert_int_equal(work_done(t), work);
}

typedef struct shortage {
    size_t calls, size;
    tn_handle *reserve;
    jmp_buf *escape;
} shortage;

static bool relieve_shortage(tn_thread *t, size_t size, void *data) {
    shortage *s = ((fixture *)data)->data;
    s->calls++;
    s->size = size;
    if (s->escape) longjmp(*s->escape, 1);
    if (s->reserve) tn_handle_set(t, s->reserve, NULL);
    return s->reserve != NULL;
}

static TN_NOINLINE bool jumps_out_of_allocation(tn_thread *t, shortage *s, size_t size) {
    jmp_buf escape;
    s->escape = &escape;
    tn_checkpoint mark = tn_roots_mark(t);
    if (setjmp(escape)) {
        tn_roots_unwind(t, mark);
        s->escape = NULL;
        return true;
    }
    tn_new_bytes(t, size);
    s->escape = NULL;
    return false;
}

TEST(the_out_of_memory_callback_may_give_up_jump_or_make_room, ALL_MODES) {
    const size_t size = 5 * TN_MIB;
    shortage s = {0};
    f->data = &s;
    f->options.on_out_of_memory = relieve_shortage;
    tn_thread *t = open_heap(f, "heap_max=8M");
    tn_handle *reserve = tn_handle_new(t, new_blob(t, size, 1));
    make_garbage(t, 10 * TN_MIB);
    assert_int_equal(s.calls, 0);

    assert_null(tn_new_bytes(t, size));
    assert_int_equal(s.calls, 1);
    assert_in_range(s.size, size, size + 16);
    for (int jumps = 0; jumps < 2; jumps++) assert_true(jumps_out_of_allocation(t, &s, size));
    assert_true(blob_is_intact(tn_handle_get(reserve), size, 1));

    s.reserve = reserve;
    void *fitted = tn_new_bytes(t, size);
    TN_ROOTS(t, fitted);
    assert_non_null(fitted);
    /* A callback that always asks for another try gets just one. */
    assert_null(tn_new_bytes(t, size));
    assert_int_equal(s.calls, 5);
}

static bool allocate_in_vain(tn_thread *t, size_t size, void *data) {
    ++*(size_t *)((fixture *)data)->data;
    return tn_new_bytes(t, size) != NULL;
}

TEST(the_out_of_memory_callback_does_not_nest, EACH_MODE) {
    size_t calls = 0;
    f->data = &calls;
    f->options.on_out_of_memory = allocate_in_vain;
    assert_null(tn_new_bytes(open_heap(f, "heap_max=4M"), 4 * TN_MIB - 1000));
    assert_int_equal(calls, 1);
}

TEST(trying_to_allocate_never_collects, ALL_MODES) {
    tn_thread *t = open_heap(f, "");
    new_cell(t, 0);
    size_t made = 0;
    for (void **array; (array = tn_new_fast(t, &tn_refs_layout, 2)); made++)
        REQUIRE(tn_length(array) == 2 && !array[0] && !array[1]);
    assert_null(tn_new_fast(t, &tn_refs_layout, (size_t)1 << 61));
    assert_int_equal(stats_of(t).pauses, 0);
    assert_int_equal(count_objects(t), 1 + made);
    if (mode_is(f, MOVING)) assert_at_least(made, 1);
}

typedef struct event_log {
    size_t pauses, phases;
    uint64_t first_phase_ns, phase_end_ns, pause_ns;
    tn_event last_pause;
} event_log;

static void log_event(const tn_event *event, void *data) {
    event_log *log = ((fixture *)data)->data;
    REQUIRE(event->name && event->thread_id == tn_os_thread_id());
    if (event->kind == TN_EVENT_PHASE) {
        REQUIRE(event->start_ns >= log->phase_end_ns);
        if (!log->phases++) log->first_phase_ns = event->start_ns;
        log->phase_end_ns = event->start_ns + event->duration_ns;
        return;
    }
    REQUIRE(event->kind == TN_EVENT_PAUSE && event->cause && log->phases);
    REQUIRE(event->start_ns <= log->first_phase_ns);
    REQUIRE(event->start_ns + event->duration_ns >= log->phase_end_ns);
    log->phases = 0;
    log->pauses++;
    log->pause_ns += event->duration_ns;
    log->last_pause = *event;
}

TEST(events_and_statistics_tell_the_same_story, EACH_MODE) {
    enum { LENGTH = 20000 };
    event_log log = {0};
    f->data = &log;
    f->options.on_event = log_event;
    tn_thread *t = open_heap(f, "workers=0; heap_max=64M");
    cell *list = new_list(t, LENGTH);
    TN_ROOTS(t, list);
    make_garbage(t, 20 * TN_MIB);
    tn_collect(t, TN_FULL);
    tn_stats stats = stats_of(t);
    assert_string_equal(stats.mode, f->mode->name);
    assert_string_equal(log.last_pause.name, "full");
    assert_true(stats.pauses == log.pauses && stats.pause_total_ns == log.pause_ns);
    assert_true(stats.used_bytes == log.last_pause.used_after &&
                stats.heap_bytes == log.last_pause.heap_bytes);
    assert_true(stats.pause_median_ns <= stats.pause_p90_ns &&
                stats.pause_p90_ns <= stats.pause_p99_ns);
    assert_at_most(stats.pause_p99_ns, stats.pause_max_ns + stats.pause_max_ns * 7 / 100);
    assert_at_most(stats.pause_total_ns, stats.elapsed_ns);
    assert_int_equal(stats.full_collections, 1);
    assert_in_range(stats.major_collections, 1, stats.pauses);
    /* An allocator with size classes may count what it rounds up to. */
    size_t live = LENGTH * CELL_SIZE, allocated = live + 20 * TN_MIB;
    assert_in_range(stats.live_bytes, live, mode_is(f, MOVING) ? live : 2 * live);
    assert_in_range(stats.allocated_bytes, allocated,
                    mode_is(f, MOVING) ? allocated : 2 * allocated);
    assert_in_range(stats.reclaimed_bytes, 19 * TN_MIB, stats.allocated_bytes);
    assert_in_range(stats.heap_bytes, stats.used_bytes + stats.side_bytes, stats.peak_heap_bytes);
    assert_int_equal(stats.heap_max_bytes, 64 * TN_MIB);
    assert_int_equal(stats.copied_bytes > 0, mode_is(f, MOVING));
}

static void add_size(void *object, size_t size, void *total) {
    REQUIRE(tn_layout_of(object) == &cell_type);
    *(size_t *)total += size;
}

TEST(a_walk_sees_each_reachable_object_once, EACH_MODE) {
    tn_thread *t = open_heap(f, "");
    cell *list = new_list(t, 100), *alias = list->next;
    TN_ROOTS(t, list, alias);
    make_garbage(t, 10000);
    size_t total = 0;
    assert_true(tn_walk(t, add_size, &total));
    assert_int_equal(total, 100 * CELL_SIZE);
}
