/* Working storage outside the heap, for walks over objects. Tenure does not see the values in it,
 * so they are good only until the next call that may collect.
 *
 * Owners keep these in static variables, so that a failure's longjmp leaks nothing. */
#ifndef SCHEME_SCRATCH_H
#define SCHEME_SCRATCH_H

#include "machine.h"

typedef struct value_stack {
    value *items;
    size_t count, capacity;
} value_stack;

void stack_push(value_stack *stack, value item);
INLINE value stack_pop(value_stack *stack) { return stack->items[--stack->count]; }

/* A hash table keyed by a value's bits. */
typedef struct value_table {
    struct table_item {
        value key;
        uintptr_t datum;
    } *items;
    size_t count, capacity;
} value_table;

/* The datum of `key`, which is 0 at first. The pointer is good until the next call. */
uintptr_t *table_at(value_table *table, value key);
void table_clear(value_table *table);

#endif
