/* Memory that is used again: the pages between large objects, the holes in old regions, what a
 * child has inherited, and the roots of a heap that is being destroyed. */
#include "pacer/plan.h"
#include "runtime/heap/world.h"
#include "tests/support/harness.h"
#include <sys/mman.h>
#include <unistd.h>

#define SMALL_CAP "heap_max=16M; huge_pages=off"
enum { CAP = 16 * TN_MIB, BUFFER = 32 * TN_KIB, MOST_BUFFERS = CAP / BUFFER, NODE = 1024 };

/* Fills the free places of `table`, which is in a root, up to `most`. Returns how many fitted. */
static size_t add_buffers(tn_thread *t, void ***table, size_t size, size_t most) {
    size_t count = 0;
    for (size_t i = 0; i < tn_length(*table) && count < most; i++) {
        if ((*table)[i]) continue;
        void *buffer = tn_new_bytes(t, size);
        if (!buffer) break;
        TN_WRITE_AT(t, *table, i, buffer);
        count++;
    }
    return count;
}

/* Adds up to `bytes` of nodes to `list`, which is in a root. Returns the bytes that fitted. */
static size_t add_nodes(tn_thread *t, void ***list, bool immobile, size_t bytes) {
    size_t added = 0, length = NODE / TN_WORD - 2;
    for (; added < bytes; added += NODE) {
        void **node =
            immobile ? tn_new_immobile(t, &tn_refs_layout, length, 0) : tn_new_refs(t, length);
        if (!node) break;
        TN_WRITE_AT(t, node, 0, *list);
        *list = node;
    }
    return added;
}

TEST(the_pages_between_surviving_buffers_make_room_for_small_objects, EACH_MODE) {
    tn_thread *t = open_heap(f, SMALL_CAP);
    void **buffers = tn_new_refs(t, MOST_BUFFERS), **list = NULL;
    TN_ROOTS(t, buffers, list);
    size_t count = add_buffers(t, &buffers, BUFFER, SIZE_MAX);
    for (size_t i = 0; i < count; i++)
        if (i % 4) TN_WRITE_AT(t, buffers, i, NULL);
    tn_collect(t, TN_FULL);
    assert_at_least(add_nodes(t, &list, false, CAP / 3), CAP / 3);
}

TEST(buffers_fit_between_others_after_big_objects_have_taken_the_rest, MOVING | SEGREGATED_FIT) {
    enum { LOWEST = 24 };
    tn_thread *t = open_heap(f, SMALL_CAP);
    void **buffers = tn_new_refs(t, MOST_BUFFERS), **others = NULL;
    TN_ROOTS(t, buffers, others);
    others = tn_new_refs(t, MOST_BUFFERS);
    size_t count = add_buffers(t, &buffers, BUFFER, MOST_BUFFERS / 2);
    for (size_t i = 0; i < count; i++)
        if (i < LOWEST || i % 4) TN_WRITE_AT(t, buffers, i, NULL);
    tn_collect(t, TN_FULL);
    add_buffers(t, &others, 2 * TN_MIB, SIZE_MAX);
    add_buffers(t, &others, TN_MIB, SIZE_MAX);
    add_buffers(t, &others, BUFFER, SIZE_MAX);
    assert_at_least(stats_of(t).live_bytes, CAP / 8 * 5);
}

/* In these modes the cheapest collection frees old objects, and gives no pages back to the OS. */
TEST(a_buffer_takes_pages_that_are_paid_for_if_it_cannot_afford_lower_ones,
     SEGREGATED_FIT | SEMISPACE) {
    enum { GAP = 50, FREED = 40 };
    tn_thread *t = open_heap(f, SMALL_CAP);
    void **buffers = tn_new_refs(t, MOST_BUFFERS), *big = NULL;
    TN_ROOTS(t, buffers, big);
    size_t count = add_buffers(t, &buffers, BUFFER, SIZE_MAX);
    for (size_t i = 0; i <= 2 * GAP; i++)
        if (i != GAP) TN_WRITE_AT(t, buffers, i, NULL);
    tn_collect(t, TN_FULL);
    /* It fits in neither gap, and takes all that the two have given back. */
    tn_no_collect_begin(t);
    for (size_t size = CAP / 2; !(big = tn_new_bytes(t, size)); size -= BUFFER)
        assert_at_least(size, CAP / 8);
    tn_no_collect_end(t);

    for (size_t i = 1; i <= FREED; i++) TN_WRITE_AT(t, buffers, count - 2 * i, NULL);
    tn_collect(t, TN_MINOR);
    tn_no_collect_begin(t);
    assert_int_equal(add_buffers(t, &buffers, BUFFER, FREED), FREED);
    tn_no_collect_end(t);
}

static void thin_out(tn_thread *t, void **list) {
    for (; list; list = list[0]) {
        void **next = list[0];
        for (int skipped = 0; skipped < 9 && next; skipped++) next = next[0];
        TN_WRITE_AT(t, list, 0, next);
    }
}

static void **nodes;
static bool nodes_are_immobile;

static void thin_out_and_refill(void *data) {
    tn_thread *t = ((fixture *)data)->t;
    thin_out(t, nodes);
    assert_at_least(add_nodes(t, &nodes, nodes_are_immobile, CAP / 2), CAP / 2);
}

