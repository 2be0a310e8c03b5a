/* Weak references and ephemerons: the calls, and their part in a trace. */
#include "runtime/services/weak.h"
#include "runtime/heap/collector.h"

static const tn_field weak_fields[] = {{"key", offsetof(tn_weak, key), 1},
                                       {"value", offsetof(tn_weak, value), 1}};
static const tn_layout weak_layout = {.slot_map = 3,
                                      .size = sizeof(tn_weak),
                                      .flags = TN_LAYOUT_WEAK,
                                      .field_count = 2,
                                      .fields = weak_fields,
                                      .name = "tn_weak"};

tn_weak *tn_weak_new(tn_thread *t, void *key, void *value) {
    if (!tn_may_use_heap(tn_mutator_of(t), __func__)) return NULL;
    TN_ROOTS(t, key, value);
    tn_weak *weak = tn_new(t, &weak_layout);
    if (!weak || !key) return weak;
    TN_STORE(tn_mutator_of(t)->heap->has_weak_references, true);
    TN_INIT(weak, key, (uintptr_t)key);
    TN_INIT(weak, value, (uintptr_t)value);
    return weak;
}

static bool may_use_weak(tn_mutator *mutator, const char *call, const tn_weak *weak) {
    return tn_may_use_object(mutator, call, weak) &&
           (tn_header_layout(tn_header(weak)) == &weak_layout ||
            tn_misuse(mutator->heap, call, "the object is not a tn_weak"));
}

/* A marking in progress may have found no strong path to what the mutator now holds. */
static void *read_slot(tn_mutator *mutator, const tn_word *slot) {
    uintptr_t value = TN_LOAD(*slot);
    if (mutator->heap->collector->revive) mutator->heap->collector->revive(mutator, value);
    return (void *)value;
}

void *tn_weak_key(tn_thread *t, const tn_weak *weak) {
    return may_use_weak(tn_mutator_of(t), __func__, weak) ? read_slot(tn_mutator_of(t), &weak->key)
                                                          : NULL;
}

void *tn_weak_value(tn_thread *t, const tn_weak *weak) {
    return may_use_weak(tn_mutator_of(t), __func__, weak)
               ? read_slot(tn_mutator_of(t), &weak->value)
               : NULL;
}

void tn_weak_set_value(tn_thread *t, tn_weak *weak, void *value) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!may_use_weak(mutator, __func__, weak) || !weak->key) return;
    if (tn_header(weak) & TN_WATCHED)
        tn_store_and_record(mutator, weak, &weak->value, (uintptr_t)value);
    else
        weak->value = (uintptr_t)value;
}

static tn_weak *weak_of(tn_table_node *node) { return TN_CONTAINER(node, tn_weak, node); }
static void *key_of(const tn_tracer *tracer, const tn_weak *weak) {
    return tn_address_in(&tracer->heap->memory.encoding, weak->key);
}

static void keep_both(tn_tracer *tracer, tn_weak *weak) {
    tracer->keep(tracer, weak, &weak->key);
    tracer->keep(tracer, weak, &weak->value);
}

void tn_weak_scan(tn_tracer *tracer, tn_weak *weak) {
    tracer->heap->paths.ephemeron_steps++;
    if (tracer->survives(tracer, &weak->key)) {
        keep_both(tracer, weak);
        return;
    }
    tn_set_flags(key_of(tracer, weak), TN_AWAITED);
    weak->node.hash = tn_mix((uintptr_t)key_of(tracer, weak));
    tn_table_add(&tracer->heap->memory, &tracer->waiting, &weak->node);
}

void tn_weak_key_reached(tn_tracer *tracer, void *key) {
    uint64_t hash = tn_mix((uintptr_t)key); /* a bijection, so equal hashes mean the same key */
    tn_table_node **link = tn_table_chain(&tracer->waiting, hash);
    for (tn_table_node *node; (node = *link); tracer->heap->paths.ephemeron_steps++) {
        if (node->hash != hash) {
            link = &node->next;
            continue;
        }
        tn_table_unlink(&tracer->waiting, link);
        node->next = tracer->ready;
        tracer->ready = node;
    }
}

bool tn_weak_trace_ready(tn_tracer *tracer) {
    tn_table_node *node = tracer->ready;
    if (!node) return false;
    tracer->ready = node->next;
    keep_both(tracer, weak_of(node));
    return true;
}

static void stop_waiting(tn_tracer *tracer, bool clear) {
    for (tn_table_node *node = tn_table_drain(&tracer->heap->memory, &tracer->waiting); node;
         node = node->next) {
        tn_weak *weak = weak_of(node);
        tn_clear_flags(key_of(tracer, weak), TN_AWAITED);
        if (!clear) continue;
        if (tracer->drop) {
            tracer->drop(tracer, weak, weak->key);
            tracer->drop(tracer, weak, weak->value);
        }
        weak->key = weak->value = 0;
    }
    tracer->ready = NULL;
}

void tn_weak_clear_waiting(tn_tracer *tracer) { stop_waiting(tracer, true); }
void tn_weak_abandon(tn_tracer *tracer) { stop_waiting(tracer, false); }
