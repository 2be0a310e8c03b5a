/* A pinned object has a flag in its header, a record with its count, and a handle. */
#include "runtime/services/pins.h"

#include "runtime/heap/external.h"
#include "runtime/heap/world.h"
#include "runtime/memory/side.h"
#include "runtime/services/registry.h"

typedef struct pin {
    tn_record record;
    size_t count;
    tn_handle *handle;
} pin;

typedef struct tn_pins {
    tn_cell_pool pool;
    tn_registry registry;
} pins;

static void init(tn_heap *heap, void *table) {
    pins *all = table;
    all->pool.cell_size = sizeof(pin);
    all->registry.memory = &heap->memory;
}

/* Objects outside packed regions never move, and need no flag. */
static void flag_pinned(tn_memory *memory, void *object, bool pinned) {
    uintptr_t header = (uintptr_t)tn_header_of(object);
    if (tn_memory_contains(memory, header) &&
        tn_region_at(memory, header)->kind == TN_REGION_PACKED)
        (pinned ? tn_set_flags : tn_clear_flags)(object, TN_PINNED);
}

static void discard(tn_mutator *mutator, pin *unused) {
    tn_handle_free(&mutator->thread, unused->handle);
    tn_cell_free(mutator, &mutator->heap->pins->pool, &mutator->pins, unused);
}

/* Adds to the object's count, or else enters `fresh` unless that is NULL. Returns its record. */
static pin *count_pin(tn_heap *heap, void *object, pin *fresh) {
    tn_registry *registry = &heap->pins->registry;
    tn_shard *shard = tn_shard_lock(registry, object);
    pin *found = (pin *)tn_registry_find(registry, shard, object);
    if (found) {
        found->count++;
    } else if ((found = fresh)) {
        tn_registry_add(registry, shard, &fresh->record);
        flag_pinned(&heap->memory, object, true);
    }
    tn_shard_unlock(shard);
    return found;
}

bool tn_pin(tn_thread *t, void *object) {
    tn_mutator *mutator = tn_mutator_of(t);
    tn_heap *heap = mutator->heap;
    if (!tn_may_use_object(mutator, __func__, object) ||
        !tn_bookkeeping_once(mutator, (void **)&heap->pins, sizeof(pins), init))
        return false;
    uintptr_t value = tn_encode(&heap->memory.encoding, object);
    pin *fresh = tn_cell_new(mutator, &heap->pins->pool, &mutator->pins);
    if (fresh) *fresh = (pin){{.object = value}, 1, tn_handle_new(t, (void *)value)};
    pin *entry = count_pin(heap, object, fresh && fresh->handle ? fresh : NULL);
    if (fresh && entry != fresh) discard(mutator, fresh);
    return entry != NULL;
}

void tn_unpin(tn_thread *t, void *object) {
    tn_mutator *mutator = tn_mutator_of(t);
    tn_heap *heap = mutator->heap;
    if (!tn_may_use_object(mutator, __func__, object)) return;
    pins *all = __atomic_load_n(&heap->pins, __ATOMIC_ACQUIRE);
    tn_shard *shard = all ? tn_shard_lock(&all->registry, object) : NULL;
    pin *entry = all ? (pin *)tn_registry_find(&all->registry, shard, object) : NULL;
    bool last = entry && --entry->count == 0;
    if (last) {
        tn_registry_remove(&all->registry, shard, &entry->record);
        flag_pinned(&heap->memory, object, false);
    }
    if (all) tn_shard_unlock(shard);
    if (!entry) tn_misuse(heap, __func__, "the object at %p is not pinned", object);
    if (last) discard(mutator, entry);
}

void tn_pins_shrink(tn_heap *heap, bool fully) {
    if (!heap->pins || !(fully || tn_cell_pool_is_mostly_free(&heap->pins->pool))) return;
    tn_cell_pool_shrink(&heap->memory, &heap->pins->pool);
    tn_registry_shrink(&heap->pins->registry);
}

void tn_pins_destroy(tn_heap *heap) {
    if (!heap->pins) return;
    tn_registry_destroy(&heap->pins->registry);
    tn_cell_pool_destroy(&heap->memory, &heap->pins->pool);
    tn_side_free(&heap->memory, heap->pins, sizeof(pins));
}
