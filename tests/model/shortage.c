/* Judges a call that has failed for want of memory: was the heap really near its cap?
 *
 * An allocation that could collect has just had a full collection, so only what the model knows to
 * be live can excuse it. The heap's own figures are not trusted for that, since a leak is in them.
 * Any other call has to make do with the heap as it is, garbage and all. */
#include "collectors/refcount/object_map.h"
#include "tests/model/state.h"

/* A thread's buffers and cached credit, the heap's state, and tables that have not shrunk. */
#define FIXED_BOOKKEEPING (160 * TN_KIB)

static size_t in_whole_regions(size_t size) { return tn_round_up(size, TN_REGION_SIZE); }

/* Adds `cost` once for all the objects whose addresses differ only in their low `shift` bits. */
static void count_span(footprint *f, const void *object, unsigned shift, size_t cost) {
    uintptr_t span = ((uintptr_t)object - TN_WORD) >> shift << shift | shift;
    size_t i = tn_mix(span) % TN_COUNT_OF(f->spans);
    for (size_t probes = 0; f->spans[i] && f->spans[i] != span; i = (i + 1) % TN_COUNT_OF(f->spans))
        REQUIRE(++probes < TN_COUNT_OF(f->spans));
    if (!f->spans[i]) f->bytes += cost;
    f->spans[i] = span;
}

/* What cannot move keeps its region from serving another size, or a large object. */
static void hold_region(footprint *f, const void *object) {
    count_span(f, object, TN_REGION_SHIFT, TN_REGION_SIZE);
}

void count_object(model *m, const void *object, size_t payload, size_t alignment) {
    if (!m->scenario->capped) return;
    footprint *f = &m->footprint;
    unsigned mode = m->config.mode->bit;
    /* With a header, a length and a hash. */
    size_t size = tn_round_up(payload, TN_WORD) + tn_max(alignment, 2 * TN_WORD) + TN_WORD;
    if (mode & REFCOUNT) {
        /* jemalloc has four size classes to a doubling, and glibc a header of its own. */
        f->bytes += size + tn_max(size / 4, 2 * TN_WORD);
        /* The table of objects grows with how far malloc has scattered them. */
        count_span(f, object, TN_LEAF_SHIFT, sizeof(tn_map_leaf) + 16);
        count_span(f, object, TN_BRANCH_SHIFT, sizeof(tn_map_branch) / 4 * 5);
    } else if (size > TN_SMALL_MAX) {
        f->bytes += in_whole_regions(size);
    } else if (alignment || mode & (MARKSWEEP | ONEPASS)) {
        hold_region(f, object);
    } else {
        /* One that does not fit leaves the end of a region unused. Semispace needs a reserve as
         * large as what it copies. */
        size_t packed = size > TN_REGION_SIZE / 32 ? 2 * size : size + size / 32;
        f->bytes += mode & SEMISPACE ? 2 * packed : packed;
    }
}

void count_node(model *m, const node *n, const void *object) {
    count_object(m, object, shape_payload_size(n->shape, n->length), n->alignment);
    if (n->layout != n->shape->layout)
        m->footprint.bytes += 2 * sizeof(tn_layout) + n->shape->fixed.slot_count * 32;
}

void count_pin(model *m, const void *object) {
    if (m->scenario->capped && m->config.mode->bit & MOVING) hold_region(&m->footprint, object);
}

/* Other threads may drop references between a failure and its judgement, so each thread keeps the
 * most that can have been live during its present operation. */
void restart_footprint(model *m) {
    if (!m->scenario->capped) return;
    for (actor *a = m->actors; a < m->actors + MOST_THREADS; a++)
        a->most_bytes = tn_max(a->most_bytes, m->footprint.bytes);
    m->footprint = (footprint){0};
}

/* What the cap cannot be used for: 1/64 is the collector's working memory, and the last part of a
 * region is of no use. */
static size_t reserve_of(size_t cap) { return tn_max(cap / 64, 64 * TN_KIB) + TN_REGION_SIZE; }

/* The regions' tables take 1/16, and the heap gives up when collections keep freeing under 1/32. */
static bool is_near_cap(const model *m, size_t bytes, size_t cap) {
    bytes += FIXED_BOOKKEEPING;
    if (!(m->config.mode->bit & REFCOUNT)) bytes += bytes / 16;
    return bytes + cap / 32 + reserve_of(cap) > cap;
}

static size_t request_cost(const model *m, size_t size) {
    size += 4 * TN_KIB; /* the largest alignment */
    return m->config.mode->bit & REFCOUNT ? size + size / 4 : in_whole_regions(size);
}

/* Returns whether the failure has to be justified. */
static bool note_shortage(actor *a, const char *call) {
    const model_scenario *scenario = a->model->scenario;
    EXPECT(scenario->capped || scenario->faults, "%s failed", call);
    TN_ADD(a->model->coverage->failed_allocations, 1);
    /* Making room at some failures only leaves the heap at its limit for a while. */
    if (one_in(a, 8)) a->must_shed = true;
    return !scenario->faults;
}

static void expect_full_heap(actor *a, const char *call, size_t size) {
    model *m = a->model;
    tn_stats stats = tn_get_stats(m->heap);
    size_t cap = stats.heap_max_bytes, request = request_cost(m, size);
    EXPECT(stats.heap_bytes + request + request / 16 + reserve_of(cap) > cap,
           "%s of %zu bytes failed with only %zu of the cap's %zu in use", call, size,
           stats.heap_bytes, cap);
    TN_ADD(m->coverage->shortages_without_collection, 1);
}

void expect_shortage(actor *a, const char *call) {
    if (note_shortage(a, call)) expect_full_heap(a, call, 0);
}

void expect_shortage_after_collection(actor *a, const char *call, size_t size) {
    model *m = a->model;
    if (!note_shortage(a, call)) return;
    if (scope_was_open(a)) return expect_full_heap(a, call, size);

    check_new_pauses(a);
    lock_model(a);
    size_t live = tn_max(m->footprint.bytes, m->scenario->threads > 1 ? a->most_bytes : 0);
    unlock_model(a);
    size_t cap = tn_get_stats(m->heap).heap_max_bytes;
    EXPECT(is_near_cap(m, live + request_cost(m, size), cap),
           "%s of %zu bytes failed, though the live data needs only %zu of the cap's %zu", call,
           size, live, cap);
    TN_ADD(m->coverage->shortages_after_collection, 1);
}
