/* Handles and roots by the thousand, up to the cap. Their objects are too many to have nodes: each
 * holds the number of its root instead. */
#include "tests/model/state.h"

enum bulk_kind { IN_HANDLES, IN_ONE_RANGE, IN_MANY_SOURCES, BULK_KINDS };

/* What one root may take of the cap, with any malloc. */
static const size_t root_cost[] = {[IN_HANDLES] = 9, [IN_ONE_RANGE] = 0, [IN_MANY_SOURCES] = 80};

typedef struct bulk {
    enum bulk_kind kind;
    size_t count;
    void **owners; /* handles or sources */
    tn_word *begin, *end;
} bulk;

static tn_word value_at(const bulk *b, size_t index) {
    return b->kind == IN_HANDLES ? (tn_word)tn_handle_get(b->owners[index]) : b->begin[index];
}

static void put(actor *a, bulk *b, size_t index, void *object) {
    tn_word bits = object ? (tn_word)object | a->model->encoding.reference_tags[0] : 0;
    if (b->kind == IN_HANDLES)
        tn_handle_set(a->t, b->owners[index], (void *)bits);
    else
        b->begin[index] = bits;
    TN_STORE(a->model->garbage_free, false);
}

size_t check_bulk(model *m) {
    const bulk *b = m->bulk;
    if (!b) return 0;
    size_t objects = 0;
    for (size_t i = 0; i < b->count; i++) {
        const size_t *object = (size_t *)(value_at(b, i) & m->encoding.values.address_mask);
        if (!object) continue;
        EXPECT(tn_layout_of(object) == &tn_bytes_layout && *object == i,
               "root %zu of many has lost its object", i);
        count_object(m, object, tn_length(object), 0);
        objects++;
    }
    m->footprint.bytes += b->count * root_cost[b->kind];
    /* An object that only a root holds has an entry in the zero-count table. */
    if (m->config.mode->bit & REFCOUNT) m->footprint.bytes += objects * TN_WORD;
    return objects;
}

static bool try_to_add_root(actor *a, bulk *b) {
    if (b->kind == IN_HANDLES) {
        b->owners[b->count] = tn_handle_new(a->t, NULL);
    } else {
        *b->end = 0;
        if (b->kind == IN_MANY_SOURCES) b->owners[b->count] = tn_roots_add(a->t, b->end, 1);
    }
    if (b->kind != IN_ONE_RANGE && !b->owners[b->count]) return false;
    b->count++;
    b->end++;
    return true;
}

static bool add_root(actor *a, bulk *b) {
    if (try_to_add_root(a, b)) return true;
    expect_shortage(a, "adding a root");
    tn_safepoint(a->t); /* which collects, after such a failure */
    if (try_to_add_root(a, b)) return true;
    expect_shortage_after_collection(a, "adding a root", 0);
    return false;
}

/* Gives each empty root an object, and adds roots, until memory runs out. */
static void fill_to_cap(actor *a, bulk *b, size_t size) {
    for (size_t i = 0; i < b->count || add_root(a, b); i++) {
        if (value_at(b, i)) continue;
        size_t *object = tn_new_bytes(a->t, size);
        if (!object) return expect_shortage_after_collection(a, "an allocation", size);
        *object = i;
        put(a, b, i, object);
    }
}

static void free_roots(actor *a, bulk *b) {
    bool newest_first = one_in(a, 2);
    for (size_t i = 0; i < b->count && b->kind != IN_ONE_RANGE; i++) {
        void *owner = b->owners[newest_first ? b->count - 1 - i : i];
        if (b->kind == IN_HANDLES)
            tn_handle_free(a->t, owner);
        else
            tn_roots_remove(a->t, owner);
    }
    b->count = 0;
    b->end = b->begin;
    TN_STORE(a->model->garbage_free, false);
}

/* What is dropped, whether objects or the roots themselves, must serve for other sizes. */
static void fill_and_drop(actor *a, enum bulk_kind kind) {
    model *m = a->model;
    size_t most = tn_get_stats(m->heap).heap_max_bytes / TN_WORD;
    bulk b = {kind, 0, malloc(most * sizeof(void *)), malloc(most * TN_WORD), NULL};
    REQUIRE(b.owners && (b.end = b.begin));
    tn_root_source *range =
        kind == IN_ONE_RANGE ? tn_roots_add_range(a->t, &b.begin, &b.end) : NULL;
    if (kind == IN_ONE_RANGE && !range) {
        expect_shortage(a, "adding roots");
    } else {
        m->bulk = &b;
        fill_to_cap(a, &b, 16 + choose(a, 32));
        for (size_t i = 0; i < b.count; i++)
            if (i % 4) put(a, &b, i, NULL);
        fill_to_cap(a, &b, 200 + choose(a, 2000));
        free_roots(a, &b);
        while (kind != IN_ONE_RANGE && add_root(a, &b)) continue;
        free_roots(a, &b);
        fill_to_cap(a, &b, TN_SMALL_MAX / 32 - 64);
        free_roots(a, &b);
        m->bulk = NULL;
        m->coverage->bulk_fills++;
    }
    tn_roots_remove(a->t, range);
    free(b.owners);
    free(b.begin);
}

void op_fill_with_roots(actor *a) {
    model *m = a->model;
    if (!m->scenario->bulk || a->depth > 1 || m->bulk_rounds == BULK_KINDS) return;
    fill_and_drop(a, (m->config.seed + m->bulk_rounds++) % BULK_KINDS);
}

/* A crowd that comes and goes between two pauses, in whatever stage the cycle is. */
void op_many_handles(actor *a) {
    tn_handle *handles[2000];
    const root *value = any_register(a);
    size_t count = 0;
    for (size_t wanted = choose(a, TN_COUNT_OF(handles)); count < wanted; count++) {
        /* Fewer references to one object than would make its count stick. */
        handles[count] = tn_handle_new(a->t, count % 8 ? NULL : (void *)*value->place);
        if (handles[count]) continue;
        expect_shortage(a, "tn_handle_new");
        break;
    }
    for (size_t i = 0; i < count; i++) {
        EXPECT((tn_word)tn_handle_get(handles[i]) == (i % 8 ? 0 : *value->place),
               "two handles share a slot");
        tn_handle_free(a->t, handles[i]);
    }
}
