/* Reporting the slots that refer into regions with TN_CANDIDATE. */
#ifndef TN_SLOT_BATCH_H
#define TN_SLOT_BATCH_H

#include "runtime/memory/slots.h"

/* Added to an entry of the remembered set: the region that holds the slot had TN_PARITY. */
#define TN_ENTRY_PARITY ((uintptr_t)2)

/* Slots on their way to their regions, so that the lock is taken rarely. */
typedef struct tn_slot_batch {
    struct tn_slot_sink *sink;
    size_t count;
    struct {
        uintptr_t entry;
        tn_region *region;
    } items[128];
} tn_slot_batch;

/* Whoever keeps the slots. Any thread may hand it a batch. */
typedef struct tn_slot_sink {
    void (*take)(struct tn_slot_sink *sink, const tn_slot_batch *batch);
} tn_slot_sink;

static inline void tn_slot_batch_flush(tn_slot_batch *batch) {
    if (batch->count) batch->sink->take(batch->sink, batch);
    batch->count = 0;
}

/* Records that the slot or whole object `entry` refers to `target` in a candidate. */
TN_HOT void tn_slot_batch_add(tn_slot_batch *batch, const tn_memory *memory, uintptr_t entry,
                              const void *target) {
    uintptr_t slot = (uintptr_t)tn_entry_slot(entry);
    if ((slot ^ (uintptr_t)tn_header_of(target)) < TN_REGION_SIZE) return; /* they move together */
    batch->items[batch->count].entry =
        entry | (tn_flags_at(memory, slot) & TN_PARITY ? TN_ENTRY_PARITY : 0);
    batch->items[batch->count].region = tn_region_of(memory, target);
    if (++batch->count == TN_COUNT_OF(batch->items)) tn_slot_batch_flush(batch);
}

#endif
