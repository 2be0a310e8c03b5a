/* Growing, searching and walking the map of objects. */
#include "collectors/refcount/object_map.h"
#include "runtime/memory/ledger.h"
#include "runtime/memory/side.h"
#include "runtime/os/os.h"

#define TRUNK_SIZE (TN_TRUNK_ENTRIES * sizeof(tn_map_branch *))
#define LEAF_SPAN ((size_t)1 << TN_LEAF_SHIFT)
#define WORTH_A_HINT (4 * TN_KIB)

bool tn_object_map_init(tn_object_map *map, tn_memory *memory) {
    map->memory = memory;
    pthread_mutex_init(&map->lock, NULL);
    map->trunk = tn_fault_strikes(&memory->mapping_faults)
                     ? NULL
                     : tn_os_reserve(TRUNK_SIZE, memory->page_size);
    if (map->trunk) tn_os_set_huge_pages(map->trunk, TRUNK_SIZE, false);
    return map->trunk && tn_os_open(map->trunk, TRUNK_SIZE);
}

void tn_object_map_destroy(tn_object_map *map) {
    for (tn_map_branch *branch = map->branches, *next; branch; branch = next) {
        next = branch->next;
        for (size_t i = 0; i < TN_BRANCH_ENTRIES; i++)
            tn_side_free(map->memory, branch->leaves[i], sizeof(tn_map_leaf));
        tn_side_free(map->memory, branch, sizeof *branch);
    }
    if (map->trunk) tn_os_unreserve(map->trunk, TRUNK_SIZE);
    pthread_mutex_destroy(&map->lock);
}

uint8_t *tn_map_add_leaf(tn_object_map *map, uintptr_t address) {
    pthread_mutex_lock(&map->lock);
    tn_map_branch **in_trunk = &map->trunk[address >> TN_BRANCH_SHIFT], *branch = *in_trunk;
    if (!branch && (branch = tn_side_alloc(map->memory, sizeof *branch))) {
        branch->base = address >> TN_BRANCH_SHIFT << TN_BRANCH_SHIFT;
        branch->next = map->branches;
        map->branches = branch;
        __atomic_store_n(in_trunk, branch, __ATOMIC_RELEASE);
    }
    tn_map_leaf **leaf =
        branch ? &branch->leaves[(address >> TN_LEAF_SHIFT) % TN_BRANCH_ENTRIES] : NULL;
    if (leaf && !*leaf)
        __atomic_store_n(leaf, tn_side_alloc(map->memory, sizeof **leaf), __ATOMIC_RELEASE);
    pthread_mutex_unlock(&map->lock);
    return tn_map_entry_at(map, address);
}

static void *object_at(uintptr_t granule, unsigned entry) {
    return (void *)(granule + (entry & TN_MAP_UPPER_WORD ? 2 * TN_WORD : TN_WORD));
}

static bool eight_are_empty(const uint8_t *entries) { return !*(const tn_word *)entries; }

static void *search_backwards(const tn_object_map *map, uintptr_t address) {
    if (address >> 48) return NULL;
    /* From the header that a length word at `address` would have, back to the nearest object. */
    uintptr_t lowest = tn_excess(address, map->largest + 16);
    for (uintptr_t granule = tn_round_down(address + TN_WORD, 16); granule > lowest;
         granule -= 16) {
        const uint8_t *entry = tn_map_entry_at(map, granule);
        if (!entry) {
            granule = tn_max(tn_round_down(granule, LEAF_SPAN), 16);
        } else if (*entry) {
            void *object = object_at(granule, *entry);
            if (tn_object_start(object) <= address)
                return address < tn_object_end(object) ? object : NULL;
        } else if (granule / 16 % 8 == 7 && eight_are_empty(entry - 7)) {
            granule = tn_max(granule - 7 * (size_t)16, 16);
        }
    }
    return NULL;
}

/* A search takes time in proportion to the offset, and many slices may share one big buffer. */
void *tn_map_find_object(tn_object_map *map, uintptr_t address) {
    void **hint = &map->hints[(address >> TN_LEAF_SHIFT) % TN_MAP_HINTS];
    if (*hint && tn_map_entry_of(map, *hint) &&
        address - tn_object_start(*hint) < tn_object_size(*hint))
        return *hint;
    void *object = search_backwards(map, address);
    if (object && address - tn_object_start(object) >= WORTH_A_HINT) *hint = object;
    return object;
}

static bool each_in_leaf(const tn_map_leaf *leaf, uintptr_t base, tn_object_fn visit,
                         void *context) {
    for (size_t i = 0; i < TN_LEAF_ENTRIES; i++) {
        if (i % 8 == 0 && eight_are_empty(&leaf->entries[i]))
            i += 7;
        else if (leaf->entries[i] && !visit(context, object_at(base + i * 16, leaf->entries[i])))
            return false;
    }
    return true;
}

bool tn_map_each_object(const tn_object_map *map, tn_object_fn visit, void *context) {
    for (const tn_map_branch *branch = map->branches; branch; branch = branch->next)
        for (size_t i = 0; i < TN_BRANCH_ENTRIES; i++)
            if (branch->leaves[i] &&
                !each_in_leaf(branch->leaves[i], branch->base + i * LEAF_SPAN, visit, context))
                return false;
    return true;
}

void tn_map_flag_leaf(tn_object_map *map, const void *object) {
    uintptr_t address = (uintptr_t)tn_header_of(object);
    size_t leaf = (address >> TN_LEAF_SHIFT) % TN_BRANCH_ENTRIES;
    __atomic_fetch_or(&map->trunk[address >> TN_BRANCH_SHIFT]->flagged[leaf / 64],
                      tn_bit_mask(leaf), __ATOMIC_RELAXED);
    TN_STORE(map->any_flagged, true);
}

void tn_map_drain_flagged(tn_object_map *map, tn_object_fn visit, void *context) {
    while (map->any_flagged) {
        map->any_flagged = false;
        for (tn_map_branch *branch = map->branches; branch; branch = branch->next) {
            for (size_t i = 0;
                 (i = tn_bit_next(branch->flagged, i, TN_BRANCH_ENTRIES)) < TN_BRANCH_ENTRIES;
                 i++) {
                tn_bit_clear(branch->flagged, i);
                if (branch->leaves[i])
                    each_in_leaf(branch->leaves[i], branch->base + i * LEAF_SPAN, visit, context);
            }
        }
    }
}

static bool stop_at_first(void *context, void *object) {
    (void)context, (void)object;
    return false;
}

/* Returns whether any are left. */
static bool free_empty_leaves_of(tn_object_map *map, tn_map_branch *branch) {
    bool any = false;
    for (size_t i = 0; i < TN_BRANCH_ENTRIES; i++) {
        if (branch->leaves[i] && each_in_leaf(branch->leaves[i], 0, stop_at_first, NULL)) {
            tn_side_free(map->memory, branch->leaves[i], sizeof(tn_map_leaf));
            branch->leaves[i] = NULL;
        }
        any |= branch->leaves[i] != NULL;
    }
    return any;
}

void tn_map_free_empty_leaves(tn_object_map *map) {
    for (tn_map_branch **link = &map->branches, *branch; (branch = *link);) {
        if (free_empty_leaves_of(map, branch)) {
            link = &branch->next;
        } else {
            *link = branch->next;
            map->trunk[branch->base >> TN_BRANCH_SHIFT] = NULL;
            tn_side_free(map->memory, branch, sizeof *branch);
        }
    }
}
