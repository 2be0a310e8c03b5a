/* Making and comparing objects. Every function that makes one may collect, and fails if the heap
 * is full. It roots the values that it is passed; the caller roots whatever else it still needs. */
#ifndef SCHEME_OBJECTS_H
#define SCHEME_OBJECTS_H

#include "machine.h"

value cons(value first, value rest);
value make_flonum(double number);

/* A zeroed string, vector or bytevector. A vector must be filled before a program sees it. */
INLINE value make_sequence(const tn_layout *layout, size_t length) {
    return (value)allocated(tn_new_array(mutator, layout, length));
}

/* `items` must be roots. */
value make_list(const value *items, size_t count);
value list_to_vector(value list);

/* A list that grows at its end. Root both fields while it does. */
typedef struct list_builder {
    value head, last;
} list_builder;
#define EMPTY_LIST_BUILDER {NIL, NIL}
void list_add(list_builder *list, value item);
/* Makes `tail` the end of the list, and returns the whole. Never collects. */
value list_finish(list_builder *list, value tail);

/* The number of pairs in `list`, or -1 if they form a cycle. `end` gets what follows them. */
intptr_t count_pairs(value list, value *end);
/* The length of a proper list, or -1. */
intptr_t list_length(value list);

/* The one symbol with this name. `name` must not lie in the heap. */
value intern(const char *name, size_t size);

INLINE bool is_eqv(value a, value b) {
    return a == b || (is_flonum(b) && is_flonum(a) && !__builtin_memcmp((void *)a, (void *)b, 8));
}
/* Never collects, and copes with cycles and with any depth. */
bool is_equal(value a, value b);

#endif
