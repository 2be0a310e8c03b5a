/* The operations that make objects, and that read and write their slots. */
#include "runtime/memory/memory.h"
#include "tests/model/state.h"

void put_reference(actor *a, root *to, node *n, void *object) {
    tn_word tag = a->model->encoding.reference_tags[choose(a, 2)];
    set_root(to, (tn_word)object | tag, (twin){n, tag});
}

root *any_object(actor *a) {
    size_t first = choose(a, REGISTERS);
    for (size_t i = 0; i < REGISTERS; i++) {
        root *r = &a->registers[(first + i) % REGISTERS];
        if (r->twin.node) return r;
    }
    return NULL;
}

/* An object with slots that the mutator may write, or NULL. */
static root *any_holder(actor *a) {
    root *r = any_object(a);
    return r && r->twin.node->slot_count && r->twin.node->shape->kind != SHAPE_WEAK ? r : NULL;
}

static tn_word *slot_in(actor *a, const root *holder, size_t index) {
    return shape_slot(holder->twin.node->shape, object_in(a->model, holder), index);
}

node *adopt_object(actor *a, const shape *s, const tn_layout *layout, size_t length, void *object,
                   size_t alignment) {
    model *m = a->model;
    size_t slot_count = shape_slot_count(s, length);
    size_t room = s->kind == SHAPE_TRACED ? MOST_OUTSIDE_SLOTS : slot_count;
    node *n = calloc(1, sizeof *n);
    REQUIRE(n && (n->slots = calloc(room + 1, sizeof(twin))));
    n->next = m->nodes;
    n->shape = s;
    n->layout = layout;
    n->length = length;
    n->alignment = alignment;
    n->scope = a->no_collect_depth ? a->scopes : 0;
    n->born_at = m->check_number;
    n->stamp = tn_mix(++m->nodes_made);
    n->birthplace = (uintptr_t)object;
    n->slot_count = slot_count;
    shape_write_data(s, object, length, n->stamp, n->birthplace);
    count_node(m, n, object);
    return m->nodes = n;
}

static size_t choose_length(actor *a, const shape *s) {
    if (s->kind == SHAPE_TRACED) return choose(a, 12);
    if (!s->element.size) return 0;
    size_t kind = choose(a, 1000), bytes;
    if (kind < 900)
        bytes = choose(a, 72);
    else if (kind < 988)
        bytes = choose(a, 2 * TN_KIB);
    else if (kind < 995)
        bytes = choose(a, TN_SMALL_MAX);
    else if (kind < 998) /* on either side of the largest that can move, or of one region */
        bytes = (TN_SMALL_MAX << choose(a, 2)) - s->fixed.size - 40 + choose(a, 48);
    else
        bytes = TN_SMALL_MAX + choose(a, 2 * TN_REGION_SIZE);
    return bytes / s->element.size;
}

static void *allocate_movable(actor *a, const tn_layout *layout, size_t length) {
    if (one_in(a, 8)) {
        void *object = one_in(a, 2) ? tn_new_fast(a->t, layout, length) : NULL;
        if (object) return object;
        return one_in(a, 2) ? tn_new_slow(a->t, layout, length)
                            : tn_jit_describe()->allocate(a->t, layout, length);
    }
    if (layout == &tn_refs_layout) return tn_new_refs(a->t, length);
    if (layout == &tn_weak_refs_layout) return tn_new_weak_refs(a->t, length);
    if (layout == &tn_bytes_layout) return tn_new_bytes(a->t, length);
    return length ? tn_new_array(a->t, layout, length) : tn_new(a->t, layout);
}

static void give_outside_slots(model *m, traced *object, size_t count) {
    outside_slots *outside = malloc(sizeof *outside);
    REQUIRE(outside);
    *outside = (outside_slots){m->outside, calloc(count + 1, TN_WORD), count, count};
    REQUIRE(outside->slots);
    object->outside = m->outside = outside;
}

/* Lets the field macros name any word of any object. */
typedef struct any_struct {
    tn_word words[4 * TN_REGION_SIZE / TN_WORD];
} any_struct;

static void initialise_slots(actor *a, node *n, void *object) {
    for (size_t count = n->slot_count ? choose(a, 3) : 0; count; count--) {
        size_t index = choose(a, n->slot_count);
        const root *value = any_register(a);
        tn_word *slot = shape_slot(n->shape, object, index), bits = *value->place;
        n->slots[index] = value->twin;
        convert_for(a, shape_slot_kind(n->shape, index), &bits, &n->slots[index]);
        if (n->shape->kind == SHAPE_REFS)
            TN_INIT_AT((tn_word *)object, index, bits);
        else
            TN_INIT((any_struct *)slot, words[0], bits);
    }
}

