/* A heap's memory: one reservation cut into regions, the tables beside it, and the ledger that
 * holds them all under the cap.
 *
 * Each region has a descriptor, flags for the hot loops, and three bitmaps with one bit per word.
 * `starts` says where its objects are (see region_objects.h). `marks` and `scratch` are all zeros
 * except while a collection uses them.
 *
 * A large object is a run of pages in paged regions, which it may share with its neighbours. To the
 * collectors it is a region of its own, with a descriptor and a byte of flags. Those go by the unit
 * of 32 KiB in which it starts, where no other can. */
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
#define TN_UNIT_SHIFT TN_FILTER_SHIFT_
#define TN_UNITS_PER_REGION (1U << (TN_REGION_SHIFT - TN_UNIT_SHIFT))
/* The step of large objects, whatever the OS's pages are. */
#define TN_PAGE ((size_t)4096)
#define TN_PAGES_PER_REGION (TN_REGION_SIZE / TN_PAGE)
/* Larger objects have pages to themselves, and never move. */
#define TN_SMALL_MAX ((size_t)1 << TN_UNIT_SHIFT)

typedef enum tn_region_kind {
    TN_REGION_FREE,
    TN_REGION_PACKED,   /* small objects of any size */
    TN_REGION_IMMOBILE, /* the same, but they never move */
    TN_REGION_CELLS,    /* small objects that never move, in cells of one size */
    TN_REGION_LARGE,    /* one large object */
    TN_REGION_PAGED,    /* pages of large objects */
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
    size_t live_bytes;   /* found by the last marking, or put in since; all of it at first */
    uintptr_t start;
    size_t bytes;
    uint8_t kind;
    bool is_large;        /* it is in `larges`; its kind changes when its object dies */
    bool exact;           /* `starts` has a bit for every object, not just for each run */
    bool unswept;         /* the objects are still described by `marks`, exactly */
    bool black;           /* `marks` is set wherever no object was: see tn_region_blacken */
    bool offered;         /* it is on a list of regions with holes */
    bool zeroed;          /* what is free of it is all zeros, or was when it was acquired */
    bool has_grey;        /* it is on a grey set's list */
    bool has_unmoved;     /* the current pause leaves some of its objects in place */
    bool has_traced;      /* a compaction has yet to call the trace callbacks of its objects */
    uint8_t size_class;   /* cells */
    uint8_t heads;        /* paged: a bit for each unit in which a large object starts */
    uint16_t reuses;      /* times that its holes have been handed out */
    uint32_t pages;       /* paged: a bit for each that is in use */
    uint32_t unpaid;      /* paged: a bit for each that is free and has gone back to the OS */
    bool has_pins;        /* its last marking found a pinned object; atomic */
    uint32_t added_bytes; /* put into its holes since a marking started; young: in its last turn */
    uint64_t serial;      /* orders acquisitions, and salts identity hashes */
    uint64_t promoted_at; /* the bytes allocated when young objects filled it, or 0 */
    size_t progress;      /* scratch for one phase */
    struct tn_region *next; /* on the one list of whoever owns it */
    struct tn_region *next_grey;
    union {
        struct tn_slot_chunk *incoming; /* candidate: the recorded slots */
        struct tn_region *covering;     /* paged or quarantined: what last had its first page */
    };
    size_t incoming_count; /* condemned and young: the old slots that refer to what it keeps */
} tn_region;

/* A minor collection may move its objects. */
#define TN_MOVABLE (TN_YOUNG | TN_CANDIDATE)
/* Between collections, on a unit: a young large object reaches into it, so the barrier must hear of
 * inner pointers to it. */
#define TN_YOUNG_INSIDE TN_CONDEMNED

_Static_assert(TN_FILTER_BITS_ == (TN_MOVABLE | TN_YOUNG_INSIDE),
               "the inline barrier's filter is the table of flags");

/* The top three bits of a young region's flags: the minor collections that its objects have
 * survived. */
#define TN_AGE_SHIFT 5
#define TN_AGE_BITS (7U << TN_AGE_SHIFT)

/* What a region costs against the cap. */
#define TN_REGION_FOOTPRINT \
    (TN_REGION_SIZE + 3 * TN_BITMAP_SIZE + (1 + TN_UNITS_PER_REGION) * (sizeof(tn_region) + 1))

/* Free space between objects. */
typedef struct tn_hole {
    uintptr_t cursor, end;
} tn_hole;

TN_HOT size_t tn_room_in(tn_hole hole) { return hole.end - hole.cursor; }

/* Searches for runs of up to this many pages remember where they ended. */
#define TN_LONGEST_HINTED 256

