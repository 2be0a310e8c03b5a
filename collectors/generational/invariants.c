/* Checks, with the world stopped, what the headers of the generational parts promise:
 *
 *   1. An object is watched exactly if its region is old, unless it has just been pretenured, and
 * no pause has left its flags behind.
 *   2. Each slot of an old object or handle that refers to a young object is remembered, or its
 *      object is listed as exempt.
 *   3. Each that refers into another, candidate region is remembered or recorded with that region.
 *   4. No root that minor collections skip refers to a young object, or into a candidate.
 *   5. The nursery's and the regions' counts are right, and the bitmaps that should be clear are.
 */
#include "collectors/generational/invariants.h"
#include "collectors/generational/state.h"
#include "runtime/heap/handles.h"
#include "runtime/heap/root_scan.h"
#include <stdlib.h>

typedef struct checker {
    tn_generational *gen;
    tn_memory *memory;
    tn_error *error;
    uintptr_t *entries; /* sorted: the remembered ones, and the recorded ones */
    size_t remembered, count;
    uintptr_t *stretches; /* of pretenured objects, sorted */
    size_t stretch_count;
    size_t exempt;
    void *holder;
    uintptr_t whole;
    bool sound;
} checker;

static int by_value(const void *a, const void *b) {
    uintptr_t left = *(const uintptr_t *)a, right = *(const uintptr_t *)b;
    return (left > right) - (left < right);
}

/* Where references are plain, TN_POINTER says nothing, and an entry may be without it. */
static uintptr_t canonical(const checker *self, uintptr_t entry) {
    return self->memory->encoding.tagged ? entry : entry & ~tn_slot_entry(NULL, TN_POINTER);
}

static void add_recorded(checker *self, const tn_region *region) {
    TN_FOR_EACH_INCOMING (entry, region) {
        if (tn_entry_is_current(self->memory, *entry))
            self->entries[self->count++] = canonical(self, *entry & ~TN_ENTRY_PARITY);
    }
}

/* While a marking is under way, the recording is not complete yet. */
static bool records_are_complete(const checker *self) {
    return self->gen->cycle.stage == TN_RECLAIMING;
}

static bool is_checked_candidate(const checker *self, const tn_region *region) {
    return records_are_complete(self) && tn_region_flags(self->memory, region) & TN_CANDIDATE;
}

static bool gather_entries(checker *self) {
    const tn_records *records = &self->gen->barrier.records;
    size_t most = tn_bag_count(&records->remembered) + tn_bag_count(&records->traced) + 1;
    TN_FOR_EACH_REGION (region, self->memory)
        most += is_checked_candidate(self, region) ? region->incoming_count : 0;
    self->entries = malloc(most * TN_WORD);
    if (!self->entries) return false;
    TN_FOR_EACH_IN_BAG (entry, &records->remembered)
        self->entries[self->count++] = canonical(self, *entry);
    TN_FOR_EACH_IN_BAG (entry, &records->traced) self->entries[self->count++] = *entry;
    self->remembered = self->count;
    TN_FOR_EACH_REGION (region, self->memory) {
        if (is_checked_candidate(self, region)) add_recorded(self, region);
    }
    qsort(self->entries, self->remembered, TN_WORD, by_value);
    qsort(self->entries + self->remembered, self->count - self->remembered, TN_WORD, by_value);
    return true;
}

static int by_address(const void *a, const void *b) {
    return by_value(&(uintptr_t){tn_stretch_bounds(*(const uintptr_t *)a).cursor},
                    &(uintptr_t){tn_stretch_bounds(*(const uintptr_t *)b).cursor});
}

static bool gather_stretches(checker *self) {
    const tn_bag *all = &self->gen->pretenuring.stretches;
    self->stretches = malloc((all->packets * TN_PACKET_CAPACITY + 1) * TN_WORD);
    if (!self->stretches) return false;
    TN_FOR_EACH_IN_BAG (stretch, all) self->stretches[self->stretch_count++] = *stretch;
    qsort(self->stretches, self->stretch_count, TN_WORD, by_address);
    return true;
}

static bool has_entry(const checker *self, size_t from, size_t to, uintptr_t entry) {
    return bsearch(&entry, self->entries + from, to - from, TN_WORD, by_value);
}

static const char *name_of(const void *object) {
    return object ? tn_header_layout(tn_header(object))->name : "handle";
}