static bool allocate_with(actor *a, root *to, const shape *s, const tn_layout *layout,
                          size_t length) {
    size_t tail = s->element.size ? length : 0;
    bool immobile = one_in(a, 24);
    size_t alignment = immobile && one_in(a, 2) ? (size_t)1 << choose(a, 13) : 0;
    tn_word *object = immobile ? tn_new_immobile(a->t, layout, tail, alignment)
                               : allocate_movable(a, layout, tail);
    if (!object) {
        expect_shortage_after_collection(a, "an allocation", shape_payload_size(s, length));
        return false;
    }
    EXPECT((uintptr_t)object % tn_max(alignment, TN_WORD) == 0, "%p is misaligned", (void *)object);
    for (size_t word = 0; word * TN_WORD < shape_payload_size(s, length); word++)
        EXPECT(!object[word], "word %zu of the new object %p is not zero", word, (void *)object);

    lock_model(a);
    if (s->kind == SHAPE_TRACED) give_outside_slots(a->model, (traced *)object, length);
    node *n = adopt_object(a, s, layout, length, object, immobile ? tn_max(alignment, TN_WORD) : 0);
    initialise_slots(a, n, object);
    put_reference(a, to, n, object);
    unlock_model(a);
    return true;
}

bool allocate_into(actor *a, root *to, const shape *s, size_t length) {
    return allocate_with(a, to, s, s->layout, length);
}

/* An object whose layout is released at once, and has to last as long as the object does. */
void op_passing_class(actor *a) {
    const shape *s = &a->model->shapes[SHAPE_EMPTY + choose(a, SHAPE_WEAK - SHAPE_EMPTY)];
    const tn_layout *layout = create_layout_like(a->t, s);
    if (!layout) return expect_shortage(a, "tn_layout_create");
    size_t length = choose_length(a, s);
    allocate_with(a, any_register(a), s, layout, length);
    tn_layout_release(a->t, layout);
}

void op_allocate(actor *a) {
    const shape *s = &a->model->shapes[choose(a, SHAPE_WEAK)];
    size_t length = choose_length(a, s);
    allocate_into(a, any_register(a), s, length);
}

void op_new_shelf(actor *a) {
    model *m = a->model;
    lock_model(a);
    bool exists = m->shelf.twin.node;
    unlock_model(a);
    if (exists && !one_in(a, 200)) return;
    allocate_into(a, &m->shelf, &m->shapes[SHAPE_REFS], SHELF_LENGTH);
}

void op_garbage(actor *a) {
    for (size_t count = choose(a, 32); count; count--) {
        void *garbage = count % 3 == 0   ? tn_new_bytes(a->t, 200)
                        : count % 3 == 1 ? tn_new_bytes_uninit(a->t, 200)
                                         : tn_new_bytes_uninit_slow(a->t, 200);
        if (!garbage) return expect_shortage_after_collection(a, "an allocation", 200);
        memset(garbage, 0xa5, 200);
        TN_STORE(a->model->garbage_free, false);
        check_new_pauses(a);
    }
}

void op_immediate(actor *a) {
    static uint64_t foreign_static[4];
    const encoding *e = &a->model->encoding;
    const root *lure = any_object(a);
    tn_word bits = 0;
    switch (choose(a, 4)) {
    case 1:
        bits = (tn_word)&foreign_static[2] | e->reference_tags[choose(a, 2)];
        break;
    case 2:
        bits = (tn_word)a->model->foreign | e->reference_tags[choose(a, 2)];
        break;
    case 3:                                   /* only its tag tells it from a reference */
        if (lure && e->values.reference_tags) /* the verifier warns of a bare address */
            bits = (tn_word)object_in(a->model, lure) |
                   e->immediate_tags[choose(a, 2) | a->model->heap->settings.verify];
        break;
    default:
        break;
    }
    set_root(any_register(a), bits, (twin){NULL, bits});
}

