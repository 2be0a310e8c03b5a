/* The interface that each mode implements. Nothing else knows which mode is running. */
#ifndef TN_COLLECTOR_H
#define TN_COLLECTOR_H

#include "runtime/heap/pause.h"
#include "runtime/memory/region_objects.h"
#include <string.h>

/* Writes the hidden words of an object at `start`, and the zeros that the request needs. */
TN_HOT void *tn_make_object(uintptr_t start, const tn_request *request) {
    char *object = tn_object_format(start, request->layout, request->length);
    size_t payload = start + request->size - (uintptr_t)object;
    if (request->unzeroed < payload)
        memset(object + request->unzeroed, 0, payload - request->unzeroed);
    return object;
}

/* Members marked optional may be NULL. */
typedef struct tn_collector {
    const char *name;
    size_t state_size; /* of heap->state, which starts zeroed */
    size_t local_size; /* of mutator->local, likewise */

    bool (*create)(tn_heap *heap);
    void (*destroy)(tn_heap *heap); /* optional; also after a failed create */
    /* Optional. The thread joins or leaves; the world's lock is held. */
    void (*attach)(tn_mutator *mutator);
    void (*detach)(tn_mutator *mutator);
    /* Optional, with the same lock. It is about to run for the first time, or after pauses that did
     * not count it as awake. */
    void (*rouse)(tn_mutator *mutator);
    /* Hands over what the thread has buffered: at each stop of the world, and before `detach`. */
    void (*retire)(tn_mutator *mutator);

    /* A zeroed object, or NULL if a collection is due or memory is short. Never collects. */
    void *(*allocate)(tn_mutator *mutator, const tn_request *request);
    /* Optional. `value` is about to be stored, and `record` will follow. Stores are then atomic
     * swaps, so that the overwritten value is exact even when threads race on a slot. A TN_CAS that
     * fails is recorded as having overwritten its own value. */
    tn_announce_fn announce;
    tn_record_fn record;
    /* Optional. The mutator has read `bits` from a weak slot, which may be TN_POINTER. */
    void (*revive)(tn_mutator *mutator, uintptr_t bits);
    /* Optional. A finalizer's entry, which is no root, begins or ends referring to `object`. */
    void (*hold)(tn_mutator *mutator, void *object, bool held);

    /* For one with objects outside the reservation. Whether a live object is one of its own. */
    bool (*has_object)(const tn_heap *heap, const void *object);
    /* Optional, with the world's lock and the memory's. Whether `find_base` can be trusted for
     * `pointer` without stopping the world. */
    bool (*may_find_base)(tn_mutator *mutator, uintptr_t pointer);
    /* Optional. Makes the object `size` bytes long where it is, and zeroes what it adds. The caller
     * sets the length. Never collects. */
    bool (*resize)(tn_mutator *mutator, void *object, size_t size);

    /* The rest need the world stopped. */
    void (*collect)(tn_pause *pause);
    /* Optional. Gives up a trace that spans several pauses, if one is under way. */
    void (*abandon_trace)(tn_heap *heap);
    /* Bytes given to objects, live or not. Outside pauses, the world's lock is enough. */
    size_t (*used_bytes)(tn_heap *heap);
    /* The object that occupies `address`, hidden words included, or NULL. */
    void *(*find_object)(tn_heap *heap, uintptr_t address);
    /* Every object whose slots are valid: all reachable ones, and some garbage. Returns false if
     * `visit` did, which must not call `find_object`. */
    bool (*each_object)(tn_heap *heap, tn_object_fn visit, void *context);
    /* Whether `address` is in memory that the heap uses for objects, now or once. A reference to it
     * must then be the address of an object. */
    bool (*owns)(tn_heap *heap, uintptr_t address);
    /* Optional. Checks the mode's own invariants, given that all headers and slots are sound. */
    bool (*check)(tn_heap *heap, tn_error *error);
    /* Optional. Before a fork: brings background threads to rest. After it: lets them go on, or
     * forgets them in the child. */
    void (*before_fork)(tn_heap *heap);
    void (*after_fork)(tn_heap *heap, bool in_child);
} tn_collector;

#endif
