/* Allocating large objects. */
#include "common/spaces/large.h"
#include "runtime/memory/regions.h"
#include <string.h>

/* Each may be a mapping of its own, and the kernel allows a process about 65,000. */
#define MOST_ISOLATED_BYTES (16384 * TN_REGION_SIZE)

bool tn_wants_own_regions(const tn_heap *heap, const tn_request *request) {
    const tn_memory *memory = &heap->memory;
    return tn_padded_size(request) > TN_SMALL_MAX ||
           (memory->protect_vacated &&
            tn_regions_used(memory) <
                tn_min(MOST_ISOLATED_BYTES, tn_min(memory->cap, memory->size) / 4));
}

void *tn_large_allocate(tn_memory *memory, const tn_request *request, unsigned flags) {
    size_t size = tn_padded_size(request), count = tn_large_size(request) >> TN_REGION_SHIFT;
    tn_region *region = tn_regions_acquire(memory, count, TN_REGION_LARGE, flags);
    if (!region) return NULL;
    uintptr_t start = tn_region_start(memory, region);
    for (size_t i = 0, done = 0; i < count && !request->unzeroed; i++, done += TN_REGION_SIZE)
        if (!region[i].zeroed) memset((char *)start + done, 0, tn_min(size - done, TN_REGION_SIZE));
    void *object = tn_object_format(start + size - request->size, request->layout, request->length);
    *tn_header_of(object) |= TN_PINNED;
    tn_bit_set(memory->starts, tn_bit_of(memory, object));
    region->exact = true;
    return object;
}
