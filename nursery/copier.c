/* The copy loop, specialised for tagged values and for contention. */
#include "nursery/copier.h"
#include "runtime/services/weak_slots.h"

#define PREFETCH_DISTANCE ((size_t)8)
#define SCAN_QUEUE 8
#define SCANS_PER_ENTRY 64
#define ARRAY_STRETCH ((size_t)32)

void tn_copier_init(tn_copier *copier, tn_copy_commons *commons, tn_destination *old_space) {
    copier->commons = commons;
    copier->memory = &commons->tracer.heap->memory;
    copier->contended = false;
    copier->unscanned = NULL;
    copier->objects = copier->old_slots = copier->traced_slots = 0;
    for (unsigned age = 0; age < TN_AGES; age++) {
        copier->young[age] = (tn_destination){.flags = TN_YOUNG | (age + 1) << TN_AGE_SHIFT};
        copier->by_age[age] = age < commons->promote_age ? &copier->young[age] : old_space;
    }
}

TN_HOT void chain(tn_word **head, void *original) {
    *(tn_word *)original = (uintptr_t)*head;
    *head = original;
}

void tn_copier_keep(tn_copier *copier, void *object) {
    tn_keep_in_place(copier->memory, &copier->commons->kept, object);
    tn_region *region = tn_region_of(copier->memory, object);
    unsigned age = tn_region_flags(copier->memory, region) >> TN_AGE_SHIFT;
    if (region->kind != TN_REGION_LARGE || age < copier->commons->promote_age) return;
    /* Both at once: a neighbour's slots may share these flags, and must not seem to be moving. */
    tn_region_change_flags(copier->memory, region, TN_YOUNG | TN_CONDEMNED, 0);
    TN_STORE(*tn_header_of(object), tn_header(object) | TN_WATCHED);
}

static void make_room(tn_copier *self, tn_destination *to, size_t size) {
    tn_copy_commons *commons = self->commons;
    if (size <= to->limit - to->cursor || commons->out_of_regions) return;
    commons->out_of_regions = !tn_destination_extend(self->memory, to);
    if (commons->out_of_regions) return;
    if (to->flags & TN_YOUNG) {
        to->region->added_bytes = TN_REGION_SIZE;
        tn_bump_add_region(commons->nursery, to->region);
    } else {
        to->region->promoted_at = commons->promoted_at;
    }
}

/* Returns NULL if the object is an ordinary one for which there is room now. */
static void *evacuate_exclusively(tn_copier *self, void *object, tn_destination *to) {
    uintptr_t header = tn_header(object);
    if (header & TN_FORWARDED) return NULL;
    if (header & TN_KEPT) return object;
    const tn_layout *layout = tn_header_layout(header);
    size_t payload = tn_payload_size(object, layout), size = tn_moved_size(object, header);
    if (!(header & TN_PINNED)) make_room(self, to, size);
    bool fits = size <= to->limit - to->cursor;
    /* Any high flag keeps the other copiers from claiming it. */
    if (!(header & TN_HIGH_FLAGS) && payload &&
        (fits || !__atomic_compare_exchange_n(tn_header_of(object), &header, header | TN_KEPT,
                                              false, __ATOMIC_RELAXED, __ATOMIC_RELAXED)))
        return NULL;
    if (header & TN_AWAITED) tn_weak_key_reached(&self->commons->tracer, object);
    self->objects++;
    if (header & TN_PINNED || !fits) {
        tn_copier_keep(self, object);
        return object;
    }
    void *copy = tn_copy_object(self->memory, to, object);
    if (tn_layout_has_slots(layout) && payload) chain(&self->unscanned, object);
    return copy;
}

TN_NOINLINE static void *evacuate_carefully(tn_copier *self, void *object, tn_destination *to) {
    uintptr_t header = tn_header(object);
    if (header & TN_FORWARDED) return NULL;
    size_t size = tn_moved_size(object, header);
    if (size > to->limit - to->cursor && !(header & (TN_PINNED | TN_KEPT)) &&
        tn_destination_find_hole(self->memory, to, size))
        return NULL;
    if (self->contended) tn_os_lock_briefly(&self->commons->lock);
    void *survivor = evacuate_exclusively(self, object, to);
    if (self->contended) pthread_mutex_unlock(&self->commons->lock);
    return survivor;
}

