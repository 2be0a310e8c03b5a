/* The shadow of opaque objects.
 *
 * Those slots may move, and a store may find a stale copy in its slot. So for each holder and
 * object, this counts the copies that came and went by the barrier. There may be no more than
 * came, and no fewer than are left after those that went. */
#ifndef TN_TRACED_SHADOW_H
#define TN_TRACED_SHADOW_H

#include "runtime/inspect/graph.h"

/* Starts zeroed, which on Linux is also an unlocked mutex. */
typedef struct tn_traced_shadow {
    pthread_mutex_t lock;
    tn_array balances;
    tn_hash_map positions; /* in `balances` */
    bool incomplete;       /* memory ran out, so it proves nothing */
} tn_traced_shadow;

/* A change that the barrier did not see. Of `slot` and `old`, one may be unknown. */
typedef struct tn_unseen_store {
    void *holder; /* NULL if there is none */
    const tn_word *slot;
    uintptr_t old;
} tn_unseen_store;

/* Any thread may call it. */
void tn_traced_shadow_update(tn_traced_shadow *shadow, tn_heap *heap, void *holder, uintptr_t old,
                             uintptr_t value);

/* The rest need the world stopped. */
void tn_traced_shadow_clear(tn_traced_shadow *shadow);
void tn_traced_shadow_record(tn_traced_shadow *shadow, tn_heap *heap, void *holder);
/* Counts what the slots hold now, for each object before a search. */
void tn_traced_shadow_observe(tn_traced_shadow *shadow, tn_heap *heap, void *holder);
tn_unseen_store tn_traced_shadow_search(tn_traced_shadow *shadow, const tn_graph *present);
void tn_traced_shadow_free(tn_traced_shadow *shadow);

#endif
