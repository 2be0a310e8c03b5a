/* The hash table behind pins, finalizers and waiting ephemerons. */
#include "runtime/services/table.h"
#include "runtime/memory/side.h"

#define FIRST_GROWTH 8

tn_table_node *tn_table_drain(tn_memory *memory, tn_table *table) {
    tn_table_node *all = table->only_bucket;
    for (size_t i = 0; i < table->bucket_count; i++) {
        for (tn_table_node *node = table->buckets[i], *next; node; node = next) {
            next = node->next;
            node->next = all;
            all = node;
        }
    }
    tn_side_free(memory, table->buckets, table->bucket_count * sizeof(tn_table_node *));
    *table = (tn_table){0};
    return all;
}

static void insert(tn_table *table, tn_table_node *node) {
    tn_table_node **chain = tn_table_chain(table, node->hash);
    node->next = *chain;
    *chain = node;
    table->count++;
}

static void resize(tn_memory *memory, tn_table *table) {
    size_t bucket_count = table->count * 2;
    tn_table_node **buckets = tn_side_alloc(memory, bucket_count * sizeof(tn_table_node *));
    if (!buckets) return;
    tn_table_node *node = tn_table_drain(memory, table);
    *table = (tn_table){.buckets = buckets, .bucket_count = bucket_count};
    for (tn_table_node *next; node; node = next) {
        next = node->next;
        insert(table, node);
    }
}

void tn_table_add(tn_memory *memory, tn_table *table, tn_table_node *node) {
    size_t count = table->count;
    if (count >= tn_max(table->bucket_count, FIRST_GROWTH) && !(count & (count - 1)))
        resize(memory, table);
    insert(table, node);
}

void tn_table_remove(tn_memory *memory, tn_table *table, tn_table_node *node) {
    tn_table_node **link = tn_table_chain(table, node->hash);
    while (*link != node) link = &(*link)->next;
    tn_table_unlink(table, link);
    size_t count = table->count;
    if (count >= FIRST_GROWTH && count <= table->bucket_count / 8 && !(count & (count - 1)))
        resize(memory, table);
}
