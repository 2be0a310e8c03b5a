/* The generational barrier's slow path. */
#include "barrier/remembered.h"
#include "runtime/heap/world.h"
#include "runtime/memory/region_objects.h"
#include "runtime/memory/side.h"

#define BATCH_SIZE (TN_STORES_PER_BATCH * sizeof(tn_store))

TN_NOINLINE static bool add_in_new_packet(tn_mutator *mutator, tn_bag *bag, uintptr_t entry) {
    tn_barrier_buffers *buffers = mutator->local;
    tn_barrier *barrier = buffers->barrier;
    bool *overflowed =
        bag == &buffers->remembered ? &barrier->remembered_overflowed : &barrier->log_overflowed;
    if (TN_LOAD(*overflowed)) return false;
    size_t packets = TN_ADD(barrier->new_packets, 1);
    bool added =
        packets <= barrier->hard_limit && tn_bag_add_in_new_packet(barrier->memory, bag, entry);
    if (!added) TN_STORE(*overflowed, true);
    if (!added || packets > barrier->soft_limit)
        tn_world_want_collection(mutator, "barrier buffers");
    return added;
}

TN_HOT bool add(tn_mutator *mutator, tn_bag *bag, uintptr_t entry) {
    return tn_bag_try_add(bag, entry) || add_in_new_packet(mutator, bag, entry);
}

TN_NOINLINE void tn_barrier_remember_whole(tn_mutator *mutator, void *object) {
    tn_barrier_buffers *buffers = mutator->local;
    if (!(tn_header(object) & TN_REMEMBERED) &&
        add(mutator, &buffers->remembered, tn_whole_entry(object)))
        tn_set_flags(object, TN_REMEMBERED);
}

static void add_all(tn_mutator *mutator, tn_bag *bag, const uintptr_t *entries, size_t count) {
    for (size_t done = 0; done < count;) {
        done += tn_bag_try_add_all(bag, entries + done, count - done);
        if (done < count && !add_in_new_packet(mutator, bag, entries[done++])) return;
    }
}

/* What a store adds to the log and to the remembered set. */
typedef struct effect {
    uintptr_t overwritten, entry;
    bool logged, remembered;
} effect;

/* Without branches, since what was overwritten is as good as random. */
TN_HOT effect effect_of(const tn_memory *memory, tn_store store, bool tagged) {
    void *overwritten = tagged ? tn_decode(&memory->encoding, store.old) : (void *)store.old;
    void *target = tagged ? tn_decode(&memory->encoding, store.value) : (void *)store.value;
    unsigned before = tn_flags_of(memory, overwritten), after = tn_flags_of(memory, target);
    bool changed = store.old != store.value;
    return (effect){
        .overwritten = (uintptr_t)overwritten,
        .entry = (uintptr_t)store.slot | (after & TN_CANDIDATE ? TN_INTO_CANDIDATE : 0),
        .logged = changed & !!(before & TN_TRACED),
        /* A slot that held a young reference is in the set already. One that seems unchanged may
         * have held another thread's value in between, when the marker looked. */
        .remembered = !!(after & (TN_CANDIDATE | (~before & TN_YOUNG))),
    };
}

TN_HOT void sort_stores(tn_mutator *mutator, bool tagged) {
    const tn_memory *memory = &mutator->heap->memory;
    tn_barrier_buffers *buffers = mutator->local;
    uintptr_t log[TN_STORES_PER_BATCH], remembered[TN_STORES_PER_BATCH];
    size_t logged = 0, entries = 0;
    for (const tn_store *store = buffers->batch, *end = mutator->next_store; store < end; store++) {
        effect found = effect_of(memory, *store, tagged);
        log[logged] = found.overwritten;
        logged += found.logged;
        remembered[entries] = found.entry;
        entries += found.remembered;
    }
    mutator->next_store = buffers->batch;
    add_all(mutator, &buffers->log, log, logged);
    add_all(mutator, &buffers->remembered, remembered, entries);
}

TN_NOINLINE static void end_batch(tn_mutator *mutator) {
    if (mutator->heap->memory.encoding.tagged)
        sort_stores(mutator, true);
    else
        sort_stores(mutator, false);
}

/* Returns whether the thread now has room to list a store. */
static bool renew_batch(tn_mutator *mutator) {
    tn_barrier_buffers *buffers = mutator->local;
    if (buffers->batch) {
        end_batch(mutator);
    } else if (!buffers->tried_batch) {
        buffers->tried_batch = true;
        /* The verifier must see each store as it happens. */
        if (mutator->record == tn_barrier_record)
            buffers->batch = tn_side_alloc_optional(&mutator->heap->memory, BATCH_SIZE);
        mutator->next_store = buffers->batch;
        mutator->stores_end = buffers->batch ? buffers->batch + TN_STORES_PER_BATCH : NULL;
    }
    return buffers->batch != NULL;
}

