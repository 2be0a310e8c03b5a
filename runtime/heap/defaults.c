/* Members of tn_collector that suit more than one mode. */
#include "runtime/heap/defaults.h"

void *tn_find_in_regions(tn_heap *heap, uintptr_t address) {
    return tn_memory_find_object(&heap->memory, address);
}
bool tn_each_in_regions(tn_heap *heap, tn_object_fn visit, void *context) {
    return tn_memory_each_object(&heap->memory, visit, context);
}
bool tn_owns_regions(tn_heap *heap, uintptr_t address) {
    return tn_memory_contains(&heap->memory, address);
}

bool tn_is_only_allocator(tn_mutator *mutator, uintptr_t pointer) {
    (void)pointer;
    return mutator->heap->world.awake_count == 1;
}

void tn_record_nothing(tn_mutator *mutator, void *holder, tn_word *slot, uintptr_t old,
                       uintptr_t value) {
    (void)mutator, (void)holder, (void)slot, (void)old, (void)value;
}

static bool watch(void *context, void *object) {
    (void)context;
    *tn_header_of(object) |= TN_WATCHED;
    return true;
}

void tn_watch_for_verifier(tn_heap *heap) {
    if (heap->settings.verify) tn_memory_each_object(&heap->memory, watch, NULL);
}