static void check_slot(void *context, tn_word *slot, unsigned kind) {
    checker *self = context;
    void *target = tn_referent(self->memory, TN_LOAD(*slot), kind);
    unsigned flags = tn_flags_of(self->memory, target);
    uintptr_t entry = self->whole ? self->whole : canonical(self, tn_slot_entry(slot, kind));
    if (!self->sound || !(flags & TN_MOVABLE) ||
        has_entry(self, 0, self->remembered, entry | (flags & TN_YOUNG ? 0 : TN_INTO_CANDIDATE)))
        return;
    if (self->holder && tn_header(self->holder) & TN_REMEMBERED &&
        has_entry(self, 0, self->remembered, tn_whole_entry(self->holder)))
        return;
    if (!(flags & TN_YOUNG) &&
        (!records_are_complete(self) ||
         ((uintptr_t)tn_entry_slot(entry) ^ (uintptr_t)tn_header_of(target)) < TN_REGION_SIZE ||
         has_entry(self, self->remembered, self->count, entry)))
        return;
    self->sound = tn_fail(self->error,
                          "the slot at %p of the old %s %p refers to the %s %s %p, but is not "
                          "remembered: a store skipped the write barrier",
                          (void *)slot, name_of(self->holder), self->holder,
                          flags & TN_YOUNG ? "young" : "soon to be moved", name_of(target), target);
}

static void check_handle(void *self, tn_word *slot) { check_slot(self, slot, 0); }

static bool is_pretenured(const checker *self, const void *object) {
    uintptr_t header = (uintptr_t)tn_header_of(object);
    size_t low = 0, high = self->stretch_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        tn_hole run = tn_stretch_bounds(self->stretches[middle]);
        if (header < run.cursor)
            high = middle;
        else if (header >= run.end)
            low = middle + 1;
        else
            return true;
    }
    return false;
}

static bool check_object(checker *self, void *object, bool young) {
    uintptr_t header = tn_header(object);
    if (header & (TN_FORWARDED | (young ? TN_KEPT : 0)) ||
        (header & TN_AWAITED && self->gen->cycle.stage != TN_MARKING) ||
        (header & TN_WATCHED ? young : !young && !is_pretenured(self, object)))
        return tn_fail(self->error, "the %s %s %p has the wrong header flags: %#lx",
                       young ? "young" : "old", name_of(object), object, header);
    self->exempt += !!(header & TN_EXEMPT);
    if (!(header & TN_WATCHED) || header & TN_EXEMPT || self->gen->barrier.remembered_overflowed)
        return true;
    self->holder = object;
    self->whole = tn_is_traced_by_callback(object) ? tn_whole_entry(object) : 0;
    tn_each_slot_as(object, check_slot, self);
    return self->sound;
}

static bool is_clear(const checker *self, uint64_t *bitmap, const tn_region *region) {
    size_t bits = tn_region_bitmap_size(region) * 8;
    return tn_bit_next(tn_region_bits(self->memory, bitmap, region), 0, bits) == bits;
}

static bool check_region(checker *self, tn_region *region) {
    unsigned flags = tn_region_flags(self->memory, region);
    bool traced = flags & TN_TRACED;
    size_t index = tn_region_index(self->memory, region);
    if ((flags & TN_CONDEMNED && !region->is_large) ||
        (traced && (self->gen->cycle.stage != TN_MARKING || flags & TN_YOUNG)))
        return tn_fail(self->error, "region %zu has the wrong flags: %#x", index, flags);
    if (!traced &&
        (!is_clear(self, self->memory->scratch, region) ||
         (!region->unswept && !region->black && !is_clear(self, self->memory->marks, region))))
        return tn_fail(self->error, "region %zu has bits left in its bitmaps", index);
    TN_FOR_EACH_IN_REGION (object, self->memory, region) {
        if (!check_object(self, object, flags & TN_YOUNG)) return false;
    }
    return true;
}

static bool check_all(checker *self) {
    size_t used = 0, young = 0;
    TN_FOR_EACH_REGION (region, self->memory) {
        if (!check_region(self, region)) return false;
        used += region->bytes;
        young += tn_region_flags(self->memory, region) & TN_YOUNG ? region->bytes : 0;
    }
    if (used != tn_regions_used(self->memory) || young != self->gen->nursery.held)
        return tn_fail(self->error,
                       "regions hold %zu bytes, %zu of them young, but the counts say %zu and %zu",
                       used, young, tn_regions_used(self->memory), self->gen->nursery.held);
    size_t listed = 0;
    TN_FOR_EACH_IN_BAG (entry, &self->gen->barrier.records.exempt) listed++;
    if (self->exempt > listed)
        return tn_fail(self->error, "%zu objects are exempt from the barrier, but %zu are listed",
                       self->exempt, listed);
    self->holder = NULL;
    self->whole = 0;
    if (!self->gen->barrier.remembered_overflowed)
        tn_each_handle(self->gen->heap, check_handle, self);
    return self->sound;
}

bool tn_generational_check(tn_heap *heap, tn_error *error) {
    checker self = {.gen = heap->state, .memory = &heap->memory, .error = error, .sound = true};
    tn_pretenuring_enter(&self.gen->pretenuring);
    bool sound = gather_entries(&self) && gather_stretches(&self)
                     ? check_all(&self) && tn_check_settled_roots(heap, error)
                     : tn_fail(error, "out of memory while checking the remembered set");
    free(self.entries);
    free(self.stretches);
    return sound;
}
