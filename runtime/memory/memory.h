/* A heap's memory: one reservation cut into regions, the tables beside it, and the ledger that
 * holds them all under the cap.
 *
 * Each region has a descriptor, a byte of flags for the hot loops, and three bitmaps with one bit
 * per word. `starts` says where its objects are (see region_objects.h). `marks` and `scratch` are
 * all zeros except while a collection uses them. */
#ifndef TN_MEMORY_H
#define TN_MEMORY_H

#include "runtime/memory/object.h"
#include "runtime/memory/values.h"
#include "runtime/os/allocator.h"
#include <pthread.h>

#define TN_REGION_SHIFT 17
#define TN_REGION_SIZE ((size_t)1 << TN_REGION_SHIFT)
#define TN_BITMAP_WORDS (TN_REGION_SIZE / TN_WORD / 64)
#define TN_BITMAP_SIZE (TN_BITMAP_WORDS * TN_WORD)
/* Larger objects have regions to themselves, and never move. */
#define TN_SMALL_MAX (TN_REGION_SIZE / 2)

typedef enum tn_region_kind {
    TN_REGION_FREE,
    TN_REGION_PACKED,    /* small objects of any size */
    TN_REGION_CELLS,     /* small objects that never move, in cells of one size */
    TN_REGION_LARGE,     /* the start of one large object */
    TN_REGION_CONTINUED, /* the rest of it */
    TN_REGION_QUARANTINED
} tn_region_kind;

enum tn_region_flag {
    TN_YOUNG = 1,
    TN_CONDEMNED = 2, /* the current pause is moving its objects out */
    TN_TRACED = 4,    /* the current marking decides which of its objects live */
    TN_CANDIDATE = 8, /* slots that point into it are being recorded, so that it can be emptied */
    TN_PARITY = 16 /* flips when it is emptied as a candidate, to void the records of its slots */
};

typedef struct tn_region {
    size_t marked_bytes; /* found so far by the current marking */
    size_t live_bytes;   /* found by the last marking; all of it if there has been none */
    uint8_t kind;
    bool exact;             /* `starts` has a bit for every object, not just for each run */
    bool unswept;           /* the objects are still described by `marks`, exactly */
    bool zeroed;            /* it is all zeros while it is free, or was when it was acquired */
    bool has_grey;          /* it is on a grey set's list */
    bool has_unmoved;       /* the current pause leaves some of its objects in place */
    uint8_t size_class;     /* cells */
    uint16_t reuses;        /* times that its holes have been given to the nursery */
    uint32_t span;          /* regions in a large object; continued: the distance to its start */
    uint32_t pins;          /* objects pinned by tn_pin */
    uint64_t serial;        /* orders acquisitions, and salts identity hashes */
    uint64_t promoted_at;   /* the bytes allocated when young objects filled it, or 0 */
    size_t progress;        /* scratch for one phase; quarantined: as `span` when continued, or 0 */
    struct tn_region *next; /* on the one list of whoever owns it */
    struct tn_region *next_grey;
    struct tn_slot_chunk *incoming; /* candidate: the recorded slots */
    size_t incoming_count; /* condemned and young: the old slots that refer to what it keeps */
} tn_region;

_Static_assert(TN_FILTER_SHIFT_ == TN_REGION_SHIFT && TN_FILTER_BITS_ == (TN_YOUNG | TN_CANDIDATE),
               "the inline barrier's filter is the table of flags");

/* The top three bits of a young region's flags: the minor collections that its objects have
 * survived. */
#define TN_AGE_SHIFT 5
#define TN_AGE_BITS (7U << TN_AGE_SHIFT)

/* What a region costs against the cap. */
#define TN_REGION_FOOTPRINT (TN_REGION_SIZE + 3 * TN_BITMAP_SIZE + sizeof(tn_region) + 2)

/* Makes requests fail, for tests. It lets `skip` of them through, then fails `count`. */
typedef struct tn_fault_plan {
    int64_t skip;
    int64_t count;
    int64_t requests; /* how many there have been */
} tn_fault_plan;

typedef struct tn_memory {
    /* Fixed once the address space is reserved. */
    uintptr_t base;
    size_t size;
    uint8_t *flags;
    size_t flag_count; /* a power of two, since the inline barrier masks its index */
    uint64_t *starts, *marks, *scratch;
    tn_region *regions;
    tn_encoding encoding;
    size_t page_size;
    tn_allocator allocator;
    bool sanitized;          /* a sanitizer wants to hear which memory is dead */
    bool protect_vacated;    /* quarantined regions are inaccessible */
    size_t quarantine_limit; /* regions to hold back from reuse; 0: none */
    void *tables;
    size_t tables_size;
    uint8_t huge_page_policy; /* see pages.h */

    /* The ledger, updated atomically. */
    _Alignas(64) size_t cap;
    size_t charged; /* regions in use, dirty free regions, side tables and counted objects */
    size_t peak;
    size_t side; /* allocated by tn_side_alloc */
    tn_fault_plan mapping_faults, side_faults;

    /* The rest is guarded by `lock`, under which no other lock is taken. */
    pthread_mutex_t lock;
    size_t frontier;  /* regions ever used; none beyond it has a valid descriptor */
    size_t committed; /* regions whose tables are accessible */
    uint8_t *tracts;  /* the tn_tract_state of each, and of a closed one past the end */
    size_t seams;     /* neighbouring tracts in different states */
    size_t used_count, dirty_count;
    uint64_t *dirty, *clean;         /* free regions below the frontier: still resident, or not */
    size_t first_dirty, first_clean; /* neither set has a member below these */
    size_t stocked, stocked_end;     /* these regions are charged, and wait to be faulted in */
    size_t idle_count; /* dirty regions that nothing has needed since `idle_since_ns` */
    uint64_t idle_since_ns;
    uint64_t serial;
    struct tn_packet *spare_packets;
    size_t spare_count, most_spare;
    tn_region *quarantine_first, *quarantine_last;
    size_t quarantine_count;
} tn_memory;

