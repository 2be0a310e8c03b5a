/* What a workload needs from a memory manager, so that each workload is written once.
 *
 * The header that ALLOCATOR_HEADER names supplies these, at no cost over direct use:
 *   mutator                       one thread's handle on the manager
 *   OBJECT_TYPE, TRY_NEW          a struct's description and allocation; fields start undefined
 *   try_new_table                 an array of null references
 *   blob, try_new_blob, blob_*    pointer-free bytes that know their length
 *   try_new_bytes, try_new_slots  bytes, or an array of references, that start undefined
 *   ROOTS, INIT*, WRITE*          as the TN_ macros of those names
 *   MANUAL_FREE, release          whether the workload must free, and how
 *   release_unsized               the same for an object whose size it has not kept */
#ifndef BENCH_ALLOCATOR_H
#define BENCH_ALLOCATOR_H

#include <stdbool.h>
#include <stddef.h>

#include ALLOCATOR_HEADER

typedef struct allocator_options {
    bool conservative;
    bool odd_fixnums; /* a slot may hold an odd integer in place of a reference */
    bool private_frames;
    const char *stats_path;
} allocator_options;

/* Both print the reason when they fail. */
bool allocator_start(const allocator_options *options);
bool allocator_stop(void);

/* Returns NULL when memory runs out. */
mutator *mutator_attach(void);
void mutator_detach(mutator *m);

/* These go around a wait for another thread. */
void mutator_wait_begin(mutator *m);
void mutator_wait_end(mutator *m);

#endif
