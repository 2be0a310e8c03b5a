/* The part of the allocator interface that is common to managers that never move an object: no
 * roots, no barriers, and a length word at the front of a blob. */
#ifndef BENCH_PLAIN_MEMORY_H
#define BENCH_PLAIN_MEMORY_H

#include <stddef.h>

#define TENURE_OPTIONS 0

typedef struct mutator mutator;

typedef struct blob {
    size_t length;
    unsigned char bytes[];
} blob;

#define OBJECT_TYPE(type, ...) _Static_assert(sizeof(type) > 0, "a complete type")
#define ROOTS(m, ...) (void)(m)
#define INIT(object, field, value) ((object)->field = (value))
#define INIT_AT(table, index, value) ((table)[index] = (value))
#define WRITE(m, object, field, value) ((void)(m), (object)->field = (value))
#define WRITE_AT(m, table, index, value) ((void)(m), (table)[index] = (value))

static inline blob *blob_in(void *memory, size_t length) {
    blob *b = memory;
    if (b) b->length = length;
    return b;
}

static inline size_t blob_length(const blob *b) { return b->length; }
static inline unsigned char *blob_bytes(blob *b) { return b->bytes; }

#endif
