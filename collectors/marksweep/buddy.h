/* The buddy systems, for TENURE_FIT=buddy and fibonacci.
 *
 * Blocks come in standard sizes, with a free list for each. A block of order k splits into two
 * buddies, of orders k - 1 and k - lag. A lag of 1 gives 1, 2, 4, 8... words, and a lag of 2 gives
 * 1, 2, 3, 5, 8... A request splits the smallest free block that is big enough, and a sweep merges
 * each freed block with its buddy if that is free too.
 *
 * Blocks need no tags. A region is always cut up in the same way, the larger buddy first, and an
 * object has the smallest block that contains it. */
#ifndef TN_BUDDY_H
#define TN_BUDDY_H

#include "common/spaces/large.h"

#define TN_BUDDY_ORDERS 21 /* the Fibonacci sizes that fit in a region */
#define TN_BUDDY_TABLED_WORDS 256

typedef struct tn_buddy_block {
    struct tn_buddy_block *next;
} tn_buddy_block;

typedef struct tn_buddy_pool {
    tn_memory *memory;
    unsigned lag, largest_order;
    uint32_t sizes[TN_BUDDY_ORDERS];           /* in bytes */
    uint8_t orders[TN_BUDDY_TABLED_WORDS + 1]; /* the lowest that holds so many words */
    uint32_t stocked;                          /* a bit for each order that has a free block */
    tn_buddy_block *free[TN_BUDDY_ORDERS];
} tn_buddy_pool;

void tn_buddy_init(tn_buddy_pool *pool, tn_memory *memory, tn_fit fit);
/* Forgets the free blocks, which the next sweep finds again. */
void tn_buddy_clear(tn_buddy_pool *pool);

/* Adds the free blocks of a region that has just been marked. Returns the bytes of the others. */
size_t tn_buddy_sweep(tn_buddy_pool *pool, tn_region *region);

/* Adds the blocks of a new region. Returns false if memory has run out. */
bool tn_buddy_grow(tn_buddy_pool *pool);

/* A zeroed object and the size of its block, or NULL if no free block is big enough. */
void *tn_buddy_allocate(tn_buddy_pool *pool, const tn_request *request, size_t *block_size);

#endif