static void fill_heap_with_nodes(fixture *f, bool immobile, size_t bytes) {
    tn_thread *t = open_heap(f, SMALL_CAP "; workers=0");
    nodes = NULL;
    assert_non_null(tn_roots_add(t, &nodes, 1));
    add_nodes(t, &nodes, nodes_are_immobile = immobile, bytes);
}

TEST(a_child_at_the_cap_fills_the_holes_in_what_it_has_inherited, EACH_MODE) {
    for (int immobile = 0; immobile < 2; immobile++) {
        fill_heap_with_nodes(f, immobile, CAP / 4 * 3);
        assert_in_child(f, thin_out_and_refill);
    }
}

TEST(immobile_objects_fill_their_holes_when_no_region_is_left, EACH_MODE) {
    fill_heap_with_nodes(f, true, SIZE_MAX);
    thin_out_and_refill(f);
}

typedef enum cue { REST, MARK_AND_OFFER_HOLES, NOMINATE, FINISH } cue;

static void follow_cue(tn_plan *plan, const tn_situation *now, uint64_t *given) {
    bool marks = *given == MARK_AND_OFFER_HOLES || *given == NOMINATE;
    plan->marking_reason = marks ? "the test asks" : NULL;
    plan->mark_until = *given == NOMINATE ? now->marked : SIZE_MAX;
    plan->candidates.nominated_up_to = *given == NOMINATE ? TN_REGION_SIZE : 0;
    plan->holes_needed = plan->holes_allowed = plan->gaps_allowed = plan->least_mean_hole = 0;
    plan->evacuation = SIZE_MAX / 2;
    plan->sweeps = true;
    plan->deadline_ns = TN_NO_DEADLINE;
}

static void collect_on_cue(fixture *f, cue given) {
    f->heap->hooks.steering_state = given;
    assert_true(tn_collect(f->t, TN_MINOR));
}

/* The remembered slots of a dead array lead to objects that are promoted during the marking. If
 * those went into a candidate, emptying it would write to the slots after the array was freed. */
TEST(a_dead_array_gets_no_reference_into_a_region_that_is_to_be_emptied, GENERATIONAL) {
    enum { BLOBS = 4000, SIZE = 500, SLOTS = 100000, STORES = 20 };
    f->hooks.steer = follow_cue;
    tn_thread *t = open_heap(f, "workers=0; promote_age=1; nursery=8M; verify=on");
    void **blobs = tn_new_refs(t, BLOBS), **array = NULL;
    TN_ROOTS(t, blobs, array);
    for (size_t i = 0; i < BLOBS; i++) TN_WRITE_AT(t, blobs, i, new_blob(t, SIZE, i));
    array = tn_new_refs(t, SLOTS);
    make_old(t);
    for (size_t i = 0; i < BLOBS; i++)
        if (i % 5) TN_WRITE_AT(t, blobs, i, NULL);
    collect_on_cue(f, MARK_AND_OFFER_HOLES);
    collect_on_cue(f, REST);

    for (size_t i = 1; i <= STORES; i++)
        TN_WRITE_AT(t, array, i * (SLOTS / STORES) - 1, new_cell(t, i));
    void *const *last_slot = &array[SLOTS - 1]; /* a large object does not move */
    array = NULL;
    for (int i = 0; i < 2; i++) collect_on_cue(f, NOMINATE);
    assert_true(tn_flags_of(&f->heap->memory, blobs[BLOBS / 2]) & TN_CANDIDATE);
    assert_false(tn_flags_of(&f->heap->memory, *last_slot) & (TN_YOUNG | TN_CANDIDATE));
    for (int i = 0; i < 3; i++) collect_on_cue(f, FINISH);
    assert_at_least(f->heap->paths.regions_evacuated, 1);
    for (size_t i = 0; i < BLOBS; i += 5) assert_true(blob_is_intact(blobs[i], SIZE, i));
}

static void want_a_quiet_pause(tn_plan *plan, const tn_situation *now, uint64_t *unused) {
    (void)unused;
    plan->starts_workers = true;
    plan->quiet_after_ns = now->now_ns;
}

static void allocate_when_finalized(tn_thread *t, void *object, void *calls) {
    new_cell(t, 0);
    count_finalization(t, object, calls);
}

static void destroy_after_unmapping_roots(void *data) {
    fixture *f = data;
    f->hooks.steer = want_a_quiet_pause;
    tn_thread *t = open_heap(f, "workers=1");
    size_t calls = 0;
    cell **roots = mmap(NULL, TN_WORD, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_true(roots != MAP_FAILED && tn_roots_add(t, roots, 1));
    *roots = new_cell(t, 0);
    assert_true(tn_finalizer_set(t, *roots, allocate_when_finalized, &calls));
    tn_collect(t, TN_FULL);
    tn_detach(t);
    f->t = NULL;
    while (!TN_LOAD(f->heap->world.collection_wanted)) usleep(1000);
    assert_int_equal(munmap(roots, TN_WORD), 0);
    assert_true(tn_heap_destroy(f->heap));
    f->heap = NULL;
    assert_int_equal(calls, 1);
}

TEST(a_workers_wish_for_a_quiet_pause_is_not_granted_in_destruction, GENERATIONAL) {
    assert_in_child(f, destroy_after_unmapping_roots);
}
