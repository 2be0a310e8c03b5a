/* The symbol table. It holds its symbols weakly, so one that nothing else refers to is collected.
 *
 * It is an array of weak references in the heap, probed linearly. A cleared reference keeps its
 * place, so that probes go past it, until the table is rebuilt. */
#include <string.h>

#include "objects.h"

static tn_weak **table; /* a root */
static size_t places_used;

static uint64_t hash_name(const char *name, size_t size) {
    uint64_t hash = 0xcbf29ce484222325; /* FNV-1a */
    for (size_t i = 0; i < size; i++) hash = (hash ^ (uint8_t)name[i]) * 0x100000001b3;
    return hash ^ hash >> 32;
}

static symbol *symbol_at(size_t place) {
    return table[place] ? tn_weak_key(mutator, table[place]) : NULL;
}

static size_t free_place(tn_weak **array, uint64_t hash) {
    size_t mask = tn_length(array) - 1;
    while (array[hash & mask]) hash++;
    return hash & mask;
}

static size_t table_size(void) { return table ? tn_length(table) : 0; }

static tn_weak **try_new_table(void) {
    size_t live = 0, size = 256;
    for (size_t i = 0; i < table_size(); i++) live += symbol_at(i) != NULL;
    while (size < 3 * live) size *= 2;
    return (tn_weak **)tn_new_refs(mutator, size);
}

static void rebuild_table(void) {
    tn_weak **rebuilt = try_new_table();
    /* A failure has collected everything, after which a smaller table may do. */
    if (!rebuilt) rebuilt = allocated(try_new_table());
    if (!table) allocated(tn_roots_add(mutator, &table, 1));
    places_used = 0;
    for (size_t i = 0; i < table_size(); i++) {
        symbol *kept = symbol_at(i);
        if (!kept) continue;
        TN_INIT_AT(rebuilt, free_place(rebuilt, kept->hash), table[i]);
        places_used++;
    }
    table = rebuilt;
}

value intern(const char *name, size_t size) {
    if (2 * places_used >= table_size()) rebuild_table();
    uint64_t hash = hash_name(name, size);
    size_t mask = tn_length(table) - 1, place = hash & mask;
    for (; table[place]; place = (place + 1) & mask) {
        symbol *found = symbol_at(place);
        if (found && found->hash == hash && tn_length(found) == size + 1 &&
            memcmp(found->name, name, size) == 0)
            return (value)found;
    }

    symbol *made = allocated(tn_new_array(mutator, &symbol_layout, size + 1));
    made->hash = hash;
    memcpy(made->name, name, size);
    TN_ROOTS(mutator, made);
    TN_WRITE_AT(mutator, table, place, allocated(tn_new_weak(mutator, made, NULL)));
    places_used++;
    return (value)made;
}
