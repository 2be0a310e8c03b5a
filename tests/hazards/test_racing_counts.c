/* Threads that store into the same slots, in the mode where a lost update is a wrong count. */
#include "tests/support/harness.h"

enum { SLOTS = 2, SHARED = 4 };

typedef struct arena {
    tn_heap *heap;
    cell **slots, **shared; /* rooted, and nothing moves */
    uint64_t seeds;
    size_t stores_each;
} arena;

static void *store_at_random(void *data) {
    arena *self = data;
    tn_thread *t = tn_attach(self->heap);
    REQUIRE(t);
    uint64_t random = TN_ADD(self->seeds, 1);
    for (size_t i = 0; i < self->stores_each; i++) {
        size_t pick = random_below(&random, (size_t)2 * SHARED);
        cell *value = pick < SHARED ? self->shared[pick] : new_cell(t, i);
        cell **slot = &self->slots[random_below(&random, SLOTS)];
        if (i % 3 == 0)
            TN_WRITE_SLOT(t, self->slots, slot, value);
        else /* half of these are bound to fail */
            (void)TN_CAS(t, self->slots, slot, i % 3 == 1 ? TN_LOAD(*slot) : (cell *)self, value);
    }
    tn_detach(t);
    return NULL;
}

static void race(fixture *f, const char *settings, size_t stores_each) {
    pthread_t threads[4];
    tn_thread *t = open_heap(f, settings);
    arena self = {.heap = f->heap, .shared = new_cells(t, SHARED), .stores_each = stores_each};
    TN_ROOTS(t, self.slots, self.shared);
    self.slots = (cell **)tn_new_refs(t, SLOTS);
    make_old(t);
    for (size_t i = 0; i < TN_COUNT_OF(threads); i++)
        threads[i] = start_thread(store_at_random, &self, 0);
    join_threads(t, threads, TN_COUNT_OF(threads));
    TN_FILL(t, self.slots, self.slots, SLOTS, NULL);
    assert_int_equal(count_survivors(t), 2 + SHARED);
    self.shared = self.slots = NULL;
    assert_int_equal(count_survivors(t), 0);
}

/* Without the backup trace, nothing mends a count. */
TEST(racing_stores_and_swaps_leave_exact_counts, REFCOUNT) {
    race(f, "cycles=off", SANITIZED ? 40000 : 400000);
}
TEST(the_verifier_accepts_racing_stores_and_swaps, REFCOUNT) {
    race(f, "cycles=off; verify=on", 20000);
}
