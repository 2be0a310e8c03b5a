/* Objects that have whole pages to themselves. They never move. */
#ifndef TN_LARGE_H
#define TN_LARGE_H

#include "runtime/heap/collector.h"

/* The bytes that a request needs when it starts at an address with its alignment. */
static inline size_t tn_padded_size(const tn_request *request) {
    return request->size + tn_excess(request->alignment, tn_prefix_size(request->layout));
}

static inline size_t tn_large_size(const tn_request *request) {
    return tn_round_up(tn_padded_size(request), TN_PAGE);
}

/* Whether the request should be a large object. Under TENURE_STRESS so is a small one that cannot
 * move, while there is room, so that its memory can be protected when it dies. */
bool tn_wants_own_pages(const tn_heap *heap, const tn_request *request);

/* A zeroed object whose region has `flags`, or NULL. It needs no lock. */
void *tn_large_allocate(tn_memory *memory, const tn_request *request, unsigned flags);

/* Gives a large object room for `size` bytes in all, zeroed beyond its present end, if the pages
 * behind it are free. It keeps its pages when it shrinks, so it does not shrink by much. */
bool tn_large_resize(tn_memory *memory, void *object, size_t size);

#endif
