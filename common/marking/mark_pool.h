/* The work that a marking's threads share. */
#ifndef TN_MARK_POOL_H
#define TN_MARK_POOL_H

#include "common/workers/workers.h"
#include "pacer/plan.h"
#include "runtime/memory/grey_set.h"
#include "runtime/memory/packets.h"
#include "runtime/memory/regions.h"

typedef struct tn_mark_pool {
    tn_heap *heap;
    tn_workers *workers;
    pthread_mutex_t *lock;        /* theirs */
    tn_sorting sorting;           /* from the plan, when the marking starts */
    tn_bag grey;                  /* packets of stack entries, and packets of sorted slots */
    tn_bag log;                   /* from the barrier, perhaps not marked yet */
    const tn_cell_block *handles; /* the blocks that there were at the start, and are left */
    tn_grey_set deferred;
    tn_weak *undecided;  /* ephemerons that workers have reached before their keys */
    tn_bag weak_holders; /* that they have reached */
    bool finalizers_judged;
    size_t sorted_batches;
    bool contended;         /* several markers may run, so marks need atomics */
    bool reverses_pointers; /* instead of deferring on overflow; only for one marker in one pause */
    size_t marked_bytes, marked_objects, overflows; /* atomic */
} tn_mark_pool;

static inline bool tn_pool_has_work(const tn_mark_pool *pool) {
    return pool->grey.packets || pool->log.packets || pool->handles;
}

/* `grey` holds an object or slot at most once, but is kept far smaller than that bound. */
static inline size_t tn_most_grey_packets(const tn_mark_pool *pool) {
    if (pool->heap->hooks.mark_stack_limit) return 0;
    return tn_regions_used(&pool->heap->memory) / 16 / sizeof(tn_packet) + 16;
}

#endif
