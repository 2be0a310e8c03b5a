/* The cap holds in every mode, however fast the mutators allocate. */
#include "tests/support/harness.h"

#define CAP (16 * TN_MIB)

/* Keeps a ring of objects of mixed sizes, each of which lives long enough to grow old. */
static void *turn_ring(void *data) {
    enum { RING = 4000 };
    fixture *f = data;
    tn_thread *t = tn_attach(f->heap);
    void **ring = tn_new_refs(t, RING);
    TN_ROOTS(t, ring);
    for (size_t i = 0; i < (SANITIZED ? 10 : 30) * RING; i++) {
        size_t size = i % RING == 0 ? 200 * TN_KIB : i % RING * 7 % 900;
        REQUIRE(i < RING || blob_is_intact(ring[i % RING], size, i - RING));
        TN_WRITE_AT(t, ring, i % RING, new_blob(t, size, i));
        REQUIRE(ring[i % RING]);
    }
    return NULL;
}

static void turn_rings_under_cap(fixture *f, const char *settings) {
    tn_thread *t = open_heap(f, settings);
    pthread_t threads[2] = {start_thread(turn_ring, f, 0), start_thread(turn_ring, f, 0)};
    join_threads(t, threads, 2);
    assert_in_range(stats_of(t).peak_heap_bytes, CAP / 8, CAP);
}

TEST(the_cap_holds_under_fast_mutators, ALL_MODES) { turn_rings_under_cap(f, "heap_max=16M"); }

TEST(the_cap_holds_with_a_pause_target, GENERATIONAL) {
    turn_rings_under_cap(f, "heap_max=16M; pause_target=10us; workers=0");
    turn_rings_under_cap(f, "heap_max=16M; pause_target=100us; workers=1");
}

/* The ledger must tell the truth: side tables and the allocator's overhead are in it. */
TEST(resident_memory_stays_near_the_cap, ALL_MODES) {
    if (!PROCESS_IS_PLAIN) skip();
    size_t before = process_status("VmRSS");
    tn_thread *t = open_heap(f, "heap_max=16M");
    for (size_t i = 0;; i++) {
        void *object = new_blob(t, i % 100, i);
        if (!object || !tn_handle_new(t, object)) break;
    }
    assert_at_most(process_status("VmRSS"), before + CAP + CAP / 4);
    assert_at_most(stats_of(t).peak_heap_bytes, CAP);
}
