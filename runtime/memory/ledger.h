/* The count of all the memory that a heap holds, which never exceeds its cap. Any thread may use
 * it. */
#ifndef TN_LEDGER_H
#define TN_LEDGER_H

#include "runtime/memory/memory.h"

/* Adds `bytes` unless the total would pass `limit`. */
static inline bool tn_ledger_charge(tn_memory *memory, size_t bytes, size_t limit) {
    size_t before = TN_LOAD(memory->charged);
    do {
        if (bytes > tn_excess(limit, before)) return false;
    } while (!__atomic_compare_exchange_n(&memory->charged, &before, before + bytes, true,
                                          __ATOMIC_RELAXED, __ATOMIC_RELAXED));
    tn_raise_to(&memory->peak, before + bytes);
    return true;
}

static inline void tn_ledger_refund(tn_memory *memory, size_t bytes) {
    TN_SUBTRACT(memory->charged, bytes);
}

/* Objects leave a little of the cap free, so that a collection at the cap has working memory. */
static inline size_t tn_ledger_object_limit(const tn_memory *memory) {
    return memory->cap - tn_clamp(memory->cap / 64, 64 * TN_KIB, 16 * TN_MIB);
}

static inline bool tn_faults_are_planned(const tn_fault_plan *plan) {
    return TN_LOAD(plan->count) > 0;
}

/* Whether a test wants this request to fail. */
static inline bool tn_fault_strikes(tn_fault_plan *plan) {
    TN_ADD(plan->requests, 1);
    if (TN_LIKELY(!tn_faults_are_planned(plan)) || TN_SUBTRACT(plan->skip, 1) >= 0) return false;
    return TN_SUBTRACT(plan->count, 1) >= 0;
}

#endif
