/* Splitting and merging buddies. */
#include "collectors/marksweep/buddy.h"
#include "runtime/memory/occupancy.h"
#include "runtime/os/sanitizers.h"
#include <string.h>

/* The order of the second buddy in a block. Two words split into one and one in either system. */
TN_HOT unsigned second_order(const tn_buddy_pool *pool, unsigned order) {
    return (unsigned)tn_excess(order, pool->lag);
}

void tn_buddy_init(tn_buddy_pool *pool, tn_memory *memory, tn_fit fit) {
    *pool = (tn_buddy_pool){
        .memory = memory, .lag = fit == TN_FIT_FIBONACCI ? 2 : 1, .sizes = {TN_WORD}};
    for (unsigned order = 1; order < TN_BUDDY_ORDERS; order++) {
        pool->sizes[order] = pool->sizes[order - 1] + pool->sizes[second_order(pool, order)];
        if (pool->sizes[order] <= TN_REGION_SIZE) pool->largest_order = order;
    }
    for (size_t words = 0, order = 0; words <= TN_BUDDY_TABLED_WORDS; words++) {
        if (pool->sizes[order] < words * TN_WORD) order++;
        pool->orders[words] = (uint8_t)order;
    }
}

void tn_buddy_clear(tn_buddy_pool *pool) {
    pool->stocked = 0;
    memset(pool->free, 0, sizeof pool->free);
}

TN_HOT unsigned order_for(const tn_buddy_pool *pool, size_t size) {
    unsigned order = pool->orders[tn_min(size / TN_WORD, TN_BUDDY_TABLED_WORDS)];
    while (pool->sizes[order] < size) order++;
    return order;
}

TN_HOT void add_free(tn_buddy_pool *pool, uintptr_t start, unsigned order) {
    tn_buddy_block *block = (tn_buddy_block *)start;
    if (TN_UNLIKELY(pool->memory->sanitized)) tn_sanitizer_allow(block, sizeof *block);
    block->next = pool->free[order];
    pool->free[order] = block;
    pool->stocked |= 1U << order;
}

TN_HOT uintptr_t take_free(tn_buddy_pool *pool, unsigned order) {
    tn_buddy_block *block = pool->free[order];
    pool->free[order] = block->next;
    __builtin_prefetch(block->next, 1);
    pool->stocked ^= (uint32_t)!block->next << order;
    return (uintptr_t)block;
}

/* A sweep's place among the survivors of a region. */
typedef struct sweep {
    tn_buddy_pool *pool;
    const tn_region *region;
    uintptr_t start, end; /* of the next survivor; past the last, both are the region's end */
    size_t taken;         /* bytes of the blocks of those before it */
} sweep;

TN_HOT void find_next_survivor(sweep *self) {
    const tn_memory *memory = self->pool->memory;
    size_t end = tn_bit_at(memory, tn_region_end(self->region)),
           bit = tn_bit_next(memory->starts, tn_bit_at(memory, self->end), end);
    const void *object = (void *)(memory->base + (bit + 1) * TN_WORD);
    self->start = bit < end ? tn_object_start(object) : tn_region_end(self->region);
    self->end = bit < end ? tn_object_end(object) : self->start;
    __builtin_prefetch((void *)(self->end + 1024), 1);
}

/* Going from the top down merges all at once: a block without a survivor is free as a whole,
 * however it had been split, and no dead object is read. */
static void sweep_block(sweep *self, uintptr_t start, unsigned order) {
    tn_buddy_pool *pool = self->pool;
    while (self->start < start + pool->sizes[order]) {
        uintptr_t second = start + (order ? pool->sizes[order - 1] : 0);
        if (!order || (self->start < second && self->end > second)) {
            self->taken += pool->sizes[order];
            find_next_survivor(self);
            return;
        }
        sweep_block(self, start, order - 1);
        start = second;
        order = second_order(pool, order);
    }
    add_free(pool, start, order);
}

/* A region is one binary block. Its size is no Fibonacci number, so there it is a few blocks that
 * have no buddies, each the largest that still fits. */
static size_t add_region(tn_buddy_pool *pool, const tn_region *region) {
    sweep self = {.pool = pool, .region = region, .end = region->start};
    find_next_survivor(&self);
    unsigned order = pool->largest_order;
    for (uintptr_t start = region->start, end = tn_region_end(region); start < end;
         start += pool->sizes[order]) {
        while (start + pool->sizes[order] > end) order--;
        sweep_block(&self, start, order);
    }
    return self.taken;
}

size_t tn_buddy_sweep(tn_buddy_pool *pool, tn_region *region) {
    tn_region_adopt_marks(pool->memory, region);
    return add_region(pool, region);
}

bool tn_buddy_grow(tn_buddy_pool *pool) {
    tn_region *region = tn_region_acquire(pool->memory, TN_REGION_PACKED, 0);
    if (!region) return false;
    region->exact = true;
    add_region(pool, region);
    return true;
}

/* Splits the smallest free block that is big enough down to the `wanted` order. Returns 0 if there
 * is none. */
TN_HOT uintptr_t take_block(tn_buddy_pool *pool, unsigned wanted) {
    if (!(pool->stocked >> wanted)) return 0;
    unsigned order = wanted + (unsigned)__builtin_ctz(pool->stocked >> wanted);
    uintptr_t start = take_free(pool, order);
    while (order > wanted) {
        unsigned first = order - 1, second = second_order(pool, order);
        /* Of two unequal buddies, the smaller is split further if it will do. */
        if (second < first && second >= wanted) {
            add_free(pool, start, first);
            start += pool->sizes[first];
            order = second;
        } else {
            add_free(pool, start + pool->sizes[first], second);
            order = first;
        }
    }
    return start;
}

void *tn_buddy_allocate(tn_buddy_pool *pool, const tn_request *request, size_t *block_size) {
    tn_memory *memory = pool->memory;
    size_t alignment = tn_max(request->alignment, TN_WORD),
           prefix = tn_prefix_size(request->layout);
    unsigned order = order_for(pool, request->size + alignment - TN_WORD);
    uintptr_t block = take_block(pool, order);
    if (!block) return NULL;
    *block_size = pool->sizes[order];
    uintptr_t start = tn_round_up(block + prefix, alignment) - prefix;
    if (TN_UNLIKELY(memory->sanitized)) tn_sanitizer_allow((void *)start, request->size);
    void *object = tn_make_object(start, request);
    tn_bit_set(memory->starts, tn_bit_of(memory, object));
    return object;
}
