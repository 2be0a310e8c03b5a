/* What the generational barrier lets through, what it records, and when it stops recording. */
#include "barrier/recording.h"
#include "tests/support/markings.h"
#include <semaphore.h>
#include <signal.h>
#include <sys/mman.h>

enum { LENGTH = 20000 };

static cell **new_old_table(tn_thread *t) {
    cell **table = new_cells(t, LENGTH); /* large, so it stays where it is */
    REQUIRE(tn_handle_new(t, table));
    make_old(t);
    return table;
}

static void store_young_cells(tn_thread *t, cell **table, size_t count) {
    for (size_t i = 0; i < count; i++) TN_WRITE_AT(t, table, i, new_cell(t, i));
}

static bool is_exempt(const void *object) { return tn_header(object) & TN_EXEMPT; }

static uint64_t records_of_next_pause(tn_thread *t) {
    uint64_t before = stats_of(t).remembered_scanned;
    tn_collect(t, TN_MINOR);
    return stats_of(t).remembered_scanned - before;
}

/* Each slot holds a cell with its index, plus `shift`. */
static void assert_table_survives(tn_thread *t, cell *const *table, size_t shift) {
    make_garbage(t, 3 * TN_MIB);
    assert_true(tn_verify(t, NULL));
    for (size_t i = 0; i < LENGTH; i++) REQUIRE(table[i]->value == (i + shift) % LENGTH);
}

TEST(the_inline_barrier_lets_through_only_what_may_matter, GENERATIONAL) {
    tn_thread *t = open_sliced_heap(f, 1, "workers=0");
    cell **table = new_old_table(t);
    finish_marking(f);
    assert_false(tn_barrier_wants_(t, (uintptr_t)table[0]) ||
                 tn_barrier_wants_(t, (uintptr_t)table));
    assert_true(tn_barrier_wants_(t, (uintptr_t)new_cell(t, 0)));
    begin_marking(f);
    assert_true(tn_barrier_wants_(t, (uintptr_t)table) && tn_barrier_wants_(t, 0));
    tn_collect(t, TN_FULL);
    assert_false(tn_barrier_wants_(t, (uintptr_t)table));
}

TEST(a_slot_is_recorded_once_while_it_stays_young, GENERATIONAL) {
    for (size_t count = TN_PACKET_CAPACITY - 1; count <= TN_PACKET_CAPACITY + 1; count++) {
        tn_thread *t = open_heap(f, "nursery=1M");
        cell **table = new_old_table(t);
        store_young_cells(t, table, count);
        store_young_cells(t, table, count);
        assert_int_equal(records_of_next_pause(t), count);
        assert_table_survives(t, table, 0);
    }
}

TEST(a_thread_that_only_stores_collects_before_its_records_pile_up, GENERATIONAL) {
    enum { HOLDERS = 300000 };
    tn_thread *t = open_heap(f, "nursery=256K; promote_age=0");
    cell **holders = new_cells(t, HOLDERS), *young = NULL;
    TN_ROOTS(t, holders, young);
    make_old(t);
    young = new_cell(t, 0);
    uint64_t pauses = stats_of(t).pauses;
    for (size_t i = 0; i < HOLDERS; i++) TN_WRITE(t, holders[i], next, young);
    assert_int_equal(stats_of(t).pauses, pauses);
    tn_safepoint(t);
    assert_int_equal(stats_of(t).pauses, pauses + 1);
    for (size_t i = 0; i < HOLDERS; i++) REQUIRE(holders[i]->next == young);
}

TEST(an_object_is_exempt_once_its_stores_have_cost_as_much_as_a_scan, GENERATIONAL) {
    enum { BREAK_EVEN = (LENGTH + TN_SLOTS_PER_EXEMPTION) / TN_SLOTS_PER_STORE };
    tn_thread *t = open_heap(f, "nursery=4M; promote_age=0");
    cell **table = new_old_table(t);
    for (int round = 0; round < 2; round++) { /* a pause starts the count again */
        store_young_cells(t, table, BREAK_EVEN);
        assert_false(is_exempt(table));
        assert_int_equal(records_of_next_pause(t), BREAK_EVEN);
    }
    store_young_cells(t, table, LENGTH);
    assert_true(is_exempt(table) && tn_verify(t, NULL));
    assert_int_equal(records_of_next_pause(t), BREAK_EVEN + 2);
    assert_false(is_exempt(table));
    assert_table_survives(t, table, 0);
}

TEST(a_pause_target_or_the_verifier_rules_exemption_out, GENERATIONAL) {
    const char *const settings[] = {"nursery=4M; pause_target=100us", "nursery=4M; verify=on"};
    for (size_t i = 0; i < TN_COUNT_OF(settings); i++) {
        tn_thread *t = open_heap(f, settings[i]);
        cell **table = new_old_table(t);
        for (size_t round = 0; round < LENGTH; round++) TN_WRITE_AT(t, table, 0, new_cell(t, 0));
        assert_false(is_exempt(table));
        assert_table_survives(t, table, 0);
    }
}

static void rotate(tn_thread *t, cell **table) {
    cell *first = table[0];
    TN_COPY(t, table, table, table + 1, LENGTH - 1);
    TN_WRITE_AT(t, table, LENGTH - 1, first);
}