TN_HOT void *evacuate(tn_copier *self, void *object, unsigned flags, bool contended) {
    for (;;) {
        uintptr_t header = contended ? __atomic_load_n(tn_header_of(object), __ATOMIC_ACQUIRE)
                                     : *tn_header_of(object);
        if (contended && TN_UNLIKELY(header == TN_BEING_COPIED)) {
            tn_os_yield();
            continue;
        }
        if (header & TN_FORWARDED) return tn_header_forwardee(header);
        tn_destination *to = self->by_age[flags >> TN_AGE_SHIFT];
        void *copy = tn_try_copy(to, object, header, contended);
        if (TN_UNLIKELY(!copy)) {
            if ((copy = evacuate_carefully(self, object, to))) return copy;
            continue;
        }
        self->objects++;
        const tn_layout *layout = tn_header_layout(header);
        if (!tn_layout_has_slots(layout)) return copy;
        /* Even a small referent is as likely as not to reach into a second cache line. */
        TN_FOR_EACH_MAPPED_SLOT (slot, object, layout) {
            __builtin_prefetch((void *)(*slot - TN_WORD), 1);
            __builtin_prefetch((void *)(*slot + 3 * TN_WORD), 1);
        }
        chain(&self->unscanned, object);
        return copy;
    }
}

/* An old slot that refers to a young copy has been forwarded already. If that recorded it, doing so
 * again would let duplicates pile up for as long as the slot keeps getting young values. */
TN_HOT bool was_recorded(const tn_copier *self) {
    return !self->recorder.whole && !TN_LOAD(self->commons->has_roots_in_objects);
}

/* Markers and other copiers may be reading the slots of old objects, hence the atomic accesses. */
TN_HOT void forward(tn_copier *self, bool in_old_holder, bool tagged, bool contended, tn_word *slot,
                    unsigned kind) {
    const tn_memory *memory = self->memory;
    uintptr_t value = contended ? __atomic_load_n(slot, __ATOMIC_ACQUIRE) : *slot;
    void *object = tagged ? tn_referent(memory, value, kind) : (void *)value;
    unsigned flags = tn_flags_of(memory, object);
    if (flags & TN_CONDEMNED) {
        void *survivor = evacuate(self, object, flags, contended);
        __atomic_store_n(slot, tn_retarget(value, object, survivor),
                         contended ? __ATOMIC_RELEASE : __ATOMIC_RELAXED);
        if (!in_old_holder) return;
        object = survivor;
        flags = tn_flags_of(memory, object);
    } else if (in_old_holder && TN_UNLIKELY(flags & TN_YOUNG) && was_recorded(self)) {
        return;
    }
    if (in_old_holder)
        tn_record_slot(&self->recorder, tn_slot_entry(slot, tagged ? kind : 0), object, flags);
}

void tn_forward_in_young(void *copier, tn_word *slot, unsigned kind) {
    forward(copier, false, true, false, slot, kind);
}
void tn_forward_root(void *copier, tn_word *slot) {
    tn_copier *self = copier;
    if (TN_UNLIKELY(tn_memory_contains(self->memory, (uintptr_t)slot)))
        TN_STORE(self->commons->has_roots_in_objects, true);
    if (self->contended)
        forward(self, false, true, true, slot, 0);
    else
        forward(self, false, true, false, slot, 0);
}
void tn_forward_in_old(void *copier, tn_word *slot, unsigned kind) {
    ((tn_copier *)copier)->old_slots++;
    forward(copier, true, true, false, slot, kind);
}

/* A stretch at a time: its targets are fetched during the stretch before, and its copies are
 * scanned while they are still in the cache. */
TN_HOT void scan_array(tn_copier *copier, void *object, const tn_layout *layout, bool is_old) {
    const tn_encoding *encoding = &copier->memory->encoding;
    tn_filter filter = tn_filter_of(copier->memory);
    tn_word *slots = tn_tail_slots(object, layout);
    size_t length = tn_length(object);
    for (size_t from = 0; from < length; from += ARRAY_STRETCH) {
        size_t to = tn_min(from + ARRAY_STRETCH, length);
        for (size_t i = to; i < tn_min(to + ARRAY_STRETCH, length); i++) {
            uintptr_t value = TN_LOAD(slots[i]);
            __builtin_prefetch(tn_filter_passes(filter, value)
                                   ? tn_header_of(tn_address_in(encoding, value))
                                   : slots,
                               1);
        }
        if (is_old) tn_recorder_enter(&copier->recorder, object);
        for (size_t i = from; i < to; i++) forward(copier, is_old, true, false, &slots[i], 0);
        tn_recorder_leave(&copier->recorder);
        if (copier->unscanned) tn_copier_scan(copier, ARRAY_STRETCH * 4);
    }
}

