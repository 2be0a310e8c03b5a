/* First fit with a roving pointer, and best fit. */
#include "collectors/marksweep/free_list.h"
#include "runtime/memory/occupancy.h"
#include "runtime/memory/side.h"
#include "runtime/os/sanitizers.h"
#include <string.h>

bool tn_free_list_init(tn_free_list *list, tn_memory *memory, tn_fit fit) {
    list->memory = memory;
    if (fit == TN_FIT_BEST && !(list->bins = tn_side_alloc_raw(memory, sizeof *list->bins)))
        return false;
    tn_free_list_clear(list);
    return true;
}

void tn_free_list_destroy(tn_free_list *list) {
    tn_side_free(list->memory, list->bins, sizeof *list->bins);
}

void tn_free_list_clear(tn_free_list *list) {
    list->first = NULL;
    list->last = list->rover = &list->first;
    list->none_as_large = SIZE_MAX;
    if (list->bins) memset(list->bins, 0, offsetof(struct tn_bins, blocks));
}

static void add_to_bin(struct tn_bins *bins, tn_free_block *block) {
    size_t bin = block->size / TN_WORD;
    block->next = tn_bit_test(bins->filled, bin) ? bins->blocks[bin] : NULL;
    bins->blocks[bin] = block;
    tn_bit_set(bins->filled, bin);
    tn_bit_set(bins->filled_words, bin / 64);
}

/* A scrap too small for a block is lost until a neighbour dies. `link` is its place for first fit.
 */
static void add_block(tn_free_list *list, tn_free_block **link, uintptr_t start, size_t size) {
    if (size < sizeof(tn_free_block)) return;
    tn_free_block *block = (tn_free_block *)start;
    if (list->memory->sanitized) tn_sanitizer_allow(block, sizeof *block);
    block->size = size;
    if (list->bins) {
        add_to_bin(list->bins, block);
        return;
    }
    block->next = *link;
    *link = block;
    if (!block->next) list->last = &block->next;
}

void tn_free_list_sweep(tn_free_list *list, tn_region *region) {
    tn_memory *memory = list->memory;
    uintptr_t gap = region->start;
    tn_region_adopt_marks(memory, region);
    TN_FOR_EACH_IN_REGION (object, memory, region) {
        add_block(list, list->last, gap, tn_object_start(object) - gap);
        gap = tn_object_end(object);
    }
    add_block(list, list->last, gap, tn_region_end(region) - gap);
}

/* The first block that is large enough, from the rover round to the rover. */
static tn_free_block *take_first_fit(tn_free_list *list, size_t size) {
    tn_free_block **link = list->rover;
    /* Since that search only the rest of a new region has been added, at the rover. */
    if (size >= list->none_as_large && (!*link || (*link)->size < size)) return NULL;
    while (!*link || (*link)->size < size) {
        link = *link ? &(*link)->next : &list->first;
        if (link != list->rover) continue;
        list->none_as_large = size;
        return NULL;
    }
    tn_free_block *block = *link;
    *link = block->next;
    if (!*link) list->last = link;
    list->rover = link;
    return block;
}

/* The smallest block that is large enough. */
static tn_free_block *take_best_fit(struct tn_bins *bins, size_t size) {
    size_t word = size / TN_WORD / 64,
           bin = tn_bit_next(bins->filled, size / TN_WORD, (word + 1) * 64);
    if (bin / 64 != word) {
        word = tn_bit_next(bins->filled_words, word + 1, TN_BINS / 64);
        if (word == TN_BINS / 64) return NULL;
        bin = tn_bit_next(bins->filled, word * 64, TN_BINS);
    }
    tn_free_block *block = bins->blocks[bin];
    bins->blocks[bin] = block->next;
    if (!block->next) tn_bit_clear(bins->filled, bin);
    if (!bins->filled[word]) tn_bit_clear(bins->filled_words, word);
    return block;
}

static tn_free_block *take_new_region(tn_free_list *list) {
    tn_region *region = tn_region_acquire(list->memory, TN_REGION_PACKED, 0);
    if (!region) return NULL;
    region->exact = true;
    tn_free_block *block = (tn_free_block *)region->start;
    block->size = TN_REGION_SIZE;
    return block;
}

void *tn_free_list_allocate(tn_free_list *list, const tn_request *request) {
    size_t needed = request->size + tn_excess(request->alignment, TN_WORD),
           prefix = tn_prefix_size(request->layout);
    tn_free_block *block =
        list->bins ? take_best_fit(list->bins, needed) : take_first_fit(list, needed);
    if (!block && tn_may_take_region(list->memory, request)) block = take_new_region(list);
    if (!block) return NULL;
    uintptr_t block_end = (uintptr_t)block + block->size;
    uintptr_t start =
        tn_round_up((uintptr_t)block + prefix, tn_max(request->alignment, TN_WORD)) - prefix;
    add_block(list, list->rover, start + request->size, block_end - start - request->size);
    if (list->memory->sanitized) tn_sanitizer_allow((void *)start, request->size);
    memset((void *)start, 0, request->size);
    void *object = tn_object_format(start, request->layout, request->length);
    tn_bit_set(list->memory->starts, tn_bit_of(list->memory, object));
    return object;
}
