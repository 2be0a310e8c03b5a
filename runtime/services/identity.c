/* A hash comes from an object's address until it moves; the move then stores the hash behind it. */

#include "runtime/heap/world.h"
#include "runtime/memory/region_objects.h"

static uint64_t hash_of(tn_heap *heap, void *object) {
    uintptr_t header = tn_header(object);
    if (header & TN_HASH_STORED)
        return *(tn_word *)((char *)object + tn_payload_size(object, tn_header_layout(header)));
    if (!(header & TN_HASHED)) tn_begin_hashing(&heap->memory, object);
    return tn_address_hash(&heap->memory, object, tn_header(object));
}

uint64_t tn_identity_hash(tn_thread *t, void *object) {
    tn_mutator *mutator = tn_mutator_of(t);
    return tn_may_use_object(mutator, __func__, object) ? hash_of(mutator->heap, object) : 0;
}