TN_HOT void scan_slots(tn_copier *copier, void *object, const tn_layout *layout, bool is_old) {
    if (is_old) tn_recorder_enter(&copier->recorder, object);
    if (tn_layout_is_simple(layout))
        TN_FOR_EACH_MAPPED_SLOT (slot, object, layout)
            forward(copier, is_old, true, false, slot, TN_MAPPED_KIND(layout));
    else
        tn_each_strong_slot(copier->memory, &copier->commons->tracer.new_holders, object,
                            is_old ? tn_forward_in_old : tn_forward_in_young, copier);
    tn_recorder_leave(&copier->recorder);
    if (layout->flags == TN_TAIL_REFS) scan_array(copier, object, layout, is_old);
}

TN_NOINLINE void tn_copier_scan_object(tn_copier *copier, void *object) {
    uintptr_t header = tn_header(object);
    const tn_layout *layout = tn_header_layout(header);
    if (header & TN_WATCHED) tn_note_old_layout(copier->memory, layout);
    if (layout->flags & TN_LAYOUT_WEAK)
        tn_weak_scan(&copier->commons->tracer, object);
    else if (header & TN_WATCHED)
        scan_slots(copier, object, layout, true);
    else
        scan_slots(copier, object, layout, false);
}

TN_NOINLINE void tn_copier_scan_copy_of(tn_copier *copier, const void *original) {
    void *copy = tn_header_forwardee(tn_header(original));
    if (tn_layout_traits(tn_layout_of(copy)) & TN_LAYOUT_INNER)
        tn_move_inward_pointers(copy, original);
    tn_copier_scan_object(copier, copy);
}

TN_NOINLINE static void set_aside(tn_copy_commons *commons, void *original) {
    tn_os_lock_briefly(&commons->lock);
    chain(&commons->set_aside, original);
    pthread_mutex_unlock(&commons->lock);
}

TN_HOT void scan(tn_copier *self, size_t most, bool tagged, bool contended) {
    tn_word *queue[SCAN_QUEUE];
    size_t head = 0, tail = 0;
    while (head < most) {
        /* The short queue gives the prefetches of a copy's referents time to arrive. */
        for (tn_word *original; tail - head < SCAN_QUEUE && (original = self->unscanned);) {
            self->unscanned = (tn_word *)*original;
            queue[tail++ % SCAN_QUEUE] = original;
        }
        if (head == tail) return;
        tn_word *original = queue[head++ % SCAN_QUEUE];
        void *object = tn_header_forwardee(tn_header(original));
        uintptr_t header = *tn_header_of(object);
        const tn_layout *layout = tn_header_layout(header);
        if (TN_UNLIKELY(!tn_layout_is_simple(layout)))
            contended ? set_aside(self->commons, original) : tn_copier_scan_copy_of(self, original);
        else if (header & TN_WATCHED)
            TN_EACH_SIMPLE_SLOT(object, layout, forward, self, true, tagged, contended);
        else
            TN_EACH_SIMPLE_SLOT(object, layout, forward, self, false, tagged, contended);
    }
    while (tail != head) chain(&self->unscanned, queue[--tail % SCAN_QUEUE]);
}

TN_NOINLINE void tn_copier_scan(tn_copier *copier, size_t most) {
    if (copier->contended)
        scan(copier, most, true, true);
    else if (copier->memory->encoding.tagged)
        scan(copier, most, true, false);
    else
        scan(copier, most, false, false);
}

TN_HOT bool forward_entries(tn_copier *self, const uintptr_t *entries, size_t count,
                            bool contended) {
    bool any_unusual = false;
    for (size_t i = 0; i < count; i++) {
        if (i + 2 * PREFETCH_DISTANCE < count)
            __builtin_prefetch((void *)entries[i + 2 * PREFETCH_DISTANCE], 1);
        if (i + PREFETCH_DISTANCE < count && !tn_entry_is_unusual(entries[i + PREFETCH_DISTANCE])) {
            uintptr_t ahead = TN_LOAD(*tn_entry_slot(entries[i + PREFETCH_DISTANCE]));
            __builtin_prefetch(tn_header_of(tn_address_in(&self->memory->encoding, ahead)), 1);
        }
        if (tn_entry_is_unusual(entries[i]))
            any_unusual = true;
        else
            forward(self, true, true, contended, tn_entry_slot(entries[i]),
                    tn_entry_kind(entries[i]) & TN_POINTER);
        if (self->unscanned) tn_copier_scan(self, SCANS_PER_ENTRY);
    }
    return any_unusual;
}

bool tn_copier_forward_entries(tn_copier *copier, const uintptr_t *entries, size_t count) {
    return copier->contended ? forward_entries(copier, entries, count, true)
                             : forward_entries(copier, entries, count, false);
}
