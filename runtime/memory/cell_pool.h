/* Cells of one size outside the heap, for handles and the like, which never move.
 *
 * Each thread has a cache of free cells, so that few calls share anything. A free cell's first word
 * is the address of the next, which is outside the heap and so never taken for a reference. */
#ifndef TN_CELL_POOL_H
#define TN_CELL_POOL_H

#include "runtime/memory/memory.h"

#define TN_CELL_BLOCK_ALIGNMENT 4096
/* With malloc's header, blocks then follow one another without a gap. */
#define TN_CELL_BLOCK_SIZE (TN_CELL_BLOCK_ALIGNMENT - 2 * TN_WORD)

typedef struct tn_cell_block {
    struct tn_cell_block *next;
    size_t free_count; /* only while the pool shrinks */
} tn_cell_block;

/* Its owner's lock guards it. */
typedef struct tn_cell_pool {
    size_t cell_size;
    size_t extra_size; /* of the owner's part of a block, between its header and its cells */
    bool is_external;  /* only a collection can free its cells */
    tn_cell_block *blocks;
    size_t block_count;
    tn_word *free;
    size_t free_count;
    size_t least_free; /* since it last shrank */
} tn_cell_pool;

/* All zeros is empty. */
typedef struct tn_cell_cache {
    tn_cell_pool *pool;
    tn_word *first, *last;
    size_t count;
} tn_cell_cache;

static inline size_t tn_cells_per_block(const tn_cell_pool *pool) {
    return (TN_CELL_BLOCK_SIZE - sizeof(tn_cell_block) - pool->extra_size) / pool->cell_size;
}
static inline tn_word *tn_first_cell(const tn_cell_pool *pool, const tn_cell_block *block) {
    return (tn_word *)((uintptr_t)(block + 1) + pool->extra_size);
}
static inline tn_cell_block *tn_block_of_cell(const void *cell) {
    return (tn_cell_block *)tn_round_down((uintptr_t)cell, TN_CELL_BLOCK_ALIGNMENT);
}

/* NULL if the cache is empty. */
TN_HOT void *tn_cell_from_cache(tn_cell_cache *cache) {
    tn_word *cell = cache->first;
    if (!cell) return NULL;
    cache->first = (tn_word *)TN_LOAD(*cell);
    cache->count--;
    return cell;
}

/* Returns whether the cache should now be handed back. */
TN_HOT bool tn_cell_to_cache(tn_cell_pool *pool, tn_cell_cache *cache, void *cell) {
    TN_STORE(*(tn_word *)cell, (uintptr_t)cache->first);
    if (!cache->first) cache->last = cell;
    cache->first = cell;
    cache->pool = pool;
    return ++cache->count * pool->cell_size > 16 * TN_CELL_BLOCK_SIZE;
}

/* The rest need the lock. */
/* Gives an empty cache some cells, from a new zeroed block if need be. False without memory. */
bool tn_cells_refill(tn_memory *memory, tn_cell_pool *pool, tn_cell_cache *cache);
void tn_cells_hand_back(tn_cell_cache *cache);

/* Whether enough cells have become free to make tn_cell_pool_shrink worth its pass over them. */
bool tn_cell_pool_is_mostly_free(const tn_cell_pool *pool);
/* With all caches handed back: frees the blocks that are unused. */
void tn_cell_pool_shrink(tn_memory *memory, tn_cell_pool *pool);
void tn_cell_pool_destroy(tn_memory *memory, tn_cell_pool *pool);

#endif
