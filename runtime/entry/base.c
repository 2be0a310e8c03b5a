/* Finding the object that holds an address, while the program runs. */
#include "runtime/heap/collector.h"
#include "runtime/heap/world.h"

/* Returns false if only a stop of the world can tell. */
static bool find_beside_others(tn_mutator *mutator, uintptr_t pointer, void **object) {
    tn_heap *heap = mutator->heap;
    tn_world_lock(heap);
    pthread_mutex_lock(&heap->memory.lock);
    bool may = heap->collector->may_find_base && heap->collector->may_find_base(mutator, pointer);
    if (may) *object = heap->memory.find_base(&heap->memory, pointer);
    pthread_mutex_unlock(&heap->memory.lock);
    tn_world_unlock(heap);
    return may;
}

void *tn_base(tn_thread *t, const void *pointer) {
    tn_mutator *mutator = tn_mutator_of(t);
    tn_heap *heap = mutator->heap;
    void *object = NULL;
    if (!tn_may_use_heap(mutator, __func__) || !pointer) return NULL;
    if (!find_beside_others(mutator, (uintptr_t)pointer, &object)) {
        tn_no_collect_begin(t);
        tn_world_stop(mutator);
        object = heap->collector->find_object(heap, (uintptr_t)pointer - 1);
        tn_world_resume(mutator);
        tn_no_collect_end(t);
    }
    if (!object || (uintptr_t)object > (uintptr_t)pointer) return NULL;
    /* A hash that it carries is no part of it. */
    return (uintptr_t)pointer - (uintptr_t)object <= tn_payload_size(object, tn_layout_of(object))
               ? object
               : NULL;
}
