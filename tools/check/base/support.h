/* Memory, lists, tables and strings. What is allocated here lasts until the process ends. */
#ifndef CHECK_SUPPORT_H
#define CHECK_SUPPORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum exit_status { EXIT_CLEAN, EXIT_FINDINGS, EXIT_TROUBLE };

/* Zeroed memory. Exits if there is none. */
__attribute__((returns_nonnull)) void *allocate(size_t size);
#define NEW(type, ...) ((type *)memcpy(allocate(sizeof(type)), &(type){__VA_ARGS__}, sizeof(type)))

#define LIST(type)              \
    struct {                    \
        type *at;               \
        size_t count, capacity; \
    }
__attribute__((returns_nonnull)) void *with_room(void *items, size_t count, size_t *capacity,
                                                 size_t item_size);
#define APPEND(list, ...)                                                                    \
    do {                                                                                     \
        __typeof__(*(list).at) appended = __VA_ARGS__;                                       \
        (list).at = with_room((list).at, (list).count, &(list).capacity, sizeof *(list).at); \
        (list).at[(list).count++] = appended;                                                \
    } while (0)

/* Gives `item` each element in turn, including those that the body appends. */
#define FOR_EACH(item, list)                                                        \
    for (size_t item##_index = 0, item##_once = 1; item##_once; item##_once = 0)    \
        for (__typeof__(*(list).at) item;                                           \
             item##_index < (list).count && (item = (list).at[item##_index], true); \
             item##_index++)

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

typedef LIST(const char *) string_list;
bool list_has(const string_list *list, const char *wanted);

/* A hash table from bytes to pointers. All zeros is an empty one. */
typedef struct table {
    struct table_entry *entries;
    size_t count, capacity;
} table;

/* The value for a key, which starts as NULL. The address is good until the table's next use. */
void **table_at(table *t, const void *key, size_t size);
static inline void **table_named(table *t, const char *name) {
    return table_at(t, name, strlen(name));
}

__attribute__((format(printf, 1, 2), returns_nonnull)) char *format(const char *pattern, ...);
char *copy_of(const char *bytes, size_t size);

static inline bool equal(const char *a, const char *b) { return strcmp(a, b) == 0; }
static inline bool starts_with(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0;
}
bool ends_with(const char *text, const char *suffix);

/* Prints "tenure-check: ..." on stderr, and returns false. */
__attribute__((format(printf, 1, 2))) bool complain(const char *pattern, ...);

/* `text` with each control character as '?', so that a name cannot break a line of output. */
const char *printable(const char *text);

#endif
