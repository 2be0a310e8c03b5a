/* The slow paths of the barrier macros: each does the store, then tells the collector. */
#include "runtime/heap/heap.h"
#include <string.h>

static bool is_watched(const void *object) { return tn_header(object) & TN_WATCHED; }

void tn_write_slow(tn_thread *t, void *object, void *slot, uintptr_t value) {
    if (TN_LIKELY(is_watched(object)))
        tn_store_and_record(tn_mutator_of(t), object, slot, value);
    else
        *(tn_word *)slot = value;
}

bool tn_cas_slot(tn_thread *t, void *object, void *slot, uintptr_t expected, uintptr_t value) {
    tn_mutator *mutator = tn_mutator_of(t);
    bool watched = is_watched(object), announced = watched && mutator->announce;
    if (announced) mutator->announce(mutator, object, value);
    bool stored = __atomic_compare_exchange_n((tn_word *)slot, &expected, value, false,
                                              __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
    if (stored ? watched : announced)
        mutator->record(mutator, object, slot, stored ? expected : value, value);
    return stored;
}

void tn_copy_slots(tn_thread *t, void *object, void *to, const void *from, size_t count) {
    tn_word *targets = to;
    const tn_word *sources = from;
    if (!count) return;
    if (!is_watched(object)) {
        memmove(to, from, count * TN_WORD);
    } else if ((uintptr_t)to < (uintptr_t)from) {
        for (size_t i = 0; i < count; i++)
            tn_store_and_record(tn_mutator_of(t), object, &targets[i], sources[i]);
    } else {
        for (size_t i = count; i-- > 0;)
            tn_store_and_record(tn_mutator_of(t), object, &targets[i], sources[i]);
    }
}

void tn_fill_slots(tn_thread *t, void *object, void *to, size_t count, uintptr_t value) {
    tn_word *targets = to;
    if (is_watched(object)) {
        for (size_t i = 0; i < count; i++)
            tn_store_and_record(tn_mutator_of(t), object, &targets[i], value);
    } else {
        for (size_t i = 0; i < count; i++) targets[i] = value;
    }
}
