/* Memory for the collector's own tables, counted against the cap. Any thread may call these. */
#ifndef TN_SIDE_H
#define TN_SIDE_H

#include "runtime/memory/memory.h"

/* Zeroed memory, or NULL. */
void *tn_side_alloc(tn_memory *memory, size_t size);
/* Zeroed memory for what the embedder asks for, or NULL. It leaves collections some to work with.
 */
void *tn_side_alloc_lasting(tn_memory *memory, size_t size);
void *tn_side_alloc_aligned(tn_memory *memory, size_t size, size_t alignment);
/* Uninitialised memory for work lists and buffers, which can do without; or NULL. */
void *tn_side_alloc_optional(tn_memory *memory, size_t size);
/* Uninitialised memory, or NULL. */
void *tn_side_alloc_raw(tn_memory *memory, size_t size);
/* Accepts NULL. */
void tn_side_free(tn_memory *memory, void *block, size_t size);
void tn_side_free_aligned(tn_memory *memory, void *block, size_t size, size_t alignment);
/* In a pause: has the allocator return its free pages, if the tables have shrunk by much. */
void tn_side_trim(tn_memory *memory);

#endif
