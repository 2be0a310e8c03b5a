/* Compares the heap with the model, by walking both from the roots in step.
 *
 * The walk has three stages. What the roots reach must be there, and weak references to it must
 * hold. What finalizers will be given must be there too. What only weak references reach may have
 * gone, but must be whole if they still hold. After a full collection, the first two stages account
 * for every object in the heap. */
#include "runtime/heap/collector.h"
#include "runtime/heap/world.h"
#include "runtime/services/finalizers.h"
#include "tests/model/state.h"

typedef struct walk {
    model *model;
    bool strong;      /* it is in the first stage */
    node *to_scan;    /* reached, and not yet scanned */
    node *waiting;    /* ephemerons whose keys have not been reached */
    node *holders;    /* of weak slots */
    size_t undecided; /* those slots whose objects have not been reached */
    object_set objects;
    size_t bytes, finalizers;
} walk;

void check_object(const model *m, const node *n, void *object) {
    const shape *s = n->shape;
    EXPECT(object, "an object of shape %d became NULL", s->kind);
    if (n->alignment || m->config.mode->bit & (MARKSWEEP | ONEPASS))
        EXPECT((uintptr_t)object == n->birthplace, "the immobile object %p has moved", object);
    EXPECT(!(tn_header(object) & TN_FORWARDED), "%p is a stale copy", object);
    if (s->kind == SHAPE_WEAK) {
        EXPECT(tn_layout_of(object)->flags & TN_LAYOUT_WEAK, "%p is no longer weak", object);
        return;
    }
    EXPECT(tn_layout_of(object) == n->layout, "%p of shape %d has another layout", object, s->kind);
    EXPECT(n->layout->size == s->fixed.size, "the layout of %p has been freed", object);
    if (s->element.size) EXPECT(tn_length(object) == n->length, "%p has another length", object);
    EXPECT(shape_data_is_intact(s, object, n->length, n->stamp, n->birthplace),
           "the data in %p, of shape %d and length %zu, has changed", object, s->kind, n->length);
}

TN_HOT void *decode(const model *m, tn_word bits, twin expected, unsigned kind) {
    tn_word address = !expected.node                   ? 0
                      : kind & (TN_POINTER | TN_INNER) ? bits - expected.bits
                                                       : bits & m->encoding.values.address_mask;
    EXPECT(bits - address == expected.bits && (address || !expected.node),
           "a slot holds %#lx instead of %s%#lx", bits, expected.node ? "a reference tagged " : "",
           expected.bits);
    return (void *)address;
}

void *check_slot(const model *m, tn_word bits, twin expected, unsigned kind) {
    void *object = decode(m, bits, expected, kind);
    if (object) check_object(m, expected.node, object);
    return object;
}

void *check_value(const model *m, tn_word bits, twin expected) {
    return check_slot(m, bits, expected, 0);
}

static void reach_object(walk *w, node *n, void *object) {
    uint64_t now = w->model->check_number;
    if (n->seen_at == now) {
        EXPECT(n->address == object, "one object of shape %d is at both %p and %p", n->shape->kind,
               n->address, object);
        return;
    }
    check_object(w->model, n, object);
    n->seen_at = now;
    *(w->strong ? &n->strong_at : &n->unreachable_at) = now;
    if (!w->strong && !n->died_at) n->died_at = now;
    n->address = object;
    n->next_to_scan = w->to_scan;
    w->to_scan = n;
    add_to_set(&w->objects, object);
    count_node(w->model, n, object);
    w->bytes += 2 * TN_WORD + shape_payload_size(n->shape, n->length);
}

TN_HOT void reach(walk *w, tn_word bits, twin expected, unsigned kind) {
    void *object = decode(w->model, bits, expected, kind);
    if (object) reach_object(w, expected.node, object);
}

static void reach_roots(walk *w, const root *roots, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (roots[i].place) reach(w, *roots[i].place, roots[i].twin, roots[i].kind);
}

