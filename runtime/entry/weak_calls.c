/* Making and reading weak references and ephemerons. */
#include "runtime/entry/allocation.h"
#include "runtime/heap/collector.h"
#include "runtime/heap/world.h"
#include "runtime/services/weak.h"

static const tn_field weak_fields[] = {{"key", offsetof(tn_weak, key), 1},
                                       {"value", offsetof(tn_weak, value), 1}};
const tn_layout tn_weak_layout = {.slot_map = 3,
                                  .size = sizeof(tn_weak),
                                  .flags = TN_LAYOUT_WEAK,
                                  .field_count = 2,
                                  .fields = weak_fields,
                                  .name = "tn_weak"};

const tn_layout tn_weak_refs_layout = {
    .element_size = TN_WORD, .flags = TN_TAIL_REFS | TN_TAIL_KIND_(TN_WEAK), .name = "weak refs"};

tn_weak *tn_new_weak(tn_thread *t, void *key, void *value) {
    if (!tn_may_use_heap(tn_mutator_of(t), __func__)) return NULL;
    tn_weak *weak = tn_new_fast(t, &tn_weak_layout, 0);
    if (!weak) {
        TN_ROOTS(t, key, value);
        weak = tn_new_for(t, &tn_weak_layout, 0, 0, TN_CALLER);
    }
    if (!weak || !key) return weak;
    TN_INIT(weak, key, (uintptr_t)key);
    TN_INIT(weak, value, (uintptr_t)value);
    return weak;
}

static bool may_use_weak(tn_mutator *mutator, const char *call, const tn_weak *weak) {
    return tn_may_use_object(mutator, call, weak) &&
           (tn_header_layout(tn_header(weak)) == &tn_weak_layout ||
            tn_misuse(mutator->heap, call, "the object is not a tn_weak"));
}

/* A marking in progress may have found no strong path to what the mutator now holds. */
void tn_weak_read_slow(tn_thread *t, uintptr_t bits) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (mutator->heap->collector->revive) mutator->heap->collector->revive(mutator, bits);
}

static void *read_slot(tn_mutator *mutator, const tn_word *slot) {
    uintptr_t value = TN_LOAD(*slot);
    tn_weak_read_slow(&mutator->thread, value);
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