/* Makes requests fail, for tests. It lets `skip` of them through, then fails `count`. */
typedef struct tn_fault_plan {
    int64_t skip;
    int64_t count;
    int64_t requests; /* how many there have been */
} tn_fault_plan;

struct tn_memory;
/* The object that `pointer` is in or just past, or NULL. */
typedef void *(*tn_find_base_fn)(const struct tn_memory *memory, uintptr_t pointer);

typedef struct tn_memory {
    /* Fixed once the address space is reserved. */
    uintptr_t base;
    size_t size;
    uint8_t *flags;    /* a byte for each unit */
    size_t flag_count; /* a power of two, since the inline barrier masks its index */
    uint64_t *starts, *marks, *scratch;
    tn_region *regions;
    tn_region *larges; /* one for each unit */
    tn_encoding encoding;
    tn_find_base_fn find_base; /* the mode's, or a compaction's own */
    size_t page_size;
    tn_allocator allocator;
    bool sanitized;          /* a sanitizer wants to hear which memory is dead */
    bool protect_vacated;    /* quarantined regions are inaccessible */
    size_t quarantine_limit; /* regions to hold back from reuse; 0: none */
    void *tables;
    size_t tables_size;
    uint8_t huge_page_policy; /* see pages.h */
    bool has_old_traced;      /* an object with a trace callback has been made old; atomic */
    bool kept_weak_slots;     /* a trace has, for lack of memory; atomic */

    /* The ledger, updated atomically. */
    _Alignas(64) size_t cap;
    /* Bytes of free regions that small requests leave alone unless they are forced. A budget may
     * count on holes that turn out to be too small, and a no-collection scope must still find room.
     * Set in pauses. */
    size_t scope_reserve;
    size_t charged; /* regions in use, dirty free regions, side tables and counted objects */
    size_t peak;
    size_t side;      /* allocated by tn_side_alloc */
    size_t side_peak; /* since the allocator was last trimmed */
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
    uint64_t *partial;               /* paged regions with free pages */
    size_t spare_pages;              /* in those */
    uint32_t
        fits_from[TN_LONGEST_HINTED + 1]; /* no run of so many pages starts in a lower region, */
    size_t lowest_freed;                  /* unless it includes this one or a later one */
    size_t stocked, stocked_end;          /* these regions are charged, and wait to be faulted in */
    size_t idle_count; /* dirty regions that nothing has needed since `idle_since_ns` */
    uint64_t idle_since_ns;
    uint64_t serial;
    uint64_t inherited; /* regions up to this serial are shared with the parent of a fork */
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
    return tn_region_index_at(memory, region->start);
}
TN_HOT size_t tn_unit_at(const tn_memory *memory, uintptr_t address) {
    return (address - memory->base) >> TN_UNIT_SHIFT;
}
/* Never a large object's own descriptor. */
TN_HOT tn_region *tn_region_at(const tn_memory *memory, uintptr_t address) {
    return &memory->regions[tn_region_index_at(memory, address)];
}
TN_HOT tn_region *tn_region_of(const tn_memory *memory, const void *object) {
    uintptr_t header = (uintptr_t)tn_header_of(object);
    tn_region *region = tn_region_at(memory, header);
    return region->kind == TN_REGION_PAGED ? &memory->larges[tn_unit_at(memory, header)] : region;
}
/* The end of the part that may have headers, and that its bitmaps cover. */
TN_HOT uintptr_t tn_region_end(const tn_region *region) {
    return region->start + (region->is_large ? TN_PAGE : TN_REGION_SIZE);
}
static inline size_t tn_region_bitmap_size(const tn_region *region) {
    return (tn_region_end(region) - region->start) / TN_WORD / 8;
}
/* Writing to it would take a copy of its pages. */
static inline bool tn_region_is_inherited(const tn_memory *memory, const tn_region *region) {
    return region->serial <= memory->inherited;
}

/* Moving objects out of it would too, which pays only once nearly all of it has died. */
static inline bool tn_region_stays_shared(const tn_memory *memory, const tn_region *region,
                                          size_t live) {
    return tn_region_is_inherited(memory, region) && live > TN_REGION_SIZE / 16;
}

/* A region's part of one of the three bitmaps. */
TN_HOT uint64_t *tn_region_bits(const tn_memory *memory, uint64_t *bitmap,
                                const tn_region *region) {
    return bitmap + (region->start - memory->base) / TN_WORD / 64;
}
/* The bit of an address in those bitmaps. */
TN_HOT size_t tn_bit_at(const tn_memory *memory, uintptr_t address) {
    return (address - memory->base) / TN_WORD;
}
TN_HOT size_t tn_bit_of(const tn_memory *memory, const void *object) {
    return tn_bit_at(memory, (uintptr_t)tn_header_of(object));
}