TN_HOT void reach_slot(walk *w, const node *n, size_t index) {
    reach(w, *shape_slot(n->shape, n->address, index), n->slots[index],
          shape_slot_kind(n->shape, index));
}

static void scan_reached(walk *w) {
    for (node *n; (n = w->to_scan);) {
        w->to_scan = n->next_to_scan;
        if (n->shape->kind == SHAPE_WEAK) {
            n->next_to_scan = w->waiting;
            w->waiting = n;
            continue;
        }
        for (size_t i = 0; i < n->slot_count; i++)
            if (!(shape_slot_kind(n->shape, i) & TN_WEAK)) reach_slot(w, n, i);
        if (!(n->shape->kinds & TN_WEAK)) continue;
        n->next_holder = w->holders;
        w->holders = n;
    }
}

/* tn_heap_destroy takes all that has a finalizer for dead. */
static bool is_ended_by_destruction(const model *m, const node *n) {
    return m->destroying && (n->finalizer || n == m->actors->finalizing.twin.node);
}

/* Reads the ephemeron's words directly, because tn_weak_key would keep the key alive. */
static bool resolve_ephemeron(walk *w, node *n, bool keys_may_be_dead) {
    const tn_weak *weak = n->address;
    node *key = n->slots[0].node;
    uint64_t now = w->model->check_number;
    if (key && !weak->key) {
        if (w->strong) return false;
        EXPECT(key->strong_at != now || is_ended_by_destruction(w->model, key),
               "the weak reference %p lost a reachable key", n->address);
        n->slots[0] = n->slots[1] = (twin){0};
        w->model->coverage->weak_cleared++;
        w->model->coverage->weak_cleared_among_dead += n->strong_at != now && key->finalizer;
    } else if (key && key->seen_at != now && !keys_may_be_dead) {
        return false;
    } else if (key && (key->weak_key_at != now || n->born_at < key->oldest_weak_born_at)) {
        key->weak_key_at = now;
        key->oldest_weak_born_at = n->born_at;
    }
    reach(w, weak->key, n->slots[0], 0);
    reach(w, weak->value, n->slots[1], 0);
    return true;
}

static void resolve_weak_slot(walk *w, node *n, size_t index, bool keys_may_be_dead) {
    size_t count = shape_slot_kind(n->shape, index) & TN_IS_KEY ? 2 : 1;
    const node *key = n->slots[index].node;
    uint64_t now = w->model->check_number;
    if (key && tn_weak_was_cleared(shape_slot(n->shape, n->address, index))) {
        if (w->strong) return;
        EXPECT(key->strong_at != now || is_ended_by_destruction(w->model, key),
               "weak slot %zu of %p lost a reachable object", index, n->address);
        n->slots[index] = n->slots[index + count - 1] = (twin){NULL, TN_CLEARED};
        w->model->coverage->weak_slots_cleared++;
    } else if (key && key->seen_at != now && !keys_may_be_dead) {
        w->undecided++;
        return;
    }
    for (size_t i = 0; i < count; i++) reach_slot(w, n, index + i);
}

static void resolve_weak_slots(walk *w, bool keys_may_be_dead) {
    w->undecided = 0;
    for (node *n = w->holders; n; n = n->next_holder)
        for (size_t i = 0; i < n->slot_count; i++)
            if ((shape_slot_kind(n->shape, i) & TN_EPHEMERON_VALUE) == TN_WEAK)
                resolve_weak_slot(w, n, i, keys_may_be_dead);
}

static void finish_stage(walk *w, bool keys_may_be_dead) {
    do {
        scan_reached(w);
        resolve_weak_slots(w, keys_may_be_dead);
        for (node **link = &w->waiting; *link;) {
            if (resolve_ephemeron(w, *link, keys_may_be_dead))
                *link = (*link)->next_to_scan;
            else
                link = &(*link)->next_to_scan;
        }
    } while (w->to_scan);
}

