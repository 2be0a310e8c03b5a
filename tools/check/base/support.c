/* An arena, and the lists, tables and strings that live in it. */
#include "support.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

enum { CHUNK_BYTES = 1 << 20, ALIGNMENT = 16 };

static void *new_chunk(size_t size) {
    static void *newest; /* chunks are linked so that leak checkers see them as reachable */
    void **chunk = calloc(1, ALIGNMENT + size);
    if (!chunk) {
        fputs("tenure-check: out of memory\n", stderr);
        exit(EXIT_TROUBLE);
    }
    *chunk = newest;
    newest = chunk;
    return (char *)chunk + ALIGNMENT;
}

void *allocate(size_t size) {
    static char *next;
    static size_t left;
    size = (size + ALIGNMENT - 1) & ~(size_t)(ALIGNMENT - 1);
    if (size > CHUNK_BYTES / 4) return new_chunk(size);
    if (size >= left) next = new_chunk(left = CHUNK_BYTES);
    next += size;
    left -= size;
    return next - size;
}

void *with_room(void *items, size_t count, size_t *capacity, size_t item_size) {
    if (items && count < *capacity) return items;
    *capacity = count ? 2 * count : 2;
    void *grown = allocate(*capacity * item_size);
    return items ? memcpy(grown, items, count * item_size) : grown;
}

bool list_has(const string_list *list, const char *wanted) {
    FOR_EACH (item, *list)
        if (equal(item, wanted)) return true;
    return false;
}

typedef struct table_entry {
    const char *key;
    size_t size;
    void *value;
} table_entry;

static table_entry *probe(const table *t, const void *key, size_t size) {
    uint64_t hash = 0xcbf29ce484222325; /* FNV-1a */
    for (size_t i = 0; i < size; i++) hash = (hash ^ ((const uint8_t *)key)[i]) * 0x100000001b3;
    for (hash ^= hash >> 32;; hash++) {
        table_entry *entry = &t->entries[hash & (t->capacity - 1)];
        if (!entry->key || (entry->size == size && !memcmp(entry->key, key, size))) return entry;
    }
}

void **table_at(table *t, const void *key, size_t size) {
    if (2 * t->count >= t->capacity) {
        table old = *t;
        t->capacity = old.capacity ? 2 * old.capacity : 16;
        t->entries = allocate(t->capacity * sizeof *t->entries);
        for (size_t i = 0; i < old.capacity; i++)
            if (old.entries[i].key)
                *probe(t, old.entries[i].key, old.entries[i].size) = old.entries[i];
    }
    table_entry *entry = probe(t, key, size);
    if (!entry->key) {
        *entry = (table_entry){copy_of(key, size), size, NULL};
        t->count++;
    }
    return &entry->value;
}

static char *format_list(const char *pattern, va_list arguments) {
    va_list again;
    va_copy(again, arguments);
    size_t size = (size_t)vsnprintf(NULL, 0, pattern, again) + 1;
    va_end(again);
    char *text = allocate(size);
    vsnprintf(text, size, pattern, arguments);
    return text;
}

char *format(const char *pattern, ...) {
    va_list arguments;
    va_start(arguments, pattern);
    char *text = format_list(pattern, arguments);
    va_end(arguments);
    return text;
}

char *copy_of(const char *bytes, size_t size) { return memcpy(allocate(size + 1), bytes, size); }

bool ends_with(const char *text, const char *suffix) {
    size_t length = strlen(text), wanted = strlen(suffix);
    return length >= wanted && equal(text + length - wanted, suffix);
}

bool complain(const char *pattern, ...) {
    va_list arguments;
    va_start(arguments, pattern);
    fprintf(stderr, "tenure-check: %s\n", printable(format_list(pattern, arguments)));
    va_end(arguments);
    return false;
}

const char *printable(const char *text) {
    char *shown = copy_of(text, strlen(text));
    for (char *c = shown; *c; c++)
        if ((unsigned char)*c < ' ' || *c == 0x7f) *c = '?';
    return shown;
}
