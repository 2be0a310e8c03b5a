/* The workloads' allocator interface on jemalloc, freeing through its faster, sized call. */
#ifndef BENCH_WITH_JEMALLOC_H
#define BENCH_WITH_JEMALLOC_H

#include <jemalloc/jemalloc.h>

#include "plain_memory.h"

#define MANUAL_FREE 1

#define START_ALLOCATOR() (void)0

#define TRY_NEW(m, type) malloc(sizeof(type))
#define try_new_table(m, count) calloc(count, sizeof(void *))
#define try_new_blob(m, length) blob_in(malloc(sizeof(blob) + (length)), length)
#define try_new_bytes(m, size) malloc(size)
#define try_new_slots(m, count) malloc((count) * sizeof(void *))
#define release(object, size) sdallocx(object, size, 0)
#define release_unsized free

#endif
