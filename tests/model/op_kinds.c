/* The operations on plain and inner pointers, and on the length of arrays. */
#include "tests/model/state.h"

void convert_for(actor *a, unsigned kind, tn_word *bits, twin *value) {
    if (!(kind & (TN_POINTER | TN_INNER))) return;
    node *n = value->node;
    if (!n) {
        *bits = value->bits = one_in(a, 4) ? (tn_word)a->model->foreign + choose(a, 8) : 0;
        return;
    }
    size_t size = shape_payload_size(n->shape, n->length);
    value->bits = !(kind & TN_INNER) ? 0 : one_in(a, 4) ? size : choose(a, size + 1);
    n->has_inner_pointers |= value->bits != 0;
    *bits = (*bits & a->model->encoding.values.address_mask) + value->bits;
}

void convert_from(actor *a, unsigned kind, tn_word *bits, twin *value) {
    if (!(kind & (TN_POINTER | TN_INNER))) return;
    tn_word object = value->node ? *bits - value->bits : 0;
    *bits = (tn_word)tn_box(a->t, (void *)object);
    value->bits = *bits - object;
}

tn_word read_weak_slot(actor *a, const tn_word *slot) {
    typedef struct {
        tn_word field;
    } holder;
    size_t way = choose(a, 3);
    if (way == 0) return (tn_word)tn_weak_at(a->t, (void *const *)slot, 0);
    if (way == 1) return TN_WEAK_GET(a->t, (const holder *)slot, field);
    tn_weak_read_slow(a->t, *slot);
    return tn_weak_was_cleared(slot) ? 0 : *slot;
}

static void run_with_spilled(actor *a, unsigned kind, tn_word *place) {
    root *r = any_register(a);
    a->spilled = (root){place, r->twin, kind};
    lock_model(a);
    *place = *r->place;
    convert_for(a, kind, place, &a->spilled.twin);
    clear_root(r);
    unlock_model(a);
    run_operations(a, choose(a, 100));
    set_root(r, *place, a->spilled.twin);
    convert_from(a, kind, r->place, &r->twin);
    a->spilled = (root){0};
    TN_STORE(a->model->garbage_free, false);
}

/* A pointer into its own holder, as a closed upvalue has. */
void op_point_inward(actor *a) {
    const root *r = any_object(a);
    const node *n = r ? r->twin.node : NULL;
    if (n && n->shape->kinds & TN_INNER) store(a, r, choose(a, n->slot_count), *r->place, r->twin);
}

void op_root_with_kind(actor *a) {
    if (a->spilled.place) return;
    tn_word pointer = 0;
    unsigned kind = one_in(a, 3) ? TN_POINTER : TN_INNER;
    /* In the child of a fork, a source would outlive this thread. */
    if (!a->model->scenario->forks && one_in(a, 2)) {
        tn_root_source *source = tn_roots_add_as(a->t, kind, &pointer, 1);
        if (!source) return expect_shortage(a, "adding roots");
        run_with_spilled(a, kind, &pointer);
        tn_roots_remove(a->t, source);
    } else if (kind == TN_POINTER) {
        TN_ROOTS_AS(a->t, TN_POINTER, pointer, pointer);
        run_with_spilled(a, kind, &pointer);
    } else {
        TN_ROOTS_AS(a->t, TN_INNER, pointer, pointer);
        run_with_spilled(a, kind, &pointer);
    }
}

void op_base(actor *a) {
    if (a->stack_base) tn_set_stack_base(a->t, a->stack_base);
    const root *r = any_object(a);
    if (!r) return;
    const char *object = object_in(a->model, r);
    lock_model(a);
    size_t size = shape_payload_size(r->twin.node->shape, r->twin.node->length);
    unlock_model(a);
    size_t offset = one_in(a, 4) ? size : choose(a, size + 1);
    EXPECT(tn_base(a->t, object + offset) == object, "byte %zu of %p has another base", offset,
           (const void *)object);
    EXPECT(tn_can_access(a->t, object), "%p is not in its own heap", (const void *)object);
    EXPECT(!tn_base(a->t, object - 1), "the header of %p has a base", (const void *)object);
    EXPECT(!tn_base(a->t, (char *)a->model->foreign + 8), "foreign memory has a base");
    /* It may be in what another thread is just making. */
    if (UNDER_TSAN && a->model->scenario->threads > 1) return;
    uintptr_t anywhere = (uintptr_t)object + choose(a, TN_REGION_SIZE) - TN_REGION_SIZE / 2;
    EXPECT((uintptr_t)tn_base(a->t, (void *)anywhere) <= anywhere, "a base is above its pointer");
}

/* No other thread may write to the array meanwhile, so they use one that they have just made. */
static root *any_resizable(actor *a) {
    static const enum shape_kind kinds[] = {SHAPE_BYTES, SHAPE_REFS, SHAPE_WEAK_REFS, SHAPE_TEXT};
    root *r = any_object(a);
    if (r && a->model->scenario->threads == 1 && !one_in(a, 3))
        return r->twin.node->shape->element.size && !r->twin.node->layout->trace &&
                       r->twin.node->layout == r->twin.node->shape->layout
                   ? r
                   : NULL;
    const shape *s = &a->model->shapes[kinds[choose(a, TN_COUNT_OF(kinds))]];
    size_t length = choose(a, one_in(a, 50) ? 2 * TN_SMALL_MAX / s->element.size : 40);
    return allocate_into(a, r = any_register(a), s, length) ? r : NULL;
}

static void expect_resized(const node *old, const char *before, const char *after, size_t length) {
    size_t had = shape_payload_size(old->shape, old->length),
           has = shape_payload_size(old->shape, length);
    EXPECT(tn_length(after) == length && tn_layout_of(after) == old->layout &&
               memcmp(before, after, tn_min(had, has)) == 0,
           "tn_resize did not keep what was in %p", (const void *)before);
    EXPECT(has < had || shape_data_is_intact(old->shape, (void *)after, old->length, old->stamp,
                                             old->birthplace),
           "tn_resize changed the data in %p", (const void *)before);
    for (size_t i = had; i < has; i++) EXPECT(!after[i], "tn_resize left byte %zu as it was", i);
}

void op_resize(actor *a) {
    root *r = any_resizable(a);
    if (!r) return;
    node *old = r->twin.node, *n = old;
    const shape *s = old->shape;
    size_t length =
        (old->has_inner_pointers ? old->length : old->length / 2) + choose(a, old->length + 4);
    if (shape_payload_size(s, length) > 2 * TN_REGION_SIZE) return;
    void *resized = tn_resize(a->t, object_in(a->model, r), length);
    if (!resized)
        return expect_shortage_after_collection(a, "tn_resize", shape_payload_size(s, length));
    lock_model(a);
    expect_resized(old, object_in(a->model, r), resized, length);
    size_t count = shape_slot_count(s, length);
    twin *slots = calloc(count + 1, sizeof(twin));
    REQUIRE(slots);
    memcpy(slots, old->slots, tn_min(count, old->slot_count) * sizeof(twin));
    if (resized == object_in(a->model, r)) {
        a->model->coverage->resized_in_place += length != old->length;
        n->length = length;
        n->slot_count = count;
        shape_write_data(s, resized, length, n->stamp, n->birthplace);
        count_node(a->model, n, resized);
    } else {
        n = adopt_object(a, s, old->layout, length, resized, 0);
    }
    free(n->slots);
    n->slots = slots;
    put_reference(a, r, n, resized);
    unlock_model(a);
}