/* The library alone knows where an unreachable object with a finalizer is. Its stamp says which. */
static void reach_finalizable(void *context, tn_word *slot) {
    walk *w = context;
    model *m = w->model;
    uint64_t *object = tn_decode(&m->heap->memory.encoding, *slot);
    size_t i = 0;
    while (i < m->finalizable_count && m->finalizable[i]->stamp != *object) i++;
    EXPECT(i < m->finalizable_count, "%p should have no finalizer", (void *)object);
    reach_object(w, m->finalizable[i], object);
    w->finalizers++;
}

static bool count_down(void *count, void *object) {
    (void)object;
    --*(ptrdiff_t *)count;
    return true;
}

static void expect_no_garbage(walk *w, size_t objects) {
    model *m = w->model;
    /* Without memory to list them, weak slots are strong. */
    if (w->undecided && (m->scenario->faults || m->scenario->capped)) return;
    EXPECT(!w->undecided, "a full collection left %zu weak slots with dead objects", w->undecided);
    EXPECT(!w->waiting, "a full collection left the weak reference %p with a dead key",
           w->waiting->address);
    ptrdiff_t missing = (ptrdiff_t)objects;
    m->heap->collector->each_object(m->heap, count_down, &missing);
    EXPECT(!missing, "a full collection left %td objects instead of %zu",
           (ptrdiff_t)objects - missing, objects);
    m->coverage->exact_checks++;
}

static void forget_unreached(model *m) {
    for (node **link = &m->nodes, *n; (n = *link);) {
        if (n->seen_at == m->check_number) {
            link = &n->next;
        } else {
            *link = n->next;
            free_node(n);
        }
    }
}

object_set check_stopped_heap(model *m) {
    m->check_number++;
    m->coverage->checks++;
    walk w = {.model = m, .strong = true};
    restart_footprint(m);
    size_t in_bulk = check_bulk(m);
    reach_roots(&w, m->fixtures, TN_COUNT_OF(m->fixtures));
    for (int group = 0; group < ROOT_GROUPS; group++) reach_roots(&w, m->shared[group], GROUP_SIZE);
    for (actor *a = m->actors; a < m->actors + MOST_THREADS; a++) {
        reach_roots(&w, a->registers, REGISTERS);
        reach_roots(&w, &a->spilled, 1);
    }
    for (const root *pin = m->shared[PINS]; pin < m->shared[PINS] + GROUP_SIZE; pin++)
        if (pin->place) count_pin(m, object_in(m, pin));
    finish_stage(&w, false);

    w.strong = false;
    for (actor *a = m->actors; a < m->actors + MOST_THREADS; a++)
        reach_roots(&w, &a->finalizing, 1);
    tn_each_queued_finalizer(m->heap, TN_WHOLE_HEAP, reach_finalizable, &w);
    finish_stage(&w, false);
    object_set reachable = w.objects;
    tn_each_unqueued_finalizer(m->heap, reach_finalizable, &w);
    EXPECT(w.finalizers == m->finalizable_count, "the heap has %zu finalizers instead of %zu",
           w.finalizers, m->finalizable_count);
    finish_stage(&w, false);
    m->live_bytes = w.bytes;

    if (TN_LOAD(m->garbage_free) && !m->scenario->conservative && !m->scenario->leaks_cycles)
        expect_no_garbage(&w, w.objects.count + in_bulk);
    finish_stage(&w, true);
    forget_unreached(m);
    m->checked_pauses = m->pauses;
    return reachable;
}

void check_now(actor *a) {
    tn_world_stop(tn_mutator_of(a->t));
    check_stopped_heap(a->model);
    tn_world_resume(tn_mutator_of(a->t));
}

void check_new_pauses(actor *a) {
    model *m = a->model;
    while (m->checked_pauses != m->pauses) {
        if (!tn_world_try_stop(tn_mutator_of(a->t))) continue;
        check_stopped_heap(m);
        tn_world_resume(tn_mutator_of(a->t));
    }
}
