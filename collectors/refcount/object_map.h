/* Which addresses are objects, when objects come from malloc and may be anywhere.
 *
 * A three-level table has one byte for each 16 bytes of address space in use. No two blocks share a
 * byte, so threads can enter their own objects without atomic operations. */
#ifndef TN_OBJECT_MAP_H
#define TN_OBJECT_MAP_H

#include "runtime/memory/region_objects.h"

/* An entry is 0, or these bits. It stands at the address of the object's header. */
enum tn_map_bit {
    TN_MAP_LOWER_WORD = 1, /* which half of the 16 bytes the header is in */
    TN_MAP_UPPER_WORD = 2,
    TN_MAP_MARKED = 4, /* by the backup trace */
    TN_MAP_UNSCANNED = 8
};
/* The top four bits hold the logarithm of the object's alignment, if that is above 8. */
#define TN_MAP_ALIGNMENT_SHIFT 4

#define TN_LEAF_SHIFT 18
#define TN_BRANCH_SHIFT 30
#define TN_LEAF_ENTRIES ((size_t)1 << (TN_LEAF_SHIFT - 4))
#define TN_BRANCH_ENTRIES ((size_t)1 << (TN_BRANCH_SHIFT - TN_LEAF_SHIFT))
#define TN_TRUNK_ENTRIES ((size_t)1 << (48 - TN_BRANCH_SHIFT))
#define TN_MAP_HINTS 1024

typedef struct tn_map_leaf {
    uint8_t entries[TN_LEAF_ENTRIES];
} tn_map_leaf;

typedef struct tn_map_branch {
    tn_map_leaf *leaves[TN_BRANCH_ENTRIES];
    uint64_t flagged[TN_BRANCH_ENTRIES / 64];
    struct tn_map_branch *next;
    uintptr_t base;
} tn_map_branch;

typedef struct tn_object_map {
    tn_memory *memory;
    tn_map_branch **trunk; /* mapped from the OS; only the pages in use are touched */
    tn_map_branch *branches;
    bool any_flagged;
    pthread_mutex_t lock; /* for adding leaves */
    size_t largest;       /* the size of the largest object there has been; atomic */
    /* By the leaf of an address: the last object found there from afar. It may have been freed. */
    void *hints[TN_MAP_HINTS];
} tn_object_map;

bool tn_object_map_init(tn_object_map *map, tn_memory *memory);
void tn_object_map_destroy(tn_object_map *map);

/* The entry for any address, or NULL if it has no leaf. */
TN_HOT uint8_t *tn_map_entry_at(const tn_object_map *map, uintptr_t address) {
    if (address >> 48) return NULL;
    const tn_map_branch *branch =
        __atomic_load_n(&map->trunk[address >> TN_BRANCH_SHIFT], __ATOMIC_ACQUIRE);
    tn_map_leaf *leaf =
        branch ? __atomic_load_n(&branch->leaves[(address >> TN_LEAF_SHIFT) % TN_BRANCH_ENTRIES],
                                 __ATOMIC_ACQUIRE)
               : NULL;
    return leaf ? &leaf->entries[address / 16 % TN_LEAF_ENTRIES] : NULL;
}

TN_HOT unsigned tn_map_word_bit(uintptr_t header) {
    return header & TN_WORD ? TN_MAP_UPPER_WORD : TN_MAP_LOWER_WORD;
}

/* The entry of `object`, or NULL if that is not the address of one. */
TN_HOT uint8_t *tn_map_entry_of(const tn_object_map *map, const void *object) {
    uintptr_t header = (uintptr_t)object - TN_WORD;
    uint8_t *entry = tn_map_entry_at(map, header);
    return entry && header % TN_WORD == 0 && TN_LOAD(*entry) & tn_map_word_bit(header) ? entry
                                                                                       : NULL;
}

/* The entry for an address, adding its leaf; NULL when memory runs out. */
uint8_t *tn_map_add_leaf(tn_object_map *map, uintptr_t address);

/* Flags the leaf of an object that found no room on a work list. Any thread may. */
void tn_map_flag_leaf(tn_object_map *map, const void *object);

/* The rest need the world stopped. */
void *tn_map_find_object(tn_object_map *map, uintptr_t address);
/* `visit` may remove any object. */
bool tn_map_each_object(const tn_object_map *map, tn_object_fn visit, void *context);
/* Visits all the objects of each flagged leaf, and unflags it, until none is flagged. */
void tn_map_drain_flagged(tn_object_map *map, tn_object_fn visit, void *context);
void tn_map_free_empty_leaves(tn_object_map *map);

#endif
