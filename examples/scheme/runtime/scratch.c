/* A growing stack and an open-addressed table. */
#include "scratch.h"

#include <stdlib.h>

void stack_push(value_stack *stack, value item) {
    if (stack->count == stack->capacity) {
        size_t capacity = 2 * stack->capacity + 64;
        stack->items = allocated(realloc(stack->items, capacity * sizeof(value)));
        stack->capacity = capacity;
    }
    stack->items[stack->count++] = item;
}

static void grow_table(value_table *table) {
    value_table grown = {.capacity = table->capacity ? 2 * table->capacity : 32};
    grown.items = allocated(calloc(grown.capacity, sizeof *grown.items));
    for (size_t i = 0; i < table->capacity; i++)
        if (table->items[i].key) *table_at(&grown, table->items[i].key) = table->items[i].datum;
    free(table->items);
    *table = grown;
}

uintptr_t *table_at(value_table *table, value key) {
    if (2 * table->count >= table->capacity) grow_table(table);
    for (size_t place = key * 0x9e3779b97f4a7c15 >> 32;; place++) {
        struct table_item *item = &table->items[place & (table->capacity - 1)];
        if (!item->key) {
            item->key = key;
            table->count++;
        }
        if (item->key == key) return &item->datum;
    }
}

void table_clear(value_table *table) {
    free(table->items);
    *table = (value_table){0};
}
