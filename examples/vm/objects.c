/* Growable arrays, and open-addressed hash tables. */
#include "vm.h"

array *new_array(void) {
    array *a = NEW(array);
    a->kind = ARRAY;
    return a;
}

void array_push(array *a, value item) {
    TN_ROOTS(t, a, item);
    if (a->count == a->capacity) {
        a->capacity = a->capacity ? 2 * a->capacity : 4;
        TN_WRITE(t, a, items, a->items ? RESIZE(a->items, a->capacity) : NEW_VALUES(a->capacity));
    }
    TN_WRITE_AT(t, a->items, a->count++, item);
}

table *new_table(kind k, table *class) {
    TN_ROOTS(t, class);
    table *made = NEW(table);
    made->kind = k;
    TN_INIT(made, class, class);
    return made;
}

static uint32_t hash_of(value key) {
    if (has_kind(key, STRING)) return ((string *)as_object(key))->hash;
    if (is_object(key)) return (uint32_t)IDENTITY(as_object(key));
    if (is_number(key) && as_number(key) == 0) return 0; /* of either sign */
    return (uint32_t)((key ^ key >> 32) * 0x9e3779b97f4a7c15 >> 32);
}

/* The index of the key, or of the unused one where it belongs. */
static size_t find(const value *entries, size_t capacity, value key) {
    size_t mask = 2 * capacity - 1, i = 2 * (size_t)hash_of(key) & mask;
    while (entries[i] != key && entries[i] != EMPTY && !are_equal(entries[i], key))
        i = (i + 2) & mask;
    return i;
}

value table_get(const table *from, value key) {
    return from->count ? from->entries[find(from->entries, from->capacity, key) + 1] : EMPTY;
}

static void grow(table *into) {
    TN_ROOTS(t, into);
    size_t capacity = into->capacity ? 2 * (size_t)into->capacity : 4;
    value *entries = NEW_VALUES(2 * capacity);
    for (size_t i = 0; i < 2 * (size_t)into->capacity; i += 2) {
        if (into->entries[i] == EMPTY) continue;
        size_t at = find(entries, capacity, into->entries[i]);
        TN_INIT_AT(entries, at, into->entries[i]);
        TN_INIT_AT(entries, at + 1, into->entries[i + 1]);
    }
    TN_WRITE(t, into, entries, entries);
    into->capacity = (uint32_t)capacity;
}

void table_set(table *into, value key, value item) {
    if (4 * (size_t)into->count >= 3 * (size_t)into->capacity) {
        TN_ROOTS(t, into, key, item);
        grow(into);
    }
    size_t i = find(into->entries, into->capacity, key);
    if (into->entries[i] == EMPTY) {
        into->count++;
        TN_WRITE_AT(t, into->entries, i, key);
    }
    TN_WRITE_AT(t, into->entries, i + 1, item);
}
