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

static bool new_weak(actor *a, root *to, const root *key) {
    root nothing = {.place = &(tn_word){0}};
    const root *value = *key->place && one_in(a, 2) ? any_register(a) : &nothing;
    tn_weak *weak = tn_new_weak(a->t, (void *)*key->place, (void *)*value->place);
    if (!weak) return expect_shortage_after_collection(a, "tn_new_weak", 64), false;
    lock_model(a);
    node *n = adopt_object(a, &a->model->shapes[SHAPE_WEAK], NULL, 0, weak, 0);
    n->slots[0] = key->twin;
    n->slots[1] = value->twin;
    put_reference(a, to, n, weak);
    unlock_model(a);
    return true;
}

void op_new_weak(actor *a) {
    const root *key = any_register(a);
    new_weak(a, any_register(a), key);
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

void finalize_here(actor *a) { finalizing_actor = a; }

/* A weak reference that was made after the object's resurrection may hold it again. */
static void expect_weak_cleared(const model *m, const node *n, uint64_t died_at) {
    EXPECT(n->weak_key_at != m->check_number || n->oldest_weak_born_at >= died_at,
           "%p was finalized before a weak reference to it was cleared", n->address);
}

static void finalize(tn_thread *t, void *object, node *n, tn_finalizer_fn called) {
    actor *a = finalizing_actor;
    model *m = a->model;
    EXPECT(tn_current_thread(m->heap) == t, "a finalizer got another thread's tn_thread");
    a->t = t; /* tn_heap_destroy attaches by itself */
    lock_model(a);
    EXPECT(n->finalizer == called, "a finalizer of %p ran twice, or after it was withdrawn",
           object);
    check_object(m, n, object);
    uint64_t set_at = n->finalizer_set_at;
    /* If no check has seen it die, the next one will. */
    uint64_t died_at = n->died_at ? n->died_at : m->check_number + 1;
    forget_finalizer(m, n);
    a->finalized++;
    m->coverage->finalized++;
    m->coverage->finalized_in_destruction += m->destroying;
    unlock_model(a);
    if (m->emptying) return;

    EXPECT(!a->finalizing.place, "finalizers are nested");
    tn_word argument = 0;
    TN_ROOTS(t, argument);
    a->finalizing.place = &argument;
    put_reference(a, &a->finalizing, n, object);
    if (m->destroying) {
        /* Weak references are cleared without a pause here. */
        check_now(a);
        expect_weak_cleared(m, n, tn_max(m->destroyed_at, set_at));
        work_during_destruction(a);
    } else {
        check_new_pauses(a);
        EXPECT(n->unreachable_at > set_at, "%p was finalized while reachable", n->address);
        expect_weak_cleared(m, n, died_at);
        if (one_in(a, 4)) run_operations(a, choose(a, 4));
    }
    check_new_pauses(a);
    lock_model(a);
    if (a->registers->place && one_in(a, 4)) {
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

static void set_finalizer(actor *a, const root *r) {
    model *m = a->model;
    if (!r || m->finalizable_count == MOST_FINALIZERS) return;
    /* Too few to use up the 16 rounds of tn_heap_destroy. */
    if (m->destroying && ++m->finalizers_set_in_destruction > 12) return;
    node *n = r->twin.node;
    tn_finalizer_fn next = n->finalizer == first_finalizer ? second_finalizer : first_finalizer;
    if (!tn_finalizer_set(a->t, object_in(m, r), next, n))
        return expect_shortage(a, "tn_finalizer_set");
    if (!n->finalizer) {
        m->finalizable[m->finalizable_count++] = n;
        n->finalizer_set_at = m->check_number;
        n->died_at = 0;
    }
    n->finalizer = next;
}

void op_set_finalizer(actor *a) { set_finalizer(a, any_finalizable(a)); }

/* Once the object is dead, only its finalizer can reach the weak reference. */
void op_weak_to_self(actor *a) {
    size_t first = choose(a, REGISTERS);
    root *self = &a->registers[first], *weak = &a->registers[(first + 1) % REGISTERS];
    if (!allocate_into(a, self, &a->model->shapes[SHAPE_RECORD], 0) || !new_weak(a, weak, self))
        return;
    lock_model(a);
    store(a, self, 0, *weak->place, weak->twin);
    clear_root(weak);
    set_finalizer(a, self);
    unlock_model(a);
}

void op_cancel_finalizer(actor *a) {
    const root *r = any_finalizable(a);
    if (!r) return;
    node *n = r->twin.node;
    bool cancelled = tn_finalizer_cancel(a->t, object_in(a->model, r));
    EXPECT(cancelled == (n->finalizer != NULL), "tn_finalizer_cancel has the wrong result");
    if (cancelled) forget_finalizer(a->model, n);
}

void finalize_all(actor *a) {
    finalize_here(a);
    bool nested = a->finalizing.place;
    size_t ran = tn_run_finalizers(a->t);
    EXPECT(!nested || !ran, "finalizers ran inside a finalizer");
}

void op_run_finalizers(actor *a) {
    if (!one_in(a, 4)) return finalize_all(a);
    finalize_here(a);
    uint64_t before = a->finalized;
    bool ran = tn_run_one_finalizer(a->t);
    EXPECT(a->finalized - before == ran, "tn_run_one_finalizer has the wrong result");
}