static void record_in_traced(tn_mutator *mutator, void *holder, uintptr_t old, uintptr_t value) {
    const tn_memory *memory = &mutator->heap->memory;
    tn_barrier_buffers *buffers = mutator->local;
    void *overwritten = tn_decode(&memory->encoding, old);
    if (tn_flags_of(memory, overwritten) & TN_TRACED)
        add(mutator, &buffers->doubtful, (uintptr_t)overwritten);
    if (tn_flags_of_value(memory, value) & (TN_YOUNG | TN_CANDIDATE))
        tn_barrier_remember_whole(mutator, holder);
}

void tn_barrier_record(tn_mutator *mutator, void *holder, tn_word *slot, uintptr_t old,
                       uintptr_t value) {
    tn_barrier_buffers *buffers = mutator->local;
    if (tn_is_traced_by_callback(holder)) {
        record_in_traced(mutator, holder, old, value);
    } else if (mutator->next_store != mutator->stores_end || renew_batch(mutator)) {
        *mutator->next_store++ = (tn_store){slot, old, value};
    } else {
        effect found = effect_of(&mutator->heap->memory, (tn_store){slot, old, value}, true);
        if (found.logged) add(mutator, &buffers->log, found.overwritten);
        if (found.remembered) add(mutator, &buffers->remembered, found.entry);
    }
}

void tn_barrier_revive(tn_mutator *mutator, uintptr_t value) {
    const tn_memory *memory = &mutator->heap->memory;
    tn_barrier_buffers *buffers = mutator->local;
    void *object = tn_decode(&memory->encoding, value);
    if (tn_flags_of(memory, object) & TN_TRACED) add(mutator, &buffers->log, (uintptr_t)object);
}

void tn_barrier_retire(tn_mutator *mutator) {
    tn_barrier_buffers *buffers = mutator->local;
    if (buffers->batch) end_batch(mutator);
    tn_side_free(&mutator->heap->memory, buffers->batch, BATCH_SIZE);
    buffers->batch = mutator->next_store = mutator->stores_end = NULL;
    buffers->tried_batch = false;
    tn_bag_merge(&buffers->barrier->remembered, &buffers->remembered);
    tn_bag_merge(&buffers->barrier->log, &buffers->log);
    tn_bag_merge(&buffers->barrier->doubtful, &buffers->doubtful);
}

static bool is_object(tn_memory *memory, uintptr_t address) {
    return tn_memory_has_object_at(memory, (void *)address);
}

void tn_barrier_settle_doubts(tn_barrier *barrier) {
    tn_bag_filter(barrier->memory, &barrier->doubtful, is_object);
    tn_bag_merge(&barrier->log, &barrier->doubtful);
}

void tn_remember_in_pause(tn_barrier *barrier, uintptr_t entry) {
    void *whole = entry & TN_WHOLE_OBJECT ? tn_entry_object(entry) : NULL;
    if (barrier->remembered_overflowed || (whole && tn_header(whole) & TN_REMEMBERED)) return;
    if (!tn_bag_try_add(&barrier->remembered, entry) &&
        (barrier->remembered.packets >= barrier->hard_limit ||
         !tn_bag_add_in_new_packet(barrier->memory, &barrier->remembered, entry)))
        barrier->remembered_overflowed = true;
    else if (whole)
        tn_set_flags(whole, TN_REMEMBERED);
}

void tn_remembered_discard(tn_barrier *barrier) {
    TN_FOR_EACH_IN_BAG (entry, &barrier->remembered) {
        if (TN_UNLIKELY(*entry & TN_WHOLE_OBJECT)) tn_claim_whole_object(tn_entry_object(*entry));
    }
    tn_bag_clear(barrier->memory, &barrier->remembered);
    barrier->remembered_overflowed = false;
}

static bool holder_survives(tn_memory *memory, uintptr_t entry) {
    uintptr_t address = (uintptr_t)tn_entry_slot(entry);
    if (!tn_memory_contains(memory, address)) return true;
    const tn_region *region = tn_region_at(memory, address);
    if (region->kind == TN_REGION_CONTINUED) region -= region->span;
    if (!(tn_region_flags(memory, region) & TN_TRACED)) return true;
    if (region->kind == TN_REGION_LARGE) return region->marked_bytes;
    size_t bit = tn_bit_previous(memory->marks, tn_bit_at(memory, tn_region_start(memory, region)),
                                 tn_bit_at(memory, address));
    return bit != TN_NO_BIT &&
           tn_object_end((void *)(memory->base + (bit + 1) * TN_WORD)) > address;
}

void tn_remembered_drop_unmarked(tn_barrier *barrier) {
    tn_bag_filter(barrier->memory, &barrier->remembered, holder_survives);
}
