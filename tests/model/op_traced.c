/* The operations on slots in malloc memory, as a growable vector does them. What lies beyond the
 * count is not reported, so the copies that are left there go stale. */
#include "tests/model/state.h"

typedef struct vector {
    void *object;
    outside_slots *outside;
    node *node;
} vector;

static void set_count(vector v, size_t count) {
    v.outside->count = v.node->length = v.node->slot_count = count;
}

static void shift(vector v, size_t to, size_t from, size_t count) {
    memmove(v.outside->slots + to, v.outside->slots + from, count * TN_WORD);
    memmove(v.node->slots + to, v.node->slots + from, count * sizeof(twin));
}

static void resize(actor *a, vector v, size_t capacity) {
    outside_slots *outside = v.outside;
    void *resized = realloc(outside->slots, (capacity + 1) * TN_WORD);
    REQUIRE(resized);
    outside->slots = resized;
    /* Memory from malloc may hold anything, such as what an earlier vector left. */
    for (size_t i = outside->capacity; i < capacity; i++)
        outside->slots[i] = *any_register(a)->place;
    outside->capacity = capacity;
}

static void insert(actor *a, vector v) {
    size_t count = v.outside->count;
    if (count == MOST_OUTSIDE_SLOTS) return;
    if (count == v.outside->capacity)
        resize(a, v, count + 1 + choose(a, MOST_OUTSIDE_SLOTS - count));
    size_t index = one_in(a, 2) ? count : choose(a, count + 1);
    set_count(v, count + 1);
    shift(v, index + 1, index, count - index);

    const root *value = any_register(a);
    tn_word *slot = &v.outside->slots[index];
    if (index == count && *slot) note(STORE_OVER_STALE_SLOT);
    size_t macro = choose(a, 4);
    if (macro == 0)
        TN_FILL(a->t, v.object, slot, 1, *value->place);
    else if (macro == 1)
        TN_COPY(a->t, v.object, slot, value->place, 1);
    else
        TN_WRITE_SLOT(a->t, v.object, slot, *value->place);
    v.node->slots[index] = value->twin;
}

static void take_out(actor *a, vector v) {
    size_t count = v.outside->count, index = choose(a, count);
    tn_word *slot = &v.outside->slots[index];
    check_value(a->model, *slot, v.node->slots[index]);
    if (one_in(a, 2)) set_root(any_register(a), *slot, v.node->slots[index]);
    TN_WRITE_SLOT(a->t, v.object, slot, 0);
    shift(v, index, index + 1, count - index - 1);
    set_count(v, count - 1);
}

static void shrink(actor *a, vector v) {
    size_t count = choose(a, v.outside->count);
    TN_FILL(a->t, v.object, v.outside->slots + count, v.outside->count - count, 0);
    set_count(v, count);
    if (one_in(a, 2)) resize(a, v, count);
}

static void rotate_into_new_storage(vector v) {
    outside_slots *outside = v.outside;
    tn_word *moved = malloc(outside->count * TN_WORD);
    REQUIRE(moved);
    twin *twins = v.node->slots, first = twins[0];
    for (size_t i = 0; i < outside->count; i++) {
        moved[i] = outside->slots[(i + 1) % outside->count];
        twins[i] = i + 1 < outside->count ? twins[i + 1] : first;
    }
    free(outside->slots);
    outside->slots = moved;
    outside->capacity = outside->count;
}

/* Without one in a register, it takes the one that is kept until it is old. */
static const root *any_traced(actor *a) {
    root *kept = &a->model->vector;
    for (const root *r = a->registers; r < a->registers + REGISTERS; r++) {
        if (!r->twin.node || r->twin.node->shape->kind != SHAPE_TRACED) continue;
        if (!kept->twin.node || one_in(a, 100)) copy_root(kept, r);
        return r;
    }
    return kept->twin.node ? kept : NULL;
}

void op_vector(actor *a) {
    const root *r = any_traced(a);
    if (!r || a->model->config.omit_barrier) return;
    traced *object = object_in(a->model, r);
    vector v = {object, object->outside, r->twin.node};
    size_t kind = v.outside->count ? choose(a, 16) : 0;
    if (kind < 8)
        insert(a, v);
    else if (kind < 13)
        take_out(a, v);
    else if (kind < 14)
        shrink(a, v);
    else
        rotate_into_new_storage(v);
}
