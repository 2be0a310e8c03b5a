/* The generational barrier's slow path. */
#include "barrier/recording.h"

#include "runtime/heap/world.h"

#include <string.h>

TN_NOINLINE static bool add_in_new_packet(tn_mutator *mutator, tn_bag *bag, uintptr_t entry) {
    tn_recording *own = mutator->local;
    tn_barrier *barrier = own->barrier;
    bool for_marking = bag == &own->records.log || bag == &own->records.doubtful;
    bool *overflowed = for_marking ? &barrier->log_overflowed : &barrier->remembered_overflowed;
    if (TN_LOAD(*overflowed)) return false;
    size_t packets = TN_ADD(barrier->new_packets, 1);
    bool added =
        packets <= barrier->hard_limit && tn_bag_add_in_new_packet(barrier->memory, bag, entry);
    if (!added) TN_STORE(*overflowed, true);
    if (!added || packets > barrier->soft_limit)
        tn_world_want_collection(mutator, "barrier buffers");
    return added;
}

/* The old value of a slot is often a cache miss, and as good as random. So `wanted` decides no
 * branch unless the packet is full. */
TN_HOT void add_if(bool wanted, tn_mutator *mutator, tn_bag *bag, uintptr_t entry) {
    tn_packet *packet = bag->first;
    if (TN_LIKELY(packet && packet->count != TN_PACKET_CAPACITY)) {
        packet->items[packet->count] = entry;
        packet->count += wanted;
    } else if (wanted) {
        add_in_new_packet(mutator, bag, entry);
    }
}

/* Only handles and traced regions have a snapshot to keep. Young objects were scanned when the
 * marking started, and what has been made since holds nothing that it could miss. */
TN_HOT bool has_snapshot(const tn_barrier *barrier, const void *holder) {
    return barrier->marking && (!holder || tn_flags_of(barrier->memory, holder) & TN_TRACED);
}

TN_HOT void log_value(tn_mutator *mutator, uintptr_t value) {
    add_if(value != 0, mutator, &((tn_recording *)mutator->local)->records.log, value);
}

TN_HOT void log_pointer(tn_mutator *mutator, uintptr_t pointer) {
    tn_recording *own = mutator->local;
    add_if(tn_memory_contains(own->barrier->memory, pointer - 1), mutator, &own->records.doubtful,
           pointer);
}

static void log_slot(void *context, tn_word *slot, unsigned kind) {
    tn_mutator *mutator = context;
    if (kind & TN_INNER)
        log_pointer(mutator, TN_LOAD(*slot));
    else if (!(kind & TN_WEAK))
        log_value(mutator, tn_plain_value(&mutator->heap->memory.encoding, TN_LOAD(*slot), kind));
}

/* `flags` are those of the new value. A slot that held a young reference is in the set already. One
 * that held the same old reference may have held another thread's in between, when the marker
 * looked. */
TN_HOT void remember(tn_mutator *mutator, uintptr_t entry, uintptr_t old, unsigned flags) {
    tn_recording *own = mutator->local;
    bool is_news =
        flags & (TN_CANDIDATE | ~tn_flags_of_value(own->barrier->memory, old)) & TN_MOVABLE;
    add_if(is_news, mutator, &own->records.remembered,
           entry | (flags & TN_CANDIDATE ? TN_INTO_CANDIDATE : 0));
}

TN_NOINLINE static bool exempt(tn_mutator *mutator, void *object) {
    tn_recording *own = mutator->local;
    if (!tn_bag_try_add(&own->records.exempt, (uintptr_t)object) &&
        !add_in_new_packet(mutator, &own->records.exempt, (uintptr_t)object))
        return false;
    if (has_snapshot(own->barrier, object)) tn_each_slot_as(object, log_slot, mutator);
    /* A thread that sees the flag overwrites without logging, so the reads must come first. */
    __atomic_fetch_or((uint16_t *)object - 1, (uint16_t)(TN_EXEMPT >> 48), __ATOMIC_RELEASE);
    return true;
}

