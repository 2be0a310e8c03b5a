/* Moving cells between a pool and the threads' caches. */
#include "runtime/memory/cell_pool.h"

#include "runtime/memory/side.h"

#define CELLS_PER_REFILL 256
#define BLOCKS_WORTH_FREEING 16

static bool add_block(tn_memory *memory, tn_cell_pool *pool, tn_cell_cache *cache) {
    tn_cell_block *block =
        tn_side_alloc_aligned(memory, TN_CELL_BLOCK_SIZE, TN_CELL_BLOCK_ALIGNMENT);
    if (!block) return false;
    block->next = pool->blocks;
    pool->blocks = block;
    pool->block_count++;
    for (size_t i = tn_cells_per_block(pool); i-- > 0;)
        tn_cell_to_cache(pool, cache, (char *)tn_first_cell(pool, block) + i * pool->cell_size);
    return true;
}

bool tn_cells_refill(tn_memory *memory, tn_cell_pool *pool, tn_cell_cache *cache) {
    if (!pool->free) return add_block(memory, pool, cache);
    *cache =
        (tn_cell_cache){pool, pool->free, pool->free, tn_min(pool->free_count, CELLS_PER_REFILL)};
    for (size_t i = 1; i < cache->count; i++) cache->last = (tn_word *)TN_LOAD(*cache->last);
    pool->free = (tn_word *)TN_LOAD(*cache->last);
    TN_STORE(*cache->last, 0);
    pool->free_count -= cache->count;
    pool->least_free = tn_min(pool->least_free, pool->free_count);
    return true;
}

void tn_cells_hand_back(tn_cell_cache *cache) {
    if (!cache->first) return;
    TN_STORE(*cache->last, (uintptr_t)cache->pool->free);
    cache->pool->free = cache->first;
    cache->pool->free_count += cache->count;
    *cache = (tn_cell_cache){0};
}

bool tn_cell_pool_is_mostly_free(const tn_cell_pool *pool) {
    size_t blocks = (pool->free_count - pool->least_free) / tn_cells_per_block(pool);
    return blocks >= BLOCKS_WORTH_FREEING && blocks >= pool->block_count / 2;
}

static void free_block(tn_memory *memory, tn_cell_block *block) {
    tn_side_free_aligned(memory, block, TN_CELL_BLOCK_SIZE, TN_CELL_BLOCK_ALIGNMENT);
}

void tn_cell_pool_shrink(tn_memory *memory, tn_cell_pool *pool) {
    size_t all = tn_cells_per_block(pool);
    for (tn_word *cell = pool->free; cell; cell = (tn_word *)*cell)
        tn_block_of_cell(cell)->free_count++;
    for (tn_word *link = (tn_word *)&pool->free, *cell; (cell = (tn_word *)*link);) {
        if (tn_block_of_cell(cell)->free_count == all)
            *link = *cell;
        else
            link = cell;
    }
    for (tn_cell_block **link = &pool->blocks, *block; (block = *link);) {
        if (block->free_count == all) {
            *link = block->next;
            pool->block_count--;
            pool->free_count -= all;
            free_block(memory, block);
            continue;
        }
        if (block->free_count) block->free_count = 0; /* a full one may be a shared page */
        link = &block->next;
    }
    pool->least_free = pool->free_count;
}

void tn_cell_pool_destroy(tn_memory *memory, tn_cell_pool *pool) {
    for (tn_cell_block *block; (block = pool->blocks); free_block(memory, block))
        pool->blocks = block->next;
}
