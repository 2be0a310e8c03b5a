/* A growing array and a hash map, from plain malloc. Zeroed ones are empty, and emptying one keeps
 * its memory, so that checking every collection makes no system calls. */
#ifndef TN_CONTAINERS_H
#define TN_CONTAINERS_H

#include "runtime/os/support.h"

typedef struct tn_array {
    void *items;
    size_t count, capacity;
} tn_array;

bool tn_array_reserve(tn_array *array, size_t item_size, size_t more);
void tn_array_free(tn_array *array);

/* Adds `count` uninitialised items and returns the first, or NULL when memory runs out. */
static inline void *tn_array_extend(tn_array *array, size_t item_size, size_t count) {
    if (array->capacity - array->count <= count && !tn_array_reserve(array, item_size, count))
        return NULL;
    array->count += count;
    return (char *)array->items + (array->count - count) * item_size;
}

#define TN_APPEND(array, type) ((type *)tn_array_extend(array, sizeof(type), 1))
#define TN_ITEMS(array, type) ((type *)(array).items)

#define TN_ABSENT SIZE_MAX

typedef struct tn_hash_map_entry {
    uintptr_t key; /* 0: unused */
    size_t value;
} tn_hash_map_entry;

/* Linear probing in a table that is at most half full. */
typedef struct tn_hash_map {
    tn_hash_map_entry *entries;
    size_t count, capacity;
} tn_hash_map;

static inline tn_hash_map_entry *tn_hash_map_probe(const tn_hash_map *map, uintptr_t key) {
    size_t at = tn_mix(key);
    for (;; at++) {
        tn_hash_map_entry *entry = &map->entries[at & (map->capacity - 1)];
        if (entry->key == key || !entry->key) return entry;
    }
}

/* The place of the key's value, valid until the next addition, or NULL. */
static inline size_t *tn_hash_map_find(const tn_hash_map *map, uintptr_t key) {
    if (!map->count) return NULL;
    tn_hash_map_entry *entry = tn_hash_map_probe(map, key);
    return entry->key ? &entry->value : NULL;
}

/* As tn_hash_map_find, but adds a missing key with TN_ABSENT. Returns NULL when memory runs out. */
size_t *tn_hash_map_add(tn_hash_map *map, uintptr_t key);
void tn_hash_map_clear(tn_hash_map *map);
void tn_hash_map_free(tn_hash_map *map);

#endif
