/* The growing and emptying of arrays and maps. */
#include "runtime/inspect/containers.h"
#include <stdlib.h>
#include <string.h>

#define FIRST_CAPACITY 64

bool tn_array_reserve(tn_array *array, size_t item_size, size_t more) {
    size_t capacity = tn_max(array->count + more, 2 * array->capacity) + FIRST_CAPACITY;
    void *items = realloc(array->items, capacity * item_size);
    if (!items) return false;
    array->items = items;
    array->capacity = capacity;
    return true;
}

void tn_array_free(tn_array *array) {
    free(array->items);
    *array = (tn_array){0};
}

static bool grow(tn_hash_map *map) {
    tn_hash_map larger = {NULL, map->count, tn_max(2 * map->capacity, FIRST_CAPACITY)};
    larger.entries = calloc(larger.capacity, sizeof *larger.entries);
    if (!larger.entries) return false;
    for (size_t i = 0; i < map->capacity; i++)
        if (map->entries[i].key) *tn_hash_map_probe(&larger, map->entries[i].key) = map->entries[i];
    free(map->entries);
    *map = larger;
    return true;
}

size_t *tn_hash_map_add(tn_hash_map *map, uintptr_t key) {
    if (2 * map->count >= map->capacity && !grow(map)) return NULL;
    tn_hash_map_entry *entry = tn_hash_map_probe(map, key);
    if (!entry->key) {
        *entry = (tn_hash_map_entry){key, TN_ABSENT};
        map->count++;
    }
    return &entry->value;
}

void tn_hash_map_clear(tn_hash_map *map) {
    /* A table that was once huge must not make every later use slow. */
    if (map->capacity > 32 * (map->count + FIRST_CAPACITY)) tn_hash_map_free(map);
    if (map->count) memset(map->entries, 0, map->capacity * sizeof *map->entries);
    map->count = 0;
}

void tn_hash_map_free(tn_hash_map *map) {
    free(map->entries);
    *map = (tn_hash_map){0};
}
