/* The ways in which compiled code may use a heap. Each is a translation unit with its own copy of
 * the inline paths and of the layouts, so this file includes no version of tenure.h. */
#ifndef COMPAT_DIALECT_H
#define COMPAT_DIALECT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct tn_event;
struct tn_handle;
struct tn_heap;
struct tn_thread;

typedef uintptr_t word;

typedef enum encoding { PLAIN, LOW_TAGS, NAN_BOXES } encoding;
#define TAG_BITS 3
#define REFERENCE_TAGS (1 << 0 | 1 << 2 | 1 << 6)
#define BOX ((word)0xfffc000000000000)

/* All but the last two start with an id, and all but the last have slots. */
typedef enum kind { PAIR, WIDE, VECTOR, IMMOBILE, ENTRIES, TRACED, REFS, BYTES } kind;
#define KIND_COUNT (BYTES + 1)
#define WIDE_SLOTS 70 /* too many for a layout's slot map */

typedef struct pair {
    word id, first, second;
} pair;
typedef struct wide {
    word id, slots[WIDE_SLOTS];
} wide;
typedef struct vector {
    word id, slots[];
} vector;
typedef struct entry {
    word key, value;
} entry;
typedef struct entries {
    word id;
    entry items[];
} entries;
typedef struct traced {
    word id;
    size_t count;
    word *slots; /* outside the heap */
} traced;

static inline word *slots_of(void *object, kind of) {
    return of == TRACED ? ((traced *)object)->slots : (word *)object + (of != REFS);
}

/* Slots of one object. */
typedef struct range {
    void *object;
    kind kind;
    size_t index, count;
} range;

#define ROOTS_PER_DIALECT 6

/* A `variant` is any number, and picks between equivalent calls. */
typedef struct dialect {
    struct tn_heap *(*create_heap)(const char *settings, encoding values,
                                   void (*on_event)(const struct tn_event *, void *), void *data);
    /* `count` is of slots, or of bytes. `first` is rooted meanwhile, and initialises the first slot
     * of all kinds but TRACED and BYTES. */
    void *(*allocate)(struct tn_thread *t, kind of, size_t count, word first, unsigned variant);
    void (*store)(struct tn_thread *t, range to, word value, unsigned variant);
    void (*copy)(struct tn_thread *t, range to, const word *from);
    void (*fill)(struct tn_thread *t, range to, word value);
    bool (*swap_if)(struct tn_thread *t, range to, word expected, word value);
    void (*poll)(struct tn_thread *t);
    /* Calls `run` with ROOTS_PER_DIALECT slots in frames. */
    void (*with_roots)(struct tn_thread *t, word *slots, void (*run)(void *), void *data);
    word (*read_handle)(const struct tn_handle *handle);
    const char *(*type_name)(const void *object);
    size_t (*length)(const void *array);
} dialect;

extern const dialect released_macros, released_description, current_macros;

#endif
