/* What pauses do with the barrier's records. */
#include "barrier/remembered.h"

#include "runtime/memory/region_objects.h"

void tn_records_merge(tn_records *records, tn_records *from) {
    tn_bag_merge(&records->remembered, &from->remembered);
    tn_bag_merge(&records->log, &from->log);
    tn_bag_merge(&records->doubtful, &from->doubtful);
    tn_bag_merge(&records->traced, &from->traced);
    tn_bag_merge(&records->traced_values, &from->traced_values);
    tn_bag_merge(&records->exempt, &from->exempt);
}

void tn_records_clear(tn_memory *memory, tn_records *records) {
    tn_bag_clear(memory, &records->remembered);
    tn_bag_clear(memory, &records->log);
    tn_bag_clear(memory, &records->doubtful);
    tn_bag_clear(memory, &records->traced);
    tn_bag_clear(memory, &records->traced_values);
    tn_bag_clear(memory, &records->exempt);
}

size_t tn_barrier_end_exemptions(tn_barrier *barrier) {
    size_t words = 0;
    for (uintptr_t entry; tn_bag_take(barrier->memory, &barrier->records.exempt, &entry);) {
        void *object = (void *)entry;
        tn_clear_flags(object, TN_EXEMPT);
        tn_remember_in_pause(barrier, tn_whole_entry(object));
        words += tn_object_size(object) / TN_WORD;
    }
    return words;
}

static bool add_in_pause(tn_barrier *barrier, tn_bag *bag, uintptr_t entry) {
    if (barrier->remembered_overflowed) return false;
    barrier->remembered_overflowed =
        !tn_bag_try_add(bag, entry) && (bag->packets >= barrier->hard_limit ||
                                        !tn_bag_add_in_new_packet(barrier->memory, bag, entry));
    return !barrier->remembered_overflowed;
}

static void add_whole_in_pause(tn_barrier *barrier, tn_bag *bag, uintptr_t entry) {
    if (!(tn_header(tn_entry_object(entry)) & TN_REMEMBERED) && add_in_pause(barrier, bag, entry))
        tn_set_flags(tn_entry_object(entry), TN_REMEMBERED);
}

void tn_remember_in_pause(tn_barrier *barrier, uintptr_t entry) {
    if (entry & TN_WHOLE_OBJECT)
        add_whole_in_pause(barrier, &barrier->records.remembered, entry);
    else
        add_in_pause(barrier, &barrier->records.remembered, entry);
}

void tn_remember_traced_value(tn_barrier *barrier, const void *target) {
    if (!tn_has_too_many_values(&barrier->records))
        add_in_pause(barrier, &barrier->records.traced_values, (uintptr_t)target);
}

void tn_remember_traced_in_pause(tn_barrier *barrier, uintptr_t entry, const void *target) {
    add_whole_in_pause(barrier, &barrier->records.traced, entry);
    tn_remember_traced_value(barrier, target);
}

void tn_remembered_take_in_traced(tn_barrier *barrier) {
    tn_bag_merge(&barrier->records.remembered, &barrier->records.traced);
    tn_bag_clear(barrier->memory, &barrier->records.traced_values);
}

void tn_remembered_discard(tn_barrier *barrier) {
    tn_remembered_take_in_traced(barrier);
    TN_FOR_EACH_IN_BAG (entry, &barrier->records.remembered) {
        if (TN_UNLIKELY(*entry & TN_WHOLE_OBJECT)) tn_claim_whole_object(tn_entry_object(*entry));
    }
    tn_bag_clear(barrier->memory, &barrier->records.remembered);
    barrier->remembered_overflowed = false;
}

static bool holder_survives(tn_memory *memory, uintptr_t entry) {
    uintptr_t address = (uintptr_t)tn_entry_slot(entry);
    if (!tn_memory_contains(memory, address)) return true;
    tn_region *region = tn_region_around(memory, address);
    if (!(tn_region_flags(memory, region) & TN_TRACED)) return true;
    if (region->is_large) return region->marked_bytes;
    tn_region_unblacken(memory, region);
    size_t bit = tn_bit_previous(memory->marks, tn_bit_at(memory, region->start),
                                 tn_bit_at(memory, address));
    return bit != TN_NO_BIT &&
           tn_object_end((void *)(memory->base + (bit + 1) * TN_WORD)) > address;
}

void tn_remembered_drop_unmarked(tn_barrier *barrier) {
    tn_remembered_take_in_traced(barrier);
    tn_bag_filter(barrier->memory, &barrier->records.remembered, holder_survives);
}

void tn_log_settle_doubts(tn_barrier *barrier) {
    const tn_memory *memory = barrier->memory;
    TN_FOR_EACH_IN_BAG (item, &barrier->records.doubtful) {
        const tn_region *region = tn_region_around(memory, *item - 1);
        bool is_traced = region && tn_region_flags(memory, region) & TN_TRACED;
        *item =
            tn_encode(&memory->encoding, is_traced ? tn_regions_find_base(memory, *item) : NULL);
    }
    tn_bag_merge(&barrier->records.log, &barrier->records.doubtful);
}

void tn_log_discard(tn_barrier *barrier) {
    tn_bag_clear(barrier->memory, &barrier->records.log);
    tn_bag_clear(barrier->memory, &barrier->records.doubtful);
    barrier->log_overflowed = false;
}