/* Adds `cost` to what the object has had. Returns whether that has made it exempt. */
TN_HOT bool warm(tn_mutator *mutator, void *object, size_t cost) {
    tn_recording *own = mutator->local;
    tn_heat *heat = &own->heat[(uintptr_t)object * 0x9e3779b97f4a7c15 >> (64 - TN_HEAT_BITS)];
    size_t spent = heat->spent;
    own->is_warm = true;
    if (heat->object != object) {
        *heat = spent > cost ? (tn_heat){heat->object, spent - cost} : (tn_heat){object, cost};
        return false;
    }
    heat->spent = spent + cost;
    if (TN_LIKELY(spent < TN_SLOTS_PER_EXEMPTION)) return false;
    size_t words = tn_payload_size(object, tn_layout_of(object)) / TN_WORD;
    if (spent - TN_SLOTS_PER_EXEMPTION < words || words > own->barrier->largest_exempt)
        return false;
    heat->spent = 0;
    return exempt(mutator, object);
}

/* Returns whether the inline barrier had a reason to let the store through. */
TN_HOT bool record(tn_mutator *mutator, void *holder, tn_word *slot, unsigned kind, uintptr_t old,
                   uintptr_t value) {
    const tn_barrier *barrier = ((tn_recording *)mutator->local)->barrier;
    unsigned flags = tn_flags_of_value(barrier->memory, value) & TN_MOVABLE;
    if (has_snapshot(barrier, holder) && !(kind & TN_WEAK)) log_value(mutator, old);
    if (flags) remember(mutator, tn_slot_entry(slot, kind), old, flags);
    return flags || barrier->marking;
}

void tn_barrier_store(tn_mutator *mutator, void *holder, tn_word *slot, uintptr_t value) {
    uintptr_t old = TN_LOAD(*slot);
    TN_STORE(*slot, value);
    if (record(mutator, holder, slot, 0, old, value)) warm(mutator, holder, TN_SLOTS_PER_STORE);
}

/* Inside a large object, the flags may be a neighbour's, so they only say that it may matter. */
static bool record_inner(tn_mutator *mutator, void *holder, tn_word *slot, uintptr_t old,
                         uintptr_t pointer) {
    tn_recording *own = mutator->local;
    unsigned flags = tn_flags_at(own->barrier->memory, pointer - 1) & TN_FILTER_BITS_;
    if (has_snapshot(own->barrier, holder) && !tn_points_into(holder, old))
        log_pointer(mutator, old);
    add_if(flags, mutator, &own->records.remembered,
           tn_slot_entry(slot, TN_INNER) | (flags & TN_CANDIDATE ? TN_INTO_CANDIDATE : 0));
    return flags || own->barrier->marking;
}

TN_HOT bool record_bits(tn_mutator *mutator, void *holder, tn_word *slot, unsigned kind,
                        uintptr_t old, uintptr_t bits) {
    const tn_encoding *encoding = &mutator->heap->memory.encoding;
    return kind & TN_INNER
               ? record_inner(mutator, holder, slot, old, bits)
               : record(mutator, holder, slot, kind, tn_plain_value(encoding, old, kind),
                        tn_plain_value(encoding, bits, kind));
}

void tn_barrier_store_as(tn_mutator *mutator, void *holder, tn_word *slot, unsigned kind,
                         uintptr_t bits) {
    uintptr_t old = TN_LOAD(*slot);
    TN_STORE(*slot, bits);
    if (record_bits(mutator, holder, slot, kind, old, bits))
        warm(mutator, holder, TN_SLOTS_PER_STORE);
}

bool tn_barrier_before_bulk(tn_mutator *mutator, void *holder, const tn_word *slots, size_t count,
                            bool may_matter) {
    bool logs = has_snapshot(((tn_recording *)mutator->local)->barrier, holder);
    if (!(logs || may_matter) || warm(mutator, holder, count + TN_SLOTS_PER_STORE)) return false;
    for (size_t i = 0; logs && i < count; i++) log_value(mutator, TN_LOAD(slots[i]));
    return may_matter;
}

