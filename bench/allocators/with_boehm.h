/* The workloads' allocator interface on the Boehm-Demers-Weiser collector. */
#ifndef BENCH_WITH_BOEHM_H
#define BENCH_WITH_BOEHM_H

#define GC_THREADS /* also redirects pthread_create and pthread_join */
#include <gc.h>

#include "plain_memory.h"

#define MANUAL_FREE 0

/* Parallel marking is otherwise off until the program starts a thread of its own. */
#define START_ALLOCATOR()        \
    do {                         \
        GC_INIT();               \
        GC_start_mark_threads(); \
    } while (0)

#define TRY_NEW(m, type) GC_MALLOC(sizeof(type))
#define try_new_table(m, count) GC_MALLOC((count) * sizeof(void *))
#define try_new_blob(m, length) blob_in(GC_MALLOC_ATOMIC(sizeof(blob) + (length)), length)
#define try_new_bytes(m, size) GC_MALLOC_ATOMIC(size)
#define try_new_slots try_new_table
#define release(object, size) ((void)(object), (void)(size))
#define release_unsized(object) (void)(object)

#endif
