/* Allocating large objects. */
#include "common/spaces/large.h"
#include "runtime/memory/occupancy.h"
#include "runtime/memory/pages.h"
#include "runtime/os/sanitizers.h"
#include <string.h>

/* Each may be a mapping of its own, and the kernel allows a process about 65,000. */
#define MOST_ISOLATED_BYTES (16384 * TN_REGION_SIZE)
/* A program that has left this much of a buffer blank is likely to have left the rest untouched. */
#define LONG_BLANK TN_MIB

static bool isolates(const tn_memory *memory) {
    return memory->protect_vacated &&
           tn_regions_used(memory) <
               tn_min(MOST_ISOLATED_BYTES, tn_min(memory->cap, memory->size) / 4);
}

bool tn_wants_own_pages(const tn_heap *heap, const tn_request *request) {
    return tn_padded_size(request) > TN_SMALL_MAX || isolates(&heap->memory);
}

static bool is_blank(const tn_word *page) {
    return !*page && memcmp(page, page + 1, TN_PAGE - TN_WORD) == 0;
}

/* Writing to a page would make it resident, so a long stretch is read first. */
static void zero_used_pages(const tn_memory *memory, uintptr_t start, uintptr_t end) {
    if (end - start < LONG_BLANK || memory->sanitized) {
        memset((void *)start, 0, end - start);
        return;
    }
    uintptr_t last_tract = tn_round_down(end, TN_TRACT_SIZE);
    for (uintptr_t blank_since = start; start < end; start += TN_PAGE) {
        if (start % TN_TRACT_SIZE == 0 && start - blank_since >= LONG_BLANK && start < last_tract &&
            tn_os_discard((void *)start, last_tract - start) && (start = last_tract) == end)
            return;
        if (is_blank((const tn_word *)start)) continue;
        memset((void *)start, 0, TN_PAGE);
        blank_since = start + TN_PAGE;
    }
}

static void zero(const tn_memory *memory, uintptr_t start, uintptr_t end) {
    while (start < end) {
        bool zeroed = tn_region_at(memory, start)->zeroed;
        uintptr_t next = start;
        while (next < end && tn_region_at(memory, next)->zeroed == zeroed)
            next = tn_min(tn_round_down(next, TN_REGION_SIZE) + TN_REGION_SIZE, end);
        if (!zeroed) zero_used_pages(memory, start, next);
        start = next;
    }
}

void *tn_large_allocate(tn_memory *memory, const tn_request *request, unsigned flags) {
    size_t size = tn_padded_size(request);
    tn_region *large =
        tn_large_acquire(memory, size, size <= TN_SMALL_MAX || isolates(memory), flags);
    if (!large) return NULL;
    /* From the start of a page, which suits the search for blank ones. */
    size_t skipped =
        request->unzeroed < size ? tn_round_down(request->unzeroed, TN_PAGE) : SIZE_MAX;
    if (skipped < size) zero(memory, large->start + skipped, large->start + tn_large_size(request));
    void *object =
        tn_object_format(large->start + size - request->size, request->layout, request->length);
    *tn_header_of(object) |= TN_PINNED;
    tn_bit_set(memory->starts, tn_bit_of(memory, object));
    return object;
}

bool tn_large_resize(tn_memory *memory, void *object, size_t size) {
    tn_region *large = tn_region_of(memory, object);
    uintptr_t end = tn_object_end(object), new_end = tn_object_start(object) + size,
              pages_end = large->start + large->bytes;
    /* The barrier's records of the slots that an old object gives up would outlive them. */
    if (new_end < end)
        return size >= large->bytes / 2 &&
               !(tn_header(object) & TN_WATCHED && tn_layout_has_slots(tn_layout_of(object)));
    if (new_end > pages_end && !tn_large_extend(memory, large, new_end - large->start))
        return false;
    if (memory->sanitized) tn_sanitizer_allow((void *)end, new_end - end);
    memset((void *)end, 0, tn_min(new_end, pages_end) - end);
    zero(memory, pages_end, large->start + large->bytes);
    return true;
}
