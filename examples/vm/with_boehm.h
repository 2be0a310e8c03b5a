/* The machine on Boehm's collector. */
#include <gc.h>

#include "value.h"

#define NEW(type) ((type *)need(GC_MALLOC(sizeof(type))))
#define NEW_STRING(size) ((string *)need(GC_MALLOC_ATOMIC(sizeof(string) + (size))))
#define NEW_CLOSURE(count) ((closure *)need(GC_MALLOC(sizeof(closure) + (count) * sizeof(void *))))
#define NEW_VALUES(count) ((value *)need(GC_MALLOC((count) * sizeof(value))))
#define NEW_BYTES(size) memset(need(GC_MALLOC_ATOMIC(size)), 0, size)
#define RESIZE(items, count) need(GC_REALLOC(items, (count) * sizeof *(items)))
#define NEW_WEAK(count) ((void **)NEW_BYTES((count) * sizeof(void *)))
#define WEAK_GET(slots, index) ((string *)(slots)[index])
#define WEAK_SET(slots, index, s)                                                       \
    if (GC_GENERAL_REGISTER_DISAPPEARING_LINK(&(slots)[index], (slots)[index] = (s)) == \
        GC_NO_MEMORY)                                                                   \
    need(NULL)
#define IDENTITY(object) ((uintptr_t)(object) * 0x9e3779b97f4a7c15 >> 32)

/* What a program written for Boehm alone would have as plain stores, or leave out. */
#define TN_WRITE(t, object, field, value) ((object)->field = (value))
#define TN_WRITE_AT(t, array, index, value) ((array)[index] = (value))
#define TN_INIT(object, field, value) ((object)->field = (value))
#define TN_INIT_AT(array, index, value) ((array)[index] = (value))
#define TN_ROOTS(...)
#define TN_ROOTS_AS(...)
