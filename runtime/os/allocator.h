/* The malloc behind a heap: a jemalloc arena of its own if the process has jemalloc, and libc's
 * otherwise. Weak symbols decide, so the library never forces jemalloc on its host. */
#ifndef TN_ALLOCATOR_H
#define TN_ALLOCATOR_H

#include "runtime/os/support.h"

/* A small value. Copies share the arena. */
typedef struct tn_allocator {
    int flags; /* for jemalloc's sized API; 0 means libc */
    unsigned arena;
    unsigned cache;
} tn_allocator;

tn_allocator tn_allocator_open(void);
void tn_allocator_close(tn_allocator allocator);
/* A faster copy for one thread at a time. Close it before its arena. */
tn_allocator tn_allocator_open_cached(tn_allocator shared);
void tn_allocator_close_cached(tn_allocator cached);

/* Uninitialised memory, or NULL. An `alignment` of 0 means 8 or more. */
void *tn_allocator_get(tn_allocator allocator, size_t size, size_t alignment);
void tn_allocator_put(tn_allocator allocator, void *block, size_t size, size_t alignment);
/* Returns freed memory to the OS. */
void tn_allocator_trim(tn_allocator allocator);

/* About what a block of `size` bytes takes, for counting against the cap. */
static inline size_t tn_allocator_footprint(tn_allocator allocator, size_t size) {
    if (!allocator.flags) return tn_max(32, tn_round_up(size + 8, 16));
    if (size <= 128) return tn_round_up(size, 16);
    /* jemalloc has four size classes per doubling. */
    return tn_round_up(size, (size_t)1 << (61 - __builtin_clzl(size - 1)));
}

#endif
