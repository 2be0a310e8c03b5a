/* Balances of references, by holder and value. */
#include "runtime/inspect/traced_shadow.h"

typedef struct balance {
    void *holder;
    uintptr_t value;
    size_t came, went, present;
    size_t may_have_come; /* as bits that may as well have been an immediate */
    const tn_word *slot;  /* the last that holds it */
    bool is_raw;          /* from the barrier, which cannot look for the object of a pointer */
} balance;

/* A pass over one object's slots. */
typedef struct pass {
    tn_traced_shadow *shadow;
    tn_heap *heap;
    void *holder;
} pass;

/* NULL for zero, and when memory runs out. */
static balance *balance_of(const pass *self, uintptr_t value, bool is_raw) {
    tn_traced_shadow *shadow = self->shadow;
    if (!value) return NULL;
    size_t *position = tn_hash_map_add(
        &shadow->positions, tn_mix(tn_mix((uintptr_t)self->holder + is_raw) + value) | 1);
    if (position && *position != TN_ABSENT) return TN_ITEMS(shadow->balances, balance) + *position;
    balance *added = position ? TN_APPEND(&shadow->balances, balance) : NULL;
    if (!added) {
        shadow->incomplete = true;
        return NULL;
    }
    *position = shadow->balances.count - 1;
    *added = (balance){.holder = self->holder, .value = value, .is_raw = is_raw};
    return added;
}

static balance *balance_for_object(const pass *self, const void *object) {
    return balance_of(
        self, tn_plain_value(&self->heap->memory.encoding, (uintptr_t)object, TN_POINTER), false);
}

static balance *balance_for_slot(const pass *self, const tn_word *slot, unsigned kind) {
    return balance_for_object(self, tn_referent(&self->heap->memory, *slot, kind));
}

static void count_arrival(void *context, tn_word *slot, unsigned kind) {
    balance *found = balance_for_slot(context, slot, kind);
    if (found) found->came++;
}

static void count_presence(void *context, tn_word *slot, unsigned kind) {
    balance *found = balance_for_slot(context, slot, kind);
    if (found) found->present++, found->slot = slot;
}

static balance *raw_balance(const pass *self, uintptr_t bits) {
    const tn_encoding *encoding = &self->heap->memory.encoding;
    return tn_address_of_any_kind(encoding, bits) & TN_HIGH_FLAGS ? NULL
                                                                  : balance_of(self, bits, true);
}

void tn_traced_shadow_update(tn_traced_shadow *shadow, tn_heap *heap, void *holder, uintptr_t old,
                             uintptr_t value) {
    pass self = {shadow, heap, holder};
    pthread_mutex_lock(&shadow->lock);
    balance *found = raw_balance(&self, value);
    if (found) found->came++;
    if ((found = raw_balance(&self, old))) found->went++;
    pthread_mutex_unlock(&shadow->lock);
}

static void fold_raw_balances(tn_traced_shadow *shadow, tn_heap *heap) {
    const tn_memory *memory = &heap->memory;
    for (size_t i = 0; i < shadow->balances.count; i++) {
        balance *each = TN_ITEMS(shadow->balances, balance) + i, raw = *each;
        if (!raw.is_raw || !(raw.came || raw.went)) continue;
        each->came = each->went = 0;
        void *object =
            tn_inner_referent(memory, tn_address_of_any_kind(&memory->encoding, raw.value));
        balance *into = balance_for_object(&(pass){shadow, heap, raw.holder}, object);
        if (!into) continue;
        *(tn_decode(&memory->encoding, raw.value) ? &into->came : &into->may_have_come) += raw.came;
        into->went += raw.went;
    }
}

void tn_traced_shadow_clear(tn_traced_shadow *shadow) {
    shadow->balances.count = 0;
    tn_hash_map_clear(&shadow->positions);
    shadow->incomplete = false;
}

void tn_traced_shadow_record(tn_traced_shadow *shadow, tn_heap *heap, void *holder) {
    tn_each_slot_as(holder, count_arrival, &(pass){shadow, heap, holder});
}

void tn_traced_shadow_observe(tn_traced_shadow *shadow, tn_heap *heap, void *holder) {
    tn_each_slot_as(holder, count_presence, &(pass){shadow, heap, holder});
}

tn_unseen_store tn_traced_shadow_search(tn_traced_shadow *shadow, const tn_graph *present) {
    tn_unseen_store found = {0};
    fold_raw_balances(shadow, present->heap);
    for (size_t i = 0; i < shadow->balances.count; i++) {
        balance *each = TN_ITEMS(shadow->balances, balance) + i;
        bool extra = each->present > each->came + each->may_have_come,
             missing = each->present + each->went < each->came;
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