TN_HOT unsigned tn_region_flags(const tn_memory *memory, const tn_region *region) {
    return TN_LOAD(memory->flags[tn_unit_at(memory, region->start)]);
}
/* Only one thread at a time changes a region's flags, but a large object's neighbour may be setting
 * TN_YOUNG_INSIDE. */
static inline void tn_region_change_flags(tn_memory *memory, tn_region *region, unsigned clear,
                                          unsigned set) {
    uint8_t *units = &memory->flags[tn_unit_at(memory, region->start)], seen = TN_LOAD(*units);
    if (region->is_large)
        while (!__atomic_compare_exchange_n(units, &seen, (uint8_t)((seen & ~clear) | set), true,
                                            __ATOMIC_RELAXED, __ATOMIC_RELAXED))
            continue;
    else
        for (size_t i = 0; i < TN_UNITS_PER_REGION; i++)
            TN_STORE(units[i], (uint8_t)((seen & ~clear) | set));
}

/* Sets or clears TN_YOUNG_INSIDE on the later units of a region, if it is large and young. */
static inline void tn_flag_young_inside(tn_memory *memory, const tn_region *region, bool flagged) {
    if (!region->is_large || !(tn_region_flags(memory, region) & TN_YOUNG)) return;
    for (size_t unit = tn_unit_at(memory, region->start) + 1,
                last = tn_unit_at(memory, region->start + region->bytes - 1);
         unit <= last; unit++)
        if (flagged)
            __atomic_fetch_or(&memory->flags[unit], TN_YOUNG_INSIDE, __ATOMIC_RELAXED);
        else
            __atomic_fetch_and(&memory->flags[unit], (uint8_t)~TN_YOUNG_INSIDE, __ATOMIC_RELAXED);
}

/* The flags of the region at `address`; 0 outside the reservation. Inside a large object, they may
 * be a neighbour's, but for TN_PARITY. */
TN_HOT unsigned tn_flags_at(const tn_memory *memory, uintptr_t address) {
    return tn_memory_contains(memory, address) ? TN_LOAD(memory->flags[tn_unit_at(memory, address)])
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
    return TN_LOAD(filter.flags[(value - filter.base) >> TN_UNIT_SHIFT & filter.mask]) &
           TN_FILTER_BITS_;
}

TN_HOT void tn_note_old_layout(tn_memory *memory, const tn_layout *layout) {
    if (TN_UNLIKELY(layout->flags & TN_LAYOUT_TRACED_)) TN_STORE(memory->has_old_traced, true);
}

static inline bool tn_is_quarantined(const tn_memory *memory, uintptr_t address) {
    return tn_memory_contains(memory, address) &&
           tn_region_index_at(memory, address) < TN_LOAD(memory->frontier) &&
           tn_region_at(memory, address)->kind == TN_REGION_QUARANTINED;
}

static inline bool tn_region_holds_objects(const tn_region *region) {
    return region->kind >= TN_REGION_PACKED && region->kind <= TN_REGION_LARGE;
}

/* The first region with objects, large ones included, that starts in units [unit, end); or NULL.
 * `end` is at a region's start. */
TN_HOT tn_region *tn_region_between(const tn_memory *memory, size_t unit, size_t end) {
    for (size_t index = unit / TN_UNITS_PER_REGION, within = unit % TN_UNITS_PER_REGION;
         index < tn_min(memory->frontier, end / TN_UNITS_PER_REGION); index++, within = 0) {
        tn_region *region = &memory->regions[index];
        /* A big heap's descriptors are cold, and fetching them is most of what a loop costs. */
        __builtin_prefetch((void *)((uintptr_t)region + 4096), 1);
        __builtin_prefetch((void *)((uintptr_t)region + 4096 + 64), 1);
        if (!within && tn_region_holds_objects(region)) return region;
        unsigned heads = region->kind == TN_REGION_PAGED ? region->heads >> within : 0;
        if (heads)
            return &memory->larges[index * TN_UNITS_PER_REGION + within +
                                   (unsigned)__builtin_ctz(heads)];
    }
    return NULL;
}

/* Each region that holds objects, in address order. The world must be stopped. */
#define TN_FOR_EACH_REGION(region, memory)                                        \
    for (tn_region * (region) = tn_region_between(memory, 0, SIZE_MAX); (region); \
         (region) = tn_region_between(memory, tn_unit_at(memory, (region)->start) + 1, SIZE_MAX))

#endif
