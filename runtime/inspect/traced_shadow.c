/* Balances of references, by holder and value. */
#include "runtime/inspect/traced_shadow.h"

typedef struct balance {
    void *holder;
    uintptr_t value;
    size_t came, went, present;
    const tn_word *slot; /* the last that holds it */
} balance;

/* A pass over one object's slots. */
typedef struct pass {
    tn_traced_shadow *shadow;
    tn_heap *heap;
    void *holder;
} pass;

/* NULL for an immediate, and when memory runs out. */
static balance *balance_of(const pass *self, uintptr_t value) {
    tn_traced_shadow *shadow = self->shadow;
    if (!tn_decode(&self->heap->memory.encoding, value)) return NULL;
    size_t *position =
        tn_hash_map_add(&shadow->positions, tn_mix(tn_mix((uintptr_t)self->holder) + value) | 1);
    if (position && *position != TN_ABSENT) return TN_ITEMS(shadow->balances, balance) + *position;
    balance *added = position ? TN_APPEND(&shadow->balances, balance) : NULL;
    if (!added) {
        shadow->incomplete = true;
        return NULL;
    }
    *position = shadow->balances.count - 1;
    *added = (balance){.holder = self->holder, .value = value};
    return added;
}

static void count_arrival(void *context, tn_word *slot) {
    balance *found = balance_of(context, *slot);
    if (found) found->came++;
}

static void count_presence(void *context, tn_word *slot) {
    balance *found = balance_of(context, *slot);
    if (found) found->present++, found->slot = slot;
}

void tn_traced_shadow_update(tn_traced_shadow *shadow, tn_heap *heap, void *holder, uintptr_t old,
                             uintptr_t value) {
    pass self = {shadow, heap, holder};
    pthread_mutex_lock(&shadow->lock);
    count_arrival(&self, &value);
    balance *gone = balance_of(&self, old);
    if (gone) gone->went++;
    pthread_mutex_unlock(&shadow->lock);
}

void tn_traced_shadow_clear(tn_traced_shadow *shadow) {
    shadow->balances.count = 0;
    tn_hash_map_clear(&shadow->positions);
    shadow->incomplete = false;
}

void tn_traced_shadow_record(tn_traced_shadow *shadow, tn_heap *heap, void *holder) {
    tn_each_slot(holder, count_arrival, &(pass){shadow, heap, holder});
}

void tn_traced_shadow_observe(tn_traced_shadow *shadow, tn_heap *heap, void *holder) {
    tn_each_slot(holder, count_presence, &(pass){shadow, heap, holder});
}

tn_unseen_store tn_traced_shadow_search(tn_traced_shadow *shadow, const tn_graph *present) {
    tn_unseen_store found = {0};
    for (size_t i = 0; i < shadow->balances.count; i++) {
        balance *each = TN_ITEMS(shadow->balances, balance) + i;
        bool extra = each->present > each->came, missing = each->present + each->went < each->came;
        each->present = 0;
        if (shadow->incomplete || !(extra || missing) ||
            (found.holder && found.holder != each->holder) ||
            !tn_hash_map_find(&present->positions, (uintptr_t)each->holder) ||
            !tn_heap_referent(present->heap, each->value))
            continue;
        found.holder = each->holder;
        if (extra && !found.slot) found.slot = each->slot;
        if (missing && !found.old) found.old = each->value;
    }
    return found;
}

void tn_traced_shadow_free(tn_traced_shadow *shadow) {
    tn_array_free(&shadow->balances);
    tn_hash_map_free(&shadow->positions);
}
