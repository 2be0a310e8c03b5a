/* The operations on weak references, finalizers and identity hashes.
 *
 * Reading a weak reference and running a finalizer can make a dead object reachable again. Both
 * check any new pause first, so that the model judges it by the graph that the collector saw. */
#include "tests/model/state.h"

void op_hash(actor *a) {
    const root *r = any_object(a);
    if (!r) return;
    node *n = r->twin.node;
    uint64_t hash = tn_identity_hash(a->t, object_in(a->model, r));
    EXPECT(!n->hashed || n->hash == hash, "the hash of %p has changed", object_in(a->model, r));
    n->hashed = true;
    n->hash = hash;
}

void op_new_weak(actor *a) {
    root nothing = {&(tn_word){0}, {0}};
    const root *key = any_register(a);
    const root *value = *key->place && one_in(a, 2) ? any_register(a) : &nothing;
    tn_weak *weak = tn_new_weak(a->t, (void *)*key->place, (void *)*value->place);
    if (!weak) return expect_shortage(a, "tn_new_weak");
    lock_model(a);
    node *n = adopt_object(a, &a->model->shapes[SHAPE_WEAK], 0, weak);
    n->slots[0] = key->twin;
    n->slots[1] = value->twin;
    put_reference(a, any_register(a), n, weak);
    unlock_model(a);
}

static root *any_weak(actor *a) {
    for (root *r = a->registers; r < a->registers + REGISTERS; r++)
        if (r->twin.node && r->twin.node->shape->kind == SHAPE_WEAK) return r;
    return NULL;
}

void op_read_weak(actor *a) {
    const root *r = any_weak(a);
    if (!r) return;
    check_new_pauses(a);
    lock_model(a);
    size_t index = choose(a, 2);
    const tn_weak *weak = object_in(a->model, r);
    tn_word bits = (tn_word)(index ? tn_weak_value(a->t, weak) : tn_weak_key(a->t, weak));
    twin value = r->twin.node->slots[index];
    check_value(a->model, bits, value);
    set_root(any_register(a), bits, value);
    unlock_model(a);
}

void op_set_weak_value(actor *a) {
    const root *r = any_weak(a), *value = any_register(a);
    if (!r) return;
    tn_weak_set_value(a->t, object_in(a->model, r), (void *)*value->place);
    twin *slots = r->twin.node->slots;
    if (slots[0].node || slots[0].bits) slots[1] = value->twin;
}

static void forget_finalizer(model *m, node *n) {
    size_t i = 0;
    while (m->finalizable[i] != n) i++;
    m->finalizable[i] = m->finalizable[--m->finalizable_count];
    n->finalizer = NULL;
}

/* The thread that runs a finalizer is not the one that set it. */
static _Thread_local actor *finalizing_actor;

static void finalize(tn_thread *t, void *object, node *n, tn_finalizer_fn called) {
    actor *a = finalizing_actor;
    model *m = a->model;
    lock_model(a);
    EXPECT(n->finalizer == called, "a finalizer of %p ran twice, or after it was withdrawn",
           object);
    check_object(m, n, object);
    uint64_t set_at = n->finalizer_set_at;
    forget_finalizer(m, n);
    m->coverage->finalized++;
    unlock_model(a);
    if (m->closing) return;

    EXPECT(!a->finalizing.place, "finalizers are nested");
    tn_word argument = 0;
    TN_ROOTS(t, argument);
    a->finalizing.place = &argument;
    put_reference(a, &a->finalizing, n, object);
    check_new_pauses(a);
    EXPECT(n->unreachable_at > set_at, "%p was finalized while reachable", object);
    if (one_in(a, 4)) run_operations(a, choose(a, 4));
    check_new_pauses(a);
    lock_model(a);
    if (one_in(a, 4)) {
        copy_root(any_register(a), &a->finalizing);
        m->coverage->resurrected++;
    }
    a->finalizing = (root){0};
    unlock_model(a);
}

/* Two, so that the model can tell whether a finalizer was replaced. */
static void first_finalizer(tn_thread *t, void *object, void *data) {
    finalize(t, object, data, first_finalizer);
}
static void second_finalizer(tn_thread *t, void *object, void *data) {
    finalize(t, object, data, second_finalizer);
}

/* An object that the check can tell by its stamp, and whose finalizer no other thread may be about
 * to call. */
static root *any_finalizable(actor *a) {
    root *r = any_object(a);
    if (!r || !r->twin.node->shape->fixed.is_data[0]) return NULL;
    const node *n = r->twin.node;
    bool may_be_queued = n->finalizer && n->unreachable_at > n->finalizer_set_at;
    return may_be_queued && a->model->scenario->threads > 1 ? NULL : r;
}

void op_set_finalizer(actor *a) {
    model *m = a->model;
    const root *r = any_finalizable(a);
    if (!r || m->finalizable_count == MOST_FINALIZERS) return;
    node *n = r->twin.node;
    tn_finalizer_fn next = n->finalizer == first_finalizer ? second_finalizer : first_finalizer;
    if (!tn_finalizer_set(a->t, object_in(m, r), next, n))
        return expect_shortage(a, "tn_finalizer_set");
    if (!n->finalizer) {
        m->finalizable[m->finalizable_count++] = n;
        n->finalizer_set_at = m->check_number;
    }
    n->finalizer = next;
}

void op_cancel_finalizer(actor *a) {
    const root *r = any_finalizable(a);
    if (!r) return;
    node *n = r->twin.node;
    bool cancelled = tn_finalizer_cancel(a->t, object_in(a->model, r));
    EXPECT(cancelled == (n->finalizer != NULL), "tn_finalizer_cancel has the wrong result");
    if (cancelled) forget_finalizer(a->model, n);
}

void op_run_finalizers(actor *a) {
    finalizing_actor = a;
    bool nested = a->finalizing.place;
    size_t ran = tn_run_finalizers(a->t);
    EXPECT(!nested || !ran, "finalizers ran inside a finalizer");
}
