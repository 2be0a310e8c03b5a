/* The slow paths of the barrier macros: each does the store, then tells the collector. */
#include "barrier/recording.h"
#include "runtime/heap/collector.h"
#include <string.h>

#define FEW_SLOTS 8 /* a loop beats a call of memmove */

TN_HOT bool needs_barrier(uintptr_t header) {
    return (header & (TN_WATCHED | TN_EXEMPT)) == TN_WATCHED;
}

/* Whether the barrier can do without the kinds of the object's slots, and see to many at once. */
TN_HOT bool is_ordinary(const tn_mutator *mutator, uintptr_t header) {
    return tn_barrier_is_direct(mutator, header) && !tn_layout_has_kinds(tn_header_layout(header));
}

/* Reports leave out the frames whose names begin with tn_. */
TN_NOINLINE static void tn_store_indirectly(tn_mutator *mutator, void *object, tn_word *slot,
                                            uintptr_t bits) {
    uintptr_t header = tn_header(object);
    if (!tn_barrier_is_direct(mutator, header))
        tn_store_and_record(mutator, object, slot, bits);
    else if (needs_barrier(header))
        tn_barrier_store_as(
            mutator, object, slot,
            tn_kind_at(tn_header_layout(header), (uintptr_t)slot - (uintptr_t)object), bits);
    else
        TN_STORE(*slot, bits);
}

void tn_write_slow(tn_thread *t, void *object, void *slot, uintptr_t value) {
    uintptr_t header = tn_header(object);
    if (!needs_barrier(header))
        TN_STORE(*(tn_word *)slot, value);
    else if (TN_LIKELY(is_ordinary(tn_mutator_of(t), header)))
        tn_barrier_store(tn_mutator_of(t), object, slot, value);
    else
        tn_store_indirectly(tn_mutator_of(t), object, slot, value);
}

bool tn_cas_slot(tn_thread *t, void *object, void *slot, uintptr_t expected, uintptr_t value) {
    tn_mutator *mutator = tn_mutator_of(t);
    const tn_encoding *encoding = &mutator->heap->memory.encoding;
    bool watched = needs_barrier(tn_header(object)), announced = watched && mutator->announce;
    unsigned kind = watched ? tn_kind_for_barrier(object, slot) : 0;
    uintptr_t lost = tn_plain_value(encoding, expected, kind),
              gained = tn_plain_value(encoding, value, kind);
    if (announced) mutator->announce(mutator, object, gained);
    bool stored = __atomic_compare_exchange_n((tn_word *)slot, &expected, value, false,
                                              __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
    if (stored ? watched : announced)
        mutator->record(mutator, object, slot, stored ? lost : gained, gained);
    return stored;
}

/* memmove and memset may write part of a word at a time, which a marker must not see. */
static bool may_be_marked_now(const tn_mutator *mutator, const void *object) {
    return tn_flags_of(&mutator->heap->memory, object) & TN_TRACED;
}

TN_HOT void store_plainly(tn_mutator *mutator, void *object, tn_word *slot, uintptr_t value) {
    (void)mutator, (void)object;
    TN_STORE(*slot, value);
}

/* Reading the slot back would not do. The value may be gone by then, and yet another thread that
 * saw it there counts on the slot being remembered. */
TN_HOT void store_and_remember(tn_mutator *mutator, tn_filter filter, tn_word *slot,
                               uintptr_t value) {
    TN_STORE(*slot, value);
    if (TN_UNLIKELY(tn_filter_passes(filter, value))) tn_barrier_remember(mutator, slot, value);
}

/* A macro, so that `store` is inlined at every optimisation level. */
#define COPY_EACH(store, mutator, context, to, from, count)            \
    do {                                                               \
        if ((uintptr_t)(to) < (uintptr_t)(from))                       \
            for (size_t i = 0; i < (count); i++)                       \
                store(mutator, context, &(to)[i], TN_LOAD((from)[i])); \
        else                                                           \
            for (size_t i = (count); i-- > 0;)                         \
                store(mutator, context, &(to)[i], TN_LOAD((from)[i])); \
    } while (0)

void tn_copy_slots(tn_thread *t, void *object, void *to, const void *from, size_t count) {
    tn_mutator *mutator = tn_mutator_of(t);
    tn_word *targets = to;
    const tn_word *sources = from;
    if (!count) return;
    uintptr_t header = tn_header(object);
    if (TN_UNLIKELY(!mutator->filter.mask) && mutator->heap->collector->revive)
        tn_barrier_revive_copies(mutator, tn_header_layout(header), sources, count);
    if (needs_barrier(header) && !is_ordinary(mutator, header)) {
        COPY_EACH(tn_store_indirectly, mutator, object, targets, sources, count);
        return;
    }
    tn_filter filter = tn_filter_of(&mutator->heap->memory);
    if (needs_barrier(header) && tn_barrier_before_bulk(mutator, object, targets, count, true))
        COPY_EACH(store_and_remember, mutator, filter, targets, sources, count);
    else if (count <= FEW_SLOTS || may_be_marked_now(mutator, object))
        COPY_EACH(store_plainly, mutator, object, targets, sources, count);
    else
        memmove(to, from, count * TN_WORD);
}

void tn_fill_slots(tn_thread *t, void *object, void *to, size_t count, uintptr_t value) {
    tn_mutator *mutator = tn_mutator_of(t);
    tn_word *targets = to;
    uintptr_t header = tn_header(object);
    if (needs_barrier(header) && !is_ordinary(mutator, header)) {
        for (size_t i = 0; i < count; i++) tn_store_indirectly(mutator, object, &targets[i], value);
        return;
    }
    bool records =
        needs_barrier(header) &&
        tn_barrier_before_bulk(mutator, object, targets, count,
                               tn_flags_of_value(&mutator->heap->memory, value) & TN_MOVABLE);
    tn_filter filter = tn_filter_of(&mutator->heap->memory);
    if (records)
        for (size_t i = 0; i < count; i++) store_and_remember(mutator, filter, &targets[i], value);
    else if (count <= FEW_SLOTS || may_be_marked_now(mutator, object))
        for (size_t i = 0; i < count; i++) TN_STORE(targets[i], value);
    else if (value == 0)
        memset(to, 0, count * TN_WORD);
    else
        for (size_t i = 0; i < count; i++) targets[i] = value;
}
