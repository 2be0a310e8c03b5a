/* Finding, hashing and moving the objects in regions. */
#include "runtime/memory/region_objects.h"
#include "runtime/os/sanitizers.h"
#include <string.h>

void tn_region_blacken(tn_memory *memory, tn_region *region) {
    if (region->unswept) tn_region_adopt_marks(memory, region);
    if (region->black) return;
    const uint64_t *restrict starts = tn_region_bits(memory, memory->starts, region);
    uint64_t *restrict marks = tn_region_bits(memory, memory->marks, region);
    for (size_t i = 0; i < TN_BITMAP_WORDS; i++) marks[i] = ~starts[i];
    region->black = true;
}

void tn_region_unblacken(const tn_memory *memory, tn_region *region) {
    if (!region->black) return;
    const uint64_t *restrict starts = tn_region_bits(memory, memory->starts, region);
    uint64_t *restrict marks = tn_region_bits(memory, memory->marks, region);
    for (size_t i = 0; i < TN_BITMAP_WORDS; i++) marks[i] &= starts[i];
    region->black = false;
}

void tn_region_clear_marks(tn_memory *memory, tn_region *region) {
    if (region->unswept) tn_region_adopt_marks(memory, region);
    if (region->black) memset(tn_region_bits(memory, memory->marks, region), 0, TN_BITMAP_SIZE);
    region->black = false;
}

static const uint64_t *starts_of(const tn_memory *memory, const tn_region *region) {
    if (!region->unswept) return memory->starts;
    tn_region_unblacken(memory, tn_region_at(memory, region->start));
    return memory->marks;
}

void *tn_region_object_from(const tn_memory *memory, const tn_region *region, uintptr_t address) {
    size_t end = tn_bit_at(memory, tn_region_end(region));
    for (size_t bit = tn_bit_at(memory, address);
         (bit = tn_bit_next(starts_of(memory, region), bit, end)) < end; bit++) {
        uintptr_t found = memory->base + bit * TN_WORD;
        if (region->exact) return (void *)(found + TN_WORD);
        if (TN_LOAD(*(tn_word *)found)) return tn_object_from(found);
    }
    return NULL;
}

static bool is_around(const tn_region *region, tn_region_kind kind, uintptr_t address) {
    return region && region->kind == kind && address - region->start < region->bytes;
}

tn_region *tn_region_around(const tn_memory *memory, uintptr_t address) {
    if (!tn_memory_contains(memory, address) ||
        tn_region_index_at(memory, address) >= memory->frontier)
        return NULL;
    tn_region *region = tn_region_at(memory, address);
    if (region->kind != TN_REGION_PAGED) return tn_region_holds_objects(region) ? region : NULL;
    tn_region *larges = &memory->larges[tn_unit_at(memory, region->start)];
    for (unsigned heads = region->heads; heads; heads &= heads - 1)
        if (is_around(&larges[__builtin_ctz(heads)], TN_REGION_LARGE, address))
            return &larges[__builtin_ctz(heads)];
    return is_around(region->covering, TN_REGION_LARGE, address) ? region->covering : NULL;
}

const tn_region *tn_region_formerly_around(const tn_memory *memory, uintptr_t address) {
    const tn_region *former = tn_region_at(memory, address)->covering;
    if (!is_around(former, TN_REGION_QUARANTINED, address)) return NULL;
    const tn_region *first = tn_region_at(memory, former->start);
    return first->kind == TN_REGION_QUARANTINED && first->covering == former ? former : NULL;
}

void *tn_region_find_object(const tn_memory *memory, const tn_region *region, uintptr_t address) {
    /* A length word comes before the bit of its object. */
    size_t first = tn_bit_at(memory, region->start);
    size_t last = tn_bit_at(memory, tn_min(address, tn_region_end(region) - 1));
    size_t bit = tn_bit_previous(starts_of(memory, region), first, last);
    void *object = tn_region_object_from(memory, region,
                                         bit == TN_NO_BIT ? address : memory->base + bit * TN_WORD);
    while (object) {
        uintptr_t end = tn_object_end(object);
        if (end > address) return tn_object_start(object) <= address ? object : NULL;
        object = tn_region_object_after(memory, region, end);
    }
    return NULL;
}

void *tn_memory_find_object(const tn_memory *memory, uintptr_t address) {
    const tn_region *region = tn_region_around(memory, address);
    return region ? tn_region_find_object(memory, region, address) : NULL;
}