void tn_barrier_remember(tn_mutator *mutator, const tn_word *slot, uintptr_t value) {
    unsigned flags = tn_flags_of_value(&mutator->heap->memory, value) & TN_MOVABLE;
    if (flags) remember(mutator, (uintptr_t)slot, 0, flags);
}

static bool add(tn_mutator *mutator, tn_bag *bag, uintptr_t entry) {
    return tn_bag_try_add(bag, entry) || add_in_new_packet(mutator, bag, entry);
}

static void add_whole(tn_mutator *mutator, tn_bag *bag, void *object) {
    if (!(tn_header(object) & TN_REMEMBERED) && add(mutator, bag, tn_whole_entry(object)))
        tn_set_flags(object, TN_REMEMBERED);
}

void tn_barrier_remember_whole(tn_mutator *mutator, void *object) {
    add_whole(mutator, &((tn_recording *)mutator->local)->records.remembered, object);
}

/* Neither the slot nor what it held can be trusted, and either may point inside an object. */
static void record_in_traced(tn_mutator *mutator, void *holder, uintptr_t old, uintptr_t bits) {
    tn_recording *own = mutator->local;
    const tn_memory *memory = own->barrier->memory;
    uintptr_t gained = tn_address_of_any_kind(&memory->encoding, bits);
    if (has_snapshot(own->barrier, holder))
        log_pointer(mutator, tn_address_of_any_kind(&memory->encoding, old));
    if (!(tn_flags_at(memory, gained - 1) & TN_FILTER_BITS_)) return;
    add_whole(mutator, &own->records.traced, holder);
    if (!tn_has_too_many_values(&own->records)) add(mutator, &own->records.traced_values, gained);
}

void tn_barrier_record(tn_mutator *mutator, void *holder, tn_word *slot, uintptr_t old,
                       uintptr_t value) {
    if (tn_is_traced_by_callback(holder))
        record_in_traced(mutator, holder, old, value);
    else if (tn_is_opaque(holder))
        record_bits(mutator, holder, slot,
                    tn_kind_at(tn_layout_of(holder), (uintptr_t)slot - (uintptr_t)holder), old,
                    value);
    else
        record(mutator, holder, slot, tn_kind_for_barrier(holder, slot), old, value);
}

void tn_barrier_revive(tn_mutator *mutator, uintptr_t bits) {
    const tn_memory *memory = &mutator->heap->memory;
    void *object = tn_decode(&memory->encoding, bits);
    if (tn_flags_of(memory, object) & TN_TRACED)
        log_value(mutator, bits);
    else if (!object && tn_flags_of(memory, (void *)bits) & TN_TRACED)
        log_pointer(mutator, bits);
}

void tn_barrier_revive_copies(tn_mutator *mutator, const tn_layout *layout, const tn_word *from,
                              size_t count) {
    const tn_memory *memory = &mutator->heap->memory;
    if (!(tn_layout_traits(layout) & (TN_LAYOUT_WEAK_SLOTS | TN_LAYOUT_TRACED_))) return;
    for (size_t i = 0; i < count; i++) {
        uintptr_t bits = TN_LOAD(from[i]),
                  address = tn_address_of_any_kind(&memory->encoding, bits);
        if (!tn_layout_is_opaque(layout))
            tn_barrier_revive(mutator, bits);
        else if (tn_flags_of(memory, (void *)address) & TN_TRACED)
            log_pointer(mutator, address);
    }
}

void tn_barrier_retire(tn_mutator *mutator) {
    tn_recording *own = mutator->local;
    tn_records_merge(&own->barrier->records, &own->records);
    if (own->is_warm) memset(own->heat, 0, sizeof own->heat);
    own->is_warm = false;
}

void tn_barrier_set_filter(tn_mutator *mutator) {
    const tn_barrier *barrier = ((tn_recording *)mutator->local)->barrier;
    bool wants_all = barrier->marking || mutator->record != tn_barrier_record;
    mutator->filter = wants_all ? tn_filter_nothing() : tn_filter_of(barrier->memory);
}