TEST(bulk_stores_record_only_young_values_and_soon_none, GENERATIONAL) {
    tn_thread *t = open_heap(f, "promote_age=0");
    cell **table = new_old_table(t);
    store_young_cells(t, table, 3);
    rotate(t, table);
    assert_false(is_exempt(table));
    assert_int_equal(records_of_next_pause(t), 3 + 2 + 1);

    TN_WRITE_AT(t, table, 99, new_cell(t, 100));
    for (int i = 0; i < 50; i++) rotate(t, table);
    assert_true(is_exempt(table));
    assert_at_most(records_of_next_pause(t), 4);
    assert_table_survives(t, table, 51);

    TN_FILL(t, table, table, LENGTH, table[0]);
    TN_FILL(t, table, table, LENGTH, NULL);
    assert_int_equal(records_of_next_pause(t), 0);
    TN_FILL(t, table, table + 5, 20, new_cell(t, 7));
    assert_int_equal(records_of_next_pause(t), 20);
    assert_true(!table[4] && table[5]->value == 7 && table[24] == table[5] && !table[25]);
}

/* Each cell leaves the table for a young array, which the marking does not look at again. */
TEST(what_an_exempt_object_held_when_the_marking_started_is_marked, GENERATIONAL) {
    for (uint64_t seed = 1; seed <= 8; seed++) {
        tn_thread *t = open_sliced_heap(f, seed, "workers=0; nursery=4M");
        cell **table = new_old_table(t), **refuge = NULL;
        TN_ROOTS(t, refuge);
        begin_marking(f);
        refuge = (cell **)tn_new_refs(t, LENGTH);
        for (size_t i = 0; i < LENGTH; i++) {
            TN_WRITE_AT(t, refuge, i, table[i]);
            TN_WRITE_AT(t, table, i, NULL);
        }
        assert_true(is_exempt(table));
        finish_marking(f);
        assert_table_survives(t, refuge, 0);
    }
}

static void *store_and_leave(void *data) {
    fixture *f = data;
    tn_thread *t = tn_attach(f->heap);
    store_young_cells(t, f->data, LENGTH);
    tn_detach(t);
    return NULL;
}

TEST(a_thread_that_detaches_hands_its_records_over, GENERATIONAL) {
    tn_thread *t = open_heap(f, "nursery=1M");
    f->data = new_old_table(t);
    pthread_t thread = start_thread(store_and_leave, f, 0);
    join_threads(t, &thread, 1);
    assert_table_survives(t, f->data, 0);
}

TEST(stores_survive_when_there_is_no_memory_to_record_them, GENERATIONAL) {
    for (int64_t skip = 0; skip < 12; skip++) {
        tn_thread *t = open_heap(f, "nursery=1M");
        cell **table = new_old_table(t);
        plan_faults(&f->heap->memory.side_faults, skip, 1);
        store_young_cells(t, table, LENGTH);
        tn_collect(t, TN_MINOR);
        assert_at_least(f->heap->paths.remembered_overflows, skip < 11);
        assert_table_survives(t, table, 0);
    }
}

/* Write-protected pages stop two threads in the midst of their stores. */
static struct {
    cell **table, **slot, *young[2];
    bool fills;
    sem_t stopped, resumed[2];
} race;
static _Thread_local size_t racer;

static void stop_at_fault(int signal) {
    (void)signal;
    sem_post(&race.stopped);
    sem_wait(&race.resumed[racer]);
}

static void *store_two(void *heap) {
    tn_thread *t = tn_attach(heap);
    if (race.fills)
        TN_FILL(t, race.table, race.slot, 2, race.young[0]);
    else
        TN_COPY(t, race.table, race.slot, race.table + LENGTH - 2, 2);
    tn_detach(t);
    return NULL;
}

static void *store_one(void *heap) {
    tn_thread *t = tn_attach(heap);
    racer = 1;
    TN_WRITE_SLOT(t, race.table, race.slot, race.young[1]);
    tn_detach(t);
    return NULL;
}

/* The single store finds the bulk store's young value, and so counts on the slot being remembered.
 * A third store clears the slot before either has finished. */
static void race_with_a_bulk_store(void *data) {
    fixture *f = data;
    tn_thread *t = open_heap(f, "nursery=1M");
    size_t page = f->heap->memory.page_size;
    race.table = new_old_table(t);
    cell **boundary = (cell **)tn_round_up((uintptr_t)race.table + 1, page);
    race.slot = boundary - 1;
    for (size_t i = 0; i < 2; i++) race.young[i] = new_cell(t, i);
    TN_FILL(t, race.table, race.table + LENGTH - 2, 2, race.young[0]);
    sem_init(&race.stopped, 0, 0);
    sigaction(SIGSEGV, &(struct sigaction){.sa_handler = stop_at_fault}, NULL);
    pthread_t threads[2];
    for (size_t i = 0; i < 2; i++) {
        sem_init(&race.resumed[i], 0, 0);
        REQUIRE(mprotect((char *)boundary - i * page, page, PROT_READ) == 0);
        threads[i] = start_thread(i ? store_one : store_two, f->heap, 0);
        sem_wait(&race.stopped);
    }
    REQUIRE(mprotect((char *)boundary - page, 2 * page, PROT_READ | PROT_WRITE) == 0);
    TN_WRITE_SLOT(t, race.table, race.slot, NULL);
    for (size_t i = 0; i < 2; i++) {
        sem_post(&race.resumed[i]);
        join_threads(t, &threads[i], 1);
    }
    REQUIRE(*race.slot == race.young[1] && tn_verify(t, NULL));
}

TEST(a_bulk_store_remembers_what_it_stored_even_if_that_is_gone_at_once, GENERATIONAL) {
    if (UNDER_TSAN) skip(); /* its atomic stores hold a lock when they fault */
    for (int fills = 0; fills < 2; fills++) {
        race.fills = fills;
        assert_in_child(f, race_with_a_bulk_store);
    }
}