TN_HOT bool tn_memory_contains(const tn_memory *memory, uintptr_t address) {
    return address - memory->base < memory->size;
}
TN_HOT size_t tn_region_index_at(const tn_memory *memory, uintptr_t address) {
    return (address - memory->base) >> TN_REGION_SHIFT;
}
TN_HOT size_t tn_region_index(const tn_memory *memory, const tn_region *region) {
    return (size_t)(region - memory->regions);
}
TN_HOT tn_region *tn_region_at(const tn_memory *memory, uintptr_t address) {
    return &memory->regions[tn_region_index_at(memory, address)];
}
TN_HOT tn_region *tn_region_of(const tn_memory *memory, const void *object) {
    return tn_region_at(memory, (uintptr_t)tn_header_of(object));
}
TN_HOT uintptr_t tn_region_start(const tn_memory *memory, const tn_region *region) {
    return memory->base + (tn_region_index(memory, region) << TN_REGION_SHIFT);
}
TN_HOT uintptr_t tn_region_end(const tn_memory *memory, const tn_region *region) {
    return tn_region_start(memory, region) + TN_REGION_SIZE;
}
static inline size_t tn_region_bytes(const tn_region *region) {
    return (size_t)region->span << TN_REGION_SHIFT;
}

/* A region's part of one of the three bitmaps. */
TN_HOT uint64_t *tn_region_bits(const tn_memory *memory, uint64_t *bitmap,
                                const tn_region *region) {
    return bitmap + tn_region_index(memory, region) * TN_BITMAP_WORDS;
}
/* The bit of an address in those bitmaps. */
TN_HOT size_t tn_bit_at(const tn_memory *memory, uintptr_t address) {
    return (address - memory->base) / TN_WORD;
}
TN_HOT size_t tn_bit_of(const tn_memory *memory, const void *object) {
    return tn_bit_at(memory, (uintptr_t)tn_header_of(object));
}

TN_HOT unsigned tn_region_flags(const tn_memory *memory, const tn_region *region) {
    return TN_LOAD(memory->flags[tn_region_index(memory, region)]);
}
/* Only one thread at a time changes a region's flags. */
static inline void tn_region_change_flags(tn_memory *memory, tn_region *region, unsigned clear,
                                          unsigned set) {
    TN_STORE(memory->flags[tn_region_index(memory, region)],
             (uint8_t)((tn_region_flags(memory, region) & ~clear) | set));
}

/* The flags of the region at `address`; 0 outside the reservation. */
TN_HOT unsigned tn_flags_at(const tn_memory *memory, uintptr_t address) {
    return tn_memory_contains(memory, address)
               ? TN_LOAD(memory->flags[tn_region_index_at(memory, address)])
               : 0;
}
TN_HOT unsigned tn_flags_of(const tn_memory *memory, const void *object) {
    return tn_flags_at(memory, (uintptr_t)object - TN_WORD);
}
/* The flags of the region that a slot's value refers into; 0 if there is none. */
TN_HOT unsigned tn_flags_of_value(const tn_memory *memory, uintptr_t value) {
    return tn_flags_of(memory, tn_decode(&memory->encoding, value));
}

/* The inline barrier's test of a value, which needs no decoding: it passes young references, those
 * into candidates, and a few other values by chance. */
TN_HOT tn_filter tn_filter_of(const tn_memory *memory) {
    /* An object is where its header is. */
    return (tn_filter){memory->flags, memory->base + TN_WORD, memory->flag_count - 1};
}

TN_HOT bool tn_filter_passes(tn_filter filter, uintptr_t value) {
    return TN_LOAD(filter.flags[(value - filter.base) >> TN_REGION_SHIFT & filter.mask]) &
           TN_FILTER_BITS_;
}

static inline bool tn_region_holds_objects(const tn_region *region) {
    return region->kind >= TN_REGION_PACKED && region->kind <= TN_REGION_LARGE;
}

/* A big heap's descriptors are cold, and fetching them is most of what a loop over them costs. */
TN_HOT void tn_prefetch_later_regions(const tn_region *region) {
    __builtin_prefetch((void *)((uintptr_t)region + 4096), 1);
    __builtin_prefetch((void *)((uintptr_t)region + 4096 + 64), 1);
}

/* Each region that holds objects, in address order. The world must be stopped. */
#define TN_FOR_EACH_REGION(region, memory)                               \
    for (tn_region * (region) = (memory)->regions;                       \
         (region) != (memory)->regions + (memory)->frontier; (region)++) \
        if (tn_prefetch_later_regions(region), tn_region_holds_objects(region))

#endif
