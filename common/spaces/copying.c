/* The parts of copying that are off the hot path. */
#include "common/spaces/copying.h"
#include "runtime/memory/occupancy.h"

void tn_destination_seal(tn_memory *memory, tn_destination *to) {
    size_t bytes = to->cursor - to->counted;
    if (to->region) {
        if (to->cursor < to->limit) *(tn_word *)to->cursor = 0;
    } else if (bytes) {
        tn_region_enter_run(memory, to->counted, to->cursor);
        tn_region_count_added(tn_region_at(memory, to->counted), bytes);
        to->bytes_in_holes += bytes;
    }
    to->bytes += bytes;
    to->counted = to->cursor;
}

bool tn_destination_find_hole(tn_memory *memory, tn_destination *to, size_t size) {
    if (!to->holes || !tn_holes_are_left(to->holes, to->finder)) return false;
    tn_destination_seal(memory, to);
    /* The end of a fresh region is left alone, since that has no exact table. */
    tn_hole hole = to->region ? (tn_hole){0} : (tn_hole){to->cursor, to->limit};
    bool found = tn_find_hole(memory, to->holes, to->finder, &hole, size);
    to->region = NULL;
    to->cursor = to->counted = hole.cursor;
    to->limit = hole.end;
    return found;
}

bool tn_destination_extend(tn_memory *memory, tn_destination *to) {
    tn_region *region = tn_region_acquire(memory, TN_REGION_PACKED, to->flags);
    if (!region) return false;
    tn_destination_seal(memory, to);
    to->region = region;
    to->cursor = to->counted = region->start;
    to->limit = tn_region_end(region);
    tn_bit_set(memory->starts, tn_bit_at(memory, to->cursor));
    return true;
}

void *tn_copy_object(const tn_memory *memory, tn_destination *to, void *object) {
    uintptr_t header = *tn_header_of(object);
    void *copy = tn_object_move(memory, object, to->cursor);
    to->cursor = tn_object_end(copy);
    *tn_header_of(copy) = (*tn_header_of(copy) & ~(TN_AWAITED | TN_REMEMBERED)) | to->header_bits;
    __atomic_store_n(tn_header_of(object),
                     (uintptr_t)copy | TN_FORWARDED | (header & TN_HASH_STORED), __ATOMIC_RELEASE);
    return copy;
}

void tn_condemn(tn_memory *memory, tn_region *region) {
    tn_region_clear_marks(memory, region);
    region->marked_bytes = 0;
    tn_region_change_flags(memory, region, 0, TN_CONDEMNED);
}

void tn_keep_in_place(tn_memory *memory, tn_grey_set *grey, void *object) {
    TN_STORE(*tn_header_of(object), (tn_header(object) & ~(TN_AWAITED | TN_REMEMBERED)) | TN_KEPT);
    tn_bit_set(memory->marks, tn_bit_of(memory, object));
    tn_region_of(memory, object)->marked_bytes += tn_object_size(object);
    tn_grey_add(memory, grey, object);
}

/* Lets the fault handler name what was in a vacated region. */
static void restore_headers(const tn_memory *memory, const tn_region *region) {
    TN_FOR_EACH_IN_REGION (object, memory, region) {
        uintptr_t header = *tn_header_of(object);
        if (header & TN_FORWARDED)
            *tn_header_of(object) =
                (*tn_header_of(tn_header_forwardee(header)) & TN_HEADER_LAYOUT_) |
                (header & TN_HASH_STORED);
    }
}

bool tn_settle_condemned(tn_memory *memory, tn_region *region) {
    tn_region_change_flags(memory, region, TN_CONDEMNED, 0);
    region->live_bytes = region->marked_bytes;
    if (!region->live_bytes) {
        if (memory->protect_vacated) restore_headers(memory, region);
        tn_region_release(memory, region);
        return false;
    }
    tn_region_adopt_marks(memory, region);
    TN_FOR_EACH_IN_REGION (object, memory, region) *tn_header_of(object) &= ~TN_KEPT;
    tn_region_forbid_gaps(memory, region);
    return true;
}

bool tn_survives_copying(tn_tracer *tracer, const tn_word *slot) {
    const tn_memory *memory = &tracer->heap->memory;
    void *object = tn_decode(&memory->encoding, *slot);
    return !(tn_flags_of(memory, object) & TN_CONDEMNED) ||
           *tn_header_of(object) & (TN_FORWARDED | TN_KEPT);
}
