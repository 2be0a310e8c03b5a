/* Pins are counted in a table, and flagged in the header and the region. */
#include "runtime/services/pins.h"

#include "runtime/heap/external.h"
#include "runtime/heap/world.h"
#include "runtime/memory/side.h"
#include "runtime/services/table.h"

typedef struct pin {
    tn_table_node node; /* its hash is a bijection of the address */
    size_t count;
    tn_handle *handle;
} pin;

static pin *find_pin(tn_heap *heap, const void *object) {
    uint64_t hash = tn_mix((uintptr_t)object);
    tn_table_node *node = heap->pins ? *tn_table_chain(heap->pins, hash) : NULL;
    while (node && node->hash != hash) node = node->next;
    return (pin *)node;
}

/* Objects outside packed regions never move, and need no flag. */
static void flag_pinned(tn_memory *memory, void *object, bool pinned) {
    if (!tn_memory_contains(memory, (uintptr_t)tn_header_of(object))) return;
    tn_region *region = tn_region_of(memory, object);
    if (region->kind != TN_REGION_PACKED) return;
    (pinned ? tn_set_flags : tn_clear_flags)(object, TN_PINNED);
    region->pins = pinned ? region->pins + 1 : region->pins - 1;
}

static pin *add_pin(tn_mutator *mutator, void *object, tn_handle *handle) {
    tn_heap *heap = mutator->heap;
    if (!heap->pins) heap->pins = tn_bookkeeping_alloc(mutator, sizeof(tn_table));
    pin *added = heap->pins && handle ? tn_bookkeeping_alloc(mutator, sizeof *added) : NULL;
    if (!added) return NULL;
    *added = (pin){.node.hash = tn_mix((uintptr_t)object), .handle = handle};
    tn_table_add(&heap->memory, heap->pins, &added->node);
    flag_pinned(&heap->memory, object, true);
    return added;
}

bool tn_pin(tn_thread *t, void *object) {
    tn_heap *heap = tn_mutator_of(t)->heap;
    if (!tn_may_use_object(tn_mutator_of(t), __func__, object)) return false;
    tn_handle *handle = tn_handle_new(t, (void *)tn_encode(&heap->memory.encoding, object));
    tn_world_lock(heap);
    pin *entry = find_pin(heap, object);
    if (!entry && (entry = add_pin(tn_mutator_of(t), object, handle))) handle = NULL;
    if (entry) entry->count++;
    tn_world_unlock(heap);
    tn_handle_free(t, handle);
    return entry != NULL;
}

void tn_unpin(tn_thread *t, void *object) {
    tn_heap *heap = tn_mutator_of(t)->heap;
    if (!tn_may_use_object(tn_mutator_of(t), __func__, object)) return;
    tn_world_lock(heap);
    pin *entry = find_pin(heap, object);
    bool last = entry && --entry->count == 0;
    if (last) {
        tn_table_remove(&heap->memory, heap->pins, &entry->node);
        flag_pinned(&heap->memory, object, false);
    }
    tn_world_unlock(heap);
    if (!entry) tn_misuse(heap, __func__, "the object at %p is not pinned", object);
    if (!last) return;
    tn_handle_free(t, entry->handle);
    tn_side_free(&heap->memory, entry, sizeof *entry);
}

void tn_pins_destroy(tn_heap *heap) {
    if (!heap->pins) return;
    for (tn_table_node *node = tn_table_drain(&heap->memory, heap->pins), *next; node;
         node = next) {
        next = node->next;
        tn_side_free(&heap->memory, node, sizeof(pin));
    }
    tn_side_free(&heap->memory, heap->pins, sizeof(tn_table));
}