void store(actor *a, const root *holder, size_t index, tn_word bits, twin value) {
    node *n = holder->twin.node;
    tn_word *object = object_in(a->model, holder), *slot = slot_in(a, holder, index);
    check_slot(a->model, *slot, n->slots[index], shape_slot_kind(n->shape, index));
    convert_for(a, shape_slot_kind(n->shape, index), &bits, &value);
    size_t macro = choose(a, 6);
    if (a->model->config.omit_barrier) {
        *slot = bits;
    } else if (macro % 2 && may_initialise(a, n)) {
        TN_INIT_AT(slot, 0, bits);
        note(LATE_INIT);
    } else if (macro < 2 && n->shape->kind == SHAPE_REFS) {
        TN_WRITE_AT(a->t, object, index, bits);
    } else if (macro < 3 && n->shape->kind != SHAPE_TRACED) {
        TN_WRITE(a->t, (any_struct *)object, words[slot - object], bits);
    } else if (macro < 4) {
        TN_WRITE_SLOT(a->t, object, slot, bits);
    } else if (macro < 5) {
        tn_write_slow(a->t, object, slot, bits);
    } else {
        tn_word expected = one_in(a, 3) ? *any_register(a)->place : *slot;
        bool matches = expected == *slot;
        EXPECT(TN_CAS(a->t, object, slot, expected, bits) == matches,
               "TN_CAS has the wrong result");
        if (!matches) return;
    }
    n->slots[index] = value;
}

static void load(actor *a, const root *holder) {
    size_t index = choose(a, holder->twin.node->slot_count);
    twin value = holder->twin.node->slots[index];
    unsigned kind = shape_slot_kind(holder->twin.node->shape, index);
    const tn_word *slot = slot_in(a, holder, index);
    check_slot(a->model, *slot, value, kind);
    tn_word bits = kind & TN_WEAK ? read_weak_slot(a, slot) : *slot;
    if (!bits) return;
    convert_from(a, kind, &bits, &value);
    /* Taking the only reference out of an object is what a concurrent marker can miss. */
    if (one_in(a, 8)) store(a, holder, index, 0, (twin){0});
    set_root(any_register(a), bits, value);
}

static void store_register(actor *a, const root *holder) {
    const root *value = any_register(a);
    store(a, holder, choose(a, holder->twin.node->slot_count), *value->place, value->twin);
}

void op_store(actor *a) {
    const root *holder = any_holder(a);
    if (holder) store_register(a, holder);
}

void op_load(actor *a) {
    const root *holder = any_holder(a);
    if (holder) load(a, holder);
}

void op_shelve(actor *a) {
    if (a->model->shelf.twin.node) store_register(a, &a->model->shelf);
}

void op_unshelve(actor *a) {
    if (a->model->shelf.twin.node) load(a, &a->model->shelf);
}

typedef struct slot_run {
    void *object;
    tn_word *slots;
    twin *twins;
    size_t count;
    unsigned kind;
} slot_run;

/* Some adjacent slots of an object; none if it has no such slots. */
static slot_run choose_run(actor *a, const root *holder) {
    node *n = holder ? holder->twin.node : NULL;
    if (!n || !shape_has_slot_run(n->shape) || !n->length) return (slot_run){0};
    size_t first = n->shape->fixed.slot_count + choose(a, n->length);
    size_t count = 1 + choose(a, n->slot_count - first);
    return (slot_run){object_in(a->model, holder), slot_in(a, holder, first), &n->slots[first],
                      count, shape_slot_kind(n->shape, first)};
}

void op_copy(actor *a) {
    const root *holder = any_holder(a);
    slot_run to = choose_run(a, holder);
    if (!to.count) return;
    root *single = any_register(a);
    const root *sources[] = {holder, any_holder(a), &a->model->shelf};
    slot_run from = choose_run(a, sources[choose(a, TN_COUNT_OF(sources))]);
    tn_word bits = *single->place;
    twin value = single->twin;
    convert_for(a, to.kind, &bits, &value);
    if (!from.count || from.kind != to.kind) from = (slot_run){NULL, &bits, &value, 1, to.kind};
    size_t count = tn_min(to.count, from.count);
    TN_COPY(a->t, to.object, to.slots, from.slots, count);
    memmove(to.twins, from.twins, count * sizeof(twin));
}

static void fill(actor *a, slot_run run, tn_word bits, twin value) {
    convert_for(a, run.kind, &bits, &value);
    if (run.count) TN_FILL(a->t, run.object, run.slots, run.count, bits);
    for (size_t i = 0; i < run.count; i++) run.twins[i] = value;
}

void op_fill(actor *a) {
    const root *value = any_register(a);
    fill(a, choose_run(a, any_holder(a)), *value->place, value->twin);
}

void op_shed(actor *a) {
    model *m = a->model;
    if (m->live_bytes <= m->scenario->live_bytes && !a->must_shed) return;
    a->must_shed = false;
    fill(a, choose_run(a, &m->shelf), 0, (twin){0});
    for (size_t i = 0; i < REGISTERS; i++) clear_root(&a->registers[i]);
}
