/* A chained hash table of nodes that the caller owns. Adding never fails: without memory to grow,
 * the chains get longer. */
#ifndef TN_TABLE_H
#define TN_TABLE_H

#include "runtime/memory/memory.h"

typedef struct tn_table_node {
    struct tn_table_node *next;
    uint64_t hash;
} tn_table_node;

/* All zeros is empty. */
typedef struct tn_table {
    tn_table_node **buckets; /* NULL while `only_bucket` is enough */
    size_t bucket_count;
    size_t count;
    tn_table_node *only_bucket;
} tn_table;

/* The head of the chain that holds every node with this hash, among others. */
static inline tn_table_node **tn_table_chain(tn_table *table, uint64_t hash) {
    return table->buckets ? &table->buckets[hash & (table->bucket_count - 1)] : &table->only_bucket;
}

void tn_table_add(tn_memory *memory, tn_table *table, tn_table_node *node);
void tn_table_remove(tn_memory *memory, tn_table *table, tn_table_node *node);
/* Removes the node that `link`, a part of a chain, points to. */
static inline void tn_table_unlink(tn_table *table, tn_table_node **link) {
    *link = (*link)->next;
    table->count--;
}
/* Empties the table, and returns its nodes as one chain. */
tn_table_node *tn_table_drain(tn_memory *memory, tn_table *table);

#endif
