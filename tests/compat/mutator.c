/* See mutator.h. */
#include <1.0/tenure.h>

#include "mutator.h"
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(condition) ((condition) ? (void)0 : fail(__LINE__, #condition))
#define LOAD(place) __atomic_load_n(&(place), __ATOMIC_ACQUIRE)
#define ADD(place, amount) __atomic_add_fetch(&(place), amount, __ATOMIC_ACQ_REL)

enum {
    TABLE_SLOTS = 512,
    LARGE_SLOTS = 9000,    /* too many bytes to be moved */
    LONGEST_SLOTS = 33000, /* too many elements for the inline path */
    LINK_SLOTS = 30,
    BYTES_FOR_WORKERS = 17 << 20, /* a smaller heap starts none */
    STEPS_PER_CHECK = 2500,
    MOST_STEPS = 1000000,

    /* The roots of a thread, by kind. */
    IN_FRAMES = MOST_DIALECTS * ROOTS_PER_DIALECT,
    REGISTERED = IN_FRAMES,
    IN_RANGE,
    SCANNED,
    IN_HANDLES,
    ROOT_COUNT = IN_HANDLES + 4
};

/* What a slot should hold: `bits`, plus the address of the node's object if there is a node. */
typedef struct value {
    struct node *node;
    word bits;
} value;

typedef struct node {
    struct node *older, *next_to_check;
    kind kind;
    size_t count;
    word id, *storage;
    size_t checked_in; /* the latest check that reached it, which found it at `address` */
    void *address;
    value slots[];
} node;

typedef struct world {
    const trial *plan;
    tn_heap *heap;
    /* Immobile. Slot 0 is a list that all threads push on, and each has one more to itself. */
    void *lists;
    size_t markings_started, markings_finished, markings_with_stores;
    size_t threads_done, threads_released;
} world;

typedef struct mutator {
    world *world;
    size_t number, pushes, checks, depth, last_marking;
    tn_thread *t;
    uint64_t random;
    node *newest, *table_node;
    void *table; /* immobile, and reachable only through `chain` */
    tn_handle *chain, *handles[ROOT_COUNT - IN_HANDLES];
    word roots[IN_HANDLES];
    value root_values[ROOT_COUNT];
} mutator;

/* A slot in the heap and in the model. It is valid until the next call that may collect. */
typedef struct place {
    range range;
    word *slot;
    value *model;
} place;

static _Noreturn void fail(int line, const char *condition) {
    (void)fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, line, condition);
    abort();
}

static size_t below(mutator *m, size_t bound) {
    m->random = m->random * 6364136223846793005 + 1442695040888963407;
    return (m->random >> 33) % bound;
}

static const dialect *any_dialect(mutator *m) {
    return m->world->plan->dialects[below(m, m->world->plan->dialect_count)];
}

static word reference_bits(mutator *m) {
    encoding values = m->world->plan->values;
    return values == NAN_BOXES ? BOX : values == LOW_TAGS ? (word[]){0, 2, 6}[below(m, 3)] : 0;
}

static void *untagged(word bits) { return (void *)(bits & ~BOX & ~(word)7); }

/* With tags it has the address of an object in it, and must not follow that object. */
static word any_immediate(mutator *m, const void *near) {
    static const word outside_the_heap[16];
    encoding values = m->world->plan->values;
    if (below(m, 2)) return 0;
    if (values == PLAIN) return (word)&outside_the_heap[below(m, 16)];
    return (word)near | (values == LOW_TAGS ? 1 : (word)0x4000 << 48);
}

static void check_value(mutator *m, word bits, value expected) {
    const node *model = expected.node;
    if (!model) {
        REQUIRE(bits == expected.bits);
        return;
    }
    const void *object = untagged(bits);
    REQUIRE(object && bits == ((word)object | expected.bits));
    const char *names[KIND_COUNT] = {"pair",
                                     "wide",
                                     "vector",
                                     "vector",
                                     "entries",
                                     "traced",
                                     tn_refs_layout.name,
                                     tn_bytes_layout.name};
    const dialect *reader = any_dialect(m);
    if (model->kind != REFS) REQUIRE(*(const word *)object == model->id);
    REQUIRE(strcmp(reader->type_name(object), names[model->kind]) == 0);
    if (model->kind != PAIR && model->kind != WIDE && model->kind != TRACED)
        REQUIRE(reader->length(object) == model->count / (model->kind == ENTRIES ? 2 : 1));
}

static word read_root(mutator *m, size_t index) {
    word bits = index < IN_HANDLES ? m->roots[index]
                                   : any_dialect(m)->read_handle(m->handles[index - IN_HANDLES]);
    check_value(m, bits, m->root_values[index]);
    return bits;
}

static void write_root(mutator *m, size_t index, word bits, value model) {
    if (index < IN_HANDLES)
        m->roots[index] = bits;
    else
        tn_handle_set(m->t, m->handles[index - IN_HANDLES], (void *)bits);
    m->root_values[index] = model;
}

static bool has_slots(const node *model) { return model && model->kind != BYTES; }

/* Its range reaches to the end of the object. */
static place place_in(mutator *m, void *object, node *model) {
    /* Most picks in a long array go to its two ends, so that they find earlier stores. */
    size_t index = below(m, model->count);
    if (model->count > TABLE_SLOTS && below(m, 4))
        index = index % 2 ? index / 2 % 16 : model->count - 1 - index / 2 % 16;
    place found = {{object, model->kind, index, model->count - index},
                   slots_of(object, model->kind) + index,
                   &model->slots[index]};
    check_value(m, *found.slot, *found.model);
    return found;
}

static place any_place(mutator *m) {
    size_t root = below(m, ROOT_COUNT);
    node *start = m->root_values[root].node;
    place found = has_slots(start) && !below(m, 4)
                      ? place_in(m, untagged(read_root(m, root)), start)
                      : place_in(m, m->table, m->table_node);
    while (has_slots(found.model->node) && below(m, 4))
        found = place_in(m, untagged(*found.slot), found.model->node);
    return found;
}

static void store(mutator *m, place to, word bits, value model) {
    const dialect *writer = any_dialect(m);
    word old = *to.slot;
    to.range.count = 1;
    switch (below(m, 8)) {
    case 0:
        REQUIRE(!writer->swap_if(m->t, to.range, old ^ 8, bits) && *to.slot == old);
        REQUIRE(writer->swap_if(m->t, to.range, old, bits));
        break;
    case 1:
        writer->copy(m->t, to.range, &bits);
        break;
    case 2:
        writer->fill(m->t, to.range, bits);
        break;
    default:
        writer->store(m->t, to.range, bits, (unsigned)below(m, 4));
    }
    REQUIRE(*to.slot == bits);
    *to.model = model;
}

static node *new_node(mutator *m, kind of, size_t count) {
    node *model = calloc(1, sizeof(node) + (of == BYTES ? 0 : count) * sizeof(value));
    REQUIRE(model);
    model->older = m->newest;
    model->kind = of;
    model->count = count;
    model->id = (m->newest ? m->newest->id : m->number << 40) + 1;
    return m->newest = model;
}

static void *new_object(mutator *m, node *model, word first) {
    word *object =
        any_dialect(m)->allocate(m->t, model->kind, model->count, first, (unsigned)below(m, 2));
    REQUIRE(object);
    if (model->kind == REFS) return object;
    REQUIRE(!*object);
    *object = model->id;
    if (model->kind == TRACED) {
        REQUIRE((model->storage = calloc(model->count, sizeof(word))));
        *(traced *)object = (traced){model->id, model->count, model->storage};
    }
    return object;
}

static size_t any_count(mutator *m, kind of) {
    if (of == PAIR) return 2;
    if (of == WIDE) return WIDE_SLOTS;
    if (of == BYTES) return sizeof(word) + below(m, 200);
    if (!below(m, 400)) return below(m, 4) ? LARGE_SLOTS : LONGEST_SLOTS;
    return 2 + 2 * below(m, 6);
}

static void add_object(mutator *m) {
    kind of = below(m, 3) ? (kind)below(m, KIND_COUNT) : PAIR;
    node *model = new_node(m, of, any_count(m, of));
    word first = 0;
    if (of != TRACED && of != BYTES && below(m, 2)) {
        size_t root = below(m, ROOT_COUNT);
        first = read_root(m, root);
        model->slots[0] = m->root_values[root];
    }
    value made = {model, reference_bits(m)};
    word bits = (word)new_object(m, model, first) | made.bits;
    if (below(m, 4))
        store(m, any_place(m), bits, made);
    else
        write_root(m, below(m, ROOT_COUNT), bits, made);
}

/* The two exchanges carry what is often an object's only reference to where a marking has already
 * been. Only the barrier can tell it so. */
static void exchange_slots(mutator *m) {
    place one = any_place(m), other = any_place(m);
    word bits = *one.slot;
    value model = *one.model;
    store(m, one, *other.slot, *other.model);
    store(m, other, bits, model);
}

static void exchange_with_root(mutator *m) {
    place one = any_place(m);
    size_t root = below(m, ROOT_COUNT);
    word bits = *one.slot;
    value model = *one.model;
    store(m, one, read_root(m, root), m->root_values[root]);
    write_root(m, root, bits, model);
}

static void store_immediate(mutator *m) {
    place to = any_place(m);
    word bits = any_immediate(m, to.range.object);
    store(m, to, bits, (value){NULL, bits});
}

static size_t least(size_t one, size_t other) { return one < other ? one : other; }

static void store_several(mutator *m) {
    place to = any_place(m), from = any_place(m);
    /* Within one object, so that the ranges may overlap. */
    if (from.range.object == to.range.object || !below(m, 3)) {
        size_t index = to.range.index - least(to.range.index, 2) + below(m, 5);
        size_t count = to.range.index + to.range.count;
        index = least(index, count - 1);
        from = (place){{to.range.object, to.range.kind, index, count - index},
                       to.slot - to.range.index + index,
                       to.model - to.range.index + index};
    }
    to.range.count = 1 + below(m, least(least(to.range.count, from.range.count), 8));
    if (below(m, 2)) {
        any_dialect(m)->copy(m->t, to.range, from.slot);
        memmove(to.model, from.model, to.range.count * sizeof(value));
    } else {
        value model = *from.model;
        any_dialect(m)->fill(m->t, to.range, *from.slot);
        for (size_t i = 0; i < to.range.count; i++) to.model[i] = model;
    }
}

/* A pair on the common list and on the thread's own, with its maker and its rank for an id. */
static void push_on_lists(mutator *m) {
    void *lists = m->world->lists;
    word *heads = slots_of(lists, IMMOBILE), next;
    const dialect *writer = any_dialect(m);
    pair *item = writer->allocate(m->t, PAIR, 2, heads[1 + m->number], 0);
    REQUIRE(item);
    item->id = m->pushes++ * MOST_THREADS + m->number;
    word bits = (word)item | reference_bits(m);
    writer->store(m->t, (range){lists, IMMOBILE, 1 + m->number, 1}, bits, 1);
    do {
        next = LOAD(heads[0]);
        writer->store(m->t, (range){item, PAIR, 1, 1}, next, 1);
    } while (!writer->swap_if(m->t, (range){lists, IMMOBILE, 0, 1}, next, bits));
}

static void check_lists(const world *w, const mutator *mutators) {
    const word *heads = slots_of(w->lists, IMMOBILE);
    size_t left[MOST_THREADS] = {0};
    const pair *expected[MOST_THREADS] = {0};
    for (size_t i = 0; i < w->plan->scenario->threads; i++) {
        left[i] = mutators[i].pushes;
        expected[i] = untagged(heads[1 + i]);
    }
    for (const pair *item = untagged(heads[0]); item; item = untagged(item->second)) {
        size_t maker = item->id % MOST_THREADS;
        REQUIRE(item == expected[maker] && item->id / MOST_THREADS == --left[maker]);
        expected[maker] = untagged(item->first);
    }
    for (size_t i = 0; i < MOST_THREADS; i++) REQUIRE(!left[i] && !expected[i]);
}

static void reach(mutator *m, node **to_check, word bits, value expected) {
    check_value(m, bits, expected);
    node *model = expected.node;
    if (!model) return;
    if (model->checked_in == m->checks) {
        REQUIRE(model->address == untagged(bits));
        return;
    }
    model->checked_in = m->checks;
    model->address = untagged(bits);
    model->next_to_check = *to_check;
    *to_check = model;
}

static void check_graph(mutator *m) {
    node *to_check = NULL;
    m->checks++;
    reach(m, &to_check, (word)m->table, (value){m->table_node, 0});
    for (size_t i = 0; i < ROOT_COUNT; i++) reach(m, &to_check, read_root(m, i), m->root_values[i]);
    while (to_check) {
        node *model = to_check;
        to_check = model->next_to_check;
        for (size_t i = 0; has_slots(model) && i < model->count; i++)
            reach(m, &to_check, slots_of(model->address, model->kind)[i], model->slots[i]);
    }
}

/* A freed object looks intact until its memory is used again, but the library can tell. */
static void verify(tn_thread *t) {
    tn_error error;
    if (!tn_verify(t, &error)) fail(__LINE__, error.message);
}

static void step(mutator *m) {
    size_t choice = below(m, 100);
    if (choice < 40)
        add_object(m);
    else if (choice < 65)
        exchange_slots(m);
    else if (choice < 85)
        exchange_with_root(m);
    else if (choice < 89)
        store_several(m);
    else if (choice < 92)
        store_immediate(m);
    else if (choice < 95)
        push_on_lists(m);
    else
        any_dialect(m)->poll(m->t);
}

static void note_event(const tn_event *event, void *data) {
    world *w = data;
    if (strcmp(event->name, "start marking") == 0) ADD(w->markings_started, 1);
    if (strcmp(event->name, "finish marking") == 0)
        __atomic_store_n(&w->markings_finished, w->markings_started, __ATOMIC_RELEASE);
}

/* Counts the markings that steps were taken in, and checks the heap as soon as each has ended. */
static void follow_markings(mutator *m, size_t steps) {
    world *w = m->world;
    size_t started = LOAD(w->markings_started);
    if (started > LOAD(w->markings_finished)) {
        m->last_marking = started;
    } else if (m->last_marking) {
        m->last_marking = 0;
        ADD(w->markings_with_stores, 1);
        check_graph(m);
        verify(m->t);
    } else if (steps % 16 == 0) {
        /* Old garbage brings the next marking closer. */
        REQUIRE(any_dialect(m)->allocate(m->t, IMMOBILE, w->plan->scenario->links / 10, 0, 0));
    }
}

static void mutate(mutator *m) {
    world *w = m->world;
    const scenario *s = w->plan->scenario;
    for (size_t steps = 1; steps <= s->steps || LOAD(w->markings_with_stores) < s->markings;
         steps++) {
        REQUIRE(steps < MOST_STEPS);
        step(m);
        if (s->markings) follow_markings(m, steps);
        if (steps % STEPS_PER_CHECK == 0) check_graph(m);
        if (steps == s->steps / 3) REQUIRE(tn_collect(m->t, TN_MINOR));
        if (steps == s->steps / 2 && !s->markings) REQUIRE(tn_collect(m->t, TN_FULL));
    }
    check_graph(m);
    /* The last thread collects while the others do nothing but poll. */
    if (ADD(w->threads_done, 1) == s->threads) {
        verify(m->t);
        REQUIRE(tn_collect(m->t, TN_FULL));
        ADD(w->threads_released, 1);
    }
    const dialect *poller = any_dialect(m);
    for (; !LOAD(w->threads_released); sched_yield()) poller->poll(m->t);
    check_graph(m);
}

static void mutate_within_frames(void *data) {
    mutator *m = data;
    const trial *plan = m->world->plan;
    size_t depth = m->depth++;
    if (depth == MOST_DIALECTS)
        mutate(m);
    else
        plan->dialects[depth % plan->dialect_count]->with_roots(
            m->t, m->roots + depth * ROOTS_PER_DIALECT, mutate_within_frames, m);
}

static void build_table(mutator *m) {
    m->table_node = new_node(m, IMMOBILE, TABLE_SLOTS);
    m->table = new_object(m, m->table_node, 0);
    word head = (word)m->table | reference_bits(m);
    for (size_t i = 0; i < m->world->plan->scenario->links; i++) {
        void *link = any_dialect(m)->allocate(m->t, REFS, LINK_SLOTS, head, (unsigned)i);
        REQUIRE(link);
        head = (word)link | reference_bits(m);
    }
    REQUIRE((m->chain = tn_handle_new(m->t, (void *)head)));
}

static void check_chain(mutator *m) {
    word *link = untagged(any_dialect(m)->read_handle(m->chain));
    for (size_t i = 0; i < m->world->plan->scenario->links; i++) link = untagged(*link);
    REQUIRE(link == m->table);
}

static void scan_root(void *slot, tn_visitor *visitor) { tn_visit(visitor, slot); }

static void *run_mutator(void *data) {
    mutator *m = data;
    tn_thread *t = m->t = tn_attach(m->world->heap);
    REQUIRE(t);
    word *begin = &m->roots[IN_RANGE], *end = begin + 1;
    tn_root_source *sources[] = {tn_roots_add(t, &m->roots[REGISTERED], 1),
                                 tn_roots_add_range(t, &begin, &end),
                                 tn_roots_add_scanner(t, scan_root, &m->roots[SCANNED])};
    REQUIRE(sources[0] && sources[1] && sources[2]);
    for (size_t i = 0; i < ROOT_COUNT - IN_HANDLES; i++)
        REQUIRE((m->handles[i] = tn_handle_new(t, NULL)));
    build_table(m);
    mutate_within_frames(m);
    check_chain(m);
    for (size_t i = 0; i < 3; i++) tn_roots_remove(t, sources[i]);
    for (size_t i = 0; i < ROOT_COUNT - IN_HANDLES; i++) tn_handle_free(t, m->handles[i]);
    tn_handle_free(t, m->chain);
    tn_detach(t);
    return NULL;
}

static void run_mutators(tn_thread *t, mutator *mutators, size_t count) {
    pthread_t threads[MOST_THREADS];
    /* Alone, it shares this thread: the library takes other paths when only one is attached. */
    if (count == 1) {
        run_mutator(mutators);
        return;
    }
    tn_blocking_begin(t);
    for (size_t i = 0; i < count; i++)
        REQUIRE(pthread_create(&threads[i], NULL, run_mutator, &mutators[i]) == 0);
    for (size_t i = 0; i < count; i++) REQUIRE(pthread_join(threads[i], NULL) == 0);
    tn_blocking_end(t);
}

static void free_model(mutator *m) {
    while (m->newest) {
        node *model = m->newest;
        m->newest = model->older;
        free(model->storage);
        free(model);
    }
}

void run_trial(const trial *plan) {
    const scenario *s = plan->scenario;
    char settings[256];
    (void)snprintf(settings, sizeof settings, "heap_max=512M; %s; %s", plan->mode, s->settings);
    world w = {.plan = plan};
    REQUIRE((w.heap = plan->creator->create_heap(settings, plan->values, note_event, &w)));
    tn_thread *t = tn_attach(w.heap);
    REQUIRE(t);
    w.lists = plan->creator->allocate(t, IMMOBILE, 1 + MOST_THREADS, 0, 0);
    REQUIRE(w.lists && tn_pin(t, w.lists));
    if (s->needs_workers) {
        void *ballast = plan->creator->allocate(t, BYTES, BYTES_FOR_WORKERS, 0, 0);
        REQUIRE(ballast && tn_pin(t, ballast));
    }

    mutator mutators[MOST_THREADS];
    for (size_t i = 0; i < MOST_THREADS; i++)
        mutators[i] = (mutator){.world = &w, .number = i, .random = plan->seed * MOST_THREADS + i};
    run_mutators(t, mutators, s->threads);
    check_lists(&w, mutators);
    tn_stats stats = tn_get_stats(w.heap);
    REQUIRE(stats.full_collections);
    REQUIRE(stats.workers || !s->needs_workers);

    tn_unpin(t, w.lists);
    tn_detach(t);
    REQUIRE(tn_heap_destroy(w.heap));
    for (size_t i = 0; i < MOST_THREADS; i++) free_model(&mutators[i]);
}
