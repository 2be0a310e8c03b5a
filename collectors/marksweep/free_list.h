/* Free lists of blocks of any size, for TENURE_FIT=first and best.
 *
 * Allocation splits a block, and a sweep coalesces: each stretch between two marked objects becomes
 * one block, however many dead objects and free blocks it was. */
#ifndef TN_FREE_LIST_H
#define TN_FREE_LIST_H

#include "common/spaces/large.h"

typedef struct tn_free_block {
    struct tn_free_block *next;
    size_t size;
} tn_free_block;

/* One bin for each size, in words, up to a region. */
#define TN_BINS (TN_REGION_SIZE / TN_WORD + 64)

typedef struct tn_free_list {
    tn_memory *memory;
    /* First fit: one list in address order, and where the last search ended. */
    tn_free_block *first, **last, **rover;
    size_t none_as_large; /* a search has failed for this size */
    /* Best fit: the blocks by exact size, and which bins have any. NULL for first fit. */
    struct tn_bins {
        uint64_t filled_words[TN_BINS / 64 / 64 + 1];
        uint64_t filled[TN_BINS / 64];
        tn_free_block *blocks[TN_BINS];
    } *bins;
} tn_free_list;

bool tn_free_list_init(tn_free_list *list, tn_memory *memory, tn_fit fit);
void tn_free_list_destroy(tn_free_list *list);
void tn_free_list_clear(tn_free_list *list);

/* Adds the gaps of a region that has just been marked. Regions come in address order. */
void tn_free_list_sweep(tn_free_list *list, tn_region *region);

/* A zeroed object, from a new region if no block will do; or NULL. */
void *tn_free_list_allocate(tn_free_list *list, const tn_request *request);

#endif