static uintptr_t end_even_if_copied(const void *object) {
    uintptr_t header = tn_header(object);
    if (header & TN_FORWARDED)
        header = (tn_header(tn_header_forwardee(header)) & TN_HEADER_LAYOUT_) |
                 (header & TN_HASH_STORED);
    return (uintptr_t)object + tn_body_size(object, header);
}

void *tn_regions_find_base(const tn_memory *memory, uintptr_t pointer) {
    const tn_region *region = tn_region_around(memory, pointer - 1);
    if (!region) return NULL;
    size_t bit = tn_bit_previous(starts_of(memory, region), tn_bit_at(memory, region->start),
                                 tn_bit_at(memory, tn_min(pointer, tn_region_end(region)) - 1));
    if (bit == TN_NO_BIT) return NULL;
    for (uintptr_t start = memory->base + bit * TN_WORD; TN_LOAD(*(tn_word *)start);) {
        void *object = tn_object_from(start);
        if (pointer < (uintptr_t)object) break;
        start = end_even_if_copied(object);
        /* A large object that has shrunk keeps its pages, and the pointers into them. */
        if (pointer <= start || region->is_large) return object;
        if (region->exact) break;
        if (*(tn_word *)start) tn_bit_set(memory->starts, tn_bit_at(memory, start));
    }
    return NULL;
}

bool tn_memory_each_object(const tn_memory *memory, tn_object_fn visit, void *context) {
    TN_FOR_EACH_REGION (region, memory) {
        TN_FOR_EACH_IN_REGION (object, memory, region) {
            if (!visit(context, object)) return false;
        }
    }
    return true;
}

void tn_region_adopt_marks(tn_memory *memory, tn_region *region) {
    uint64_t *marks = tn_region_bits(memory, memory->marks, region);
    tn_region_unblacken(memory, region);
    memcpy(tn_region_bits(memory, memory->starts, region), marks, tn_region_bitmap_size(region));
    memset(marks, 0, tn_region_bitmap_size(region));
    region->exact = true;
    region->unswept = false;
}

void tn_region_enter_run(tn_memory *memory, uintptr_t start, uintptr_t end) {
    for (void *object; start < end; start = tn_object_end(object))
        tn_bit_set(memory->starts, tn_bit_of(memory, object = tn_object_from(start)));
}

void tn_region_forbid_gaps(const tn_memory *memory, const tn_region *region) {
    if (!memory->sanitized) return;
    uintptr_t gap = region->start;
    uintptr_t end = gap + region->bytes;
    TN_FOR_EACH_IN_REGION (object, memory, region) {
        tn_sanitizer_forbid((void *)gap, tn_object_start(object) - gap);
        gap = tn_object_end(object);
    }
    tn_sanitizer_forbid((void *)gap, end - gap);
}

/* The nursery reuses addresses all the time, so a hash also takes in the region's serial number,
 * and how often its holes had been reused. That count changes under the objects that stay, so each
 * keeps its own, in header bits that only objects outside packed regions use otherwise. */
static const tn_region *packed_region_of(const tn_memory *memory, const void *object) {
    if (!tn_memory_contains(memory, (uintptr_t)tn_header_of(object))) return NULL;
    return tn_region_of(memory, object)->kind == TN_REGION_PACKED ? tn_region_of(memory, object)
                                                                  : NULL;
}

void tn_begin_hashing(const tn_memory *memory, void *object) {
    const tn_region *region = packed_region_of(memory, object);
    tn_set_flags(object, TN_HASHED | (region ? (uintptr_t)region->reuses << TN_COUNT_SHIFT : 0));
}

uint64_t tn_address_hash(const tn_memory *memory, const void *object, uintptr_t header) {
    const tn_region *region = packed_region_of(memory, object);
    return tn_mix((uintptr_t)object +
                  (region ? tn_mix(region->serial << 16 | header >> TN_COUNT_SHIFT) : 0));
}

void *tn_object_move(const tn_memory *memory, void *object, uintptr_t start) {
    uintptr_t header = tn_header(object);
    size_t prefix = tn_prefix_size(tn_header_layout(header));
    size_t body = tn_body_size(object, header);
    char *moved = (char *)start + prefix;
    memmove((void *)start, (char *)object - prefix, prefix + body);
    if (tn_grows_when_moved(header)) {
        *(tn_word *)(moved + body) = tn_address_hash(memory, object, header);
        *tn_header_of(moved) = header | TN_HASH_STORED;
    }
    return moved;
}
