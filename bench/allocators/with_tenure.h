/* The workloads' allocator interface on Tenure. With CONSERVATIVE, nothing is rooted. */
#ifndef BENCH_WITH_TENURE_H
#define BENCH_WITH_TENURE_H

#include <tenure.h>

#define TENURE_OPTIONS 1
#define MANUAL_FREE 0

typedef tn_thread mutator;
typedef struct blob blob;

#define OBJECT_TYPE(type, ...) TN_STRUCT(type##_layout, type, __VA_ARGS__)
#define TRY_NEW(m, type) tn_new(m, &type##_layout)
#define INIT TN_INIT
#define INIT_AT TN_INIT_AT
#define WRITE TN_WRITE
#define WRITE_AT TN_WRITE_AT
#ifdef CONSERVATIVE
#define ROOTS(m, ...) (void)0
#else
#define ROOTS TN_ROOTS
#endif

#define release(object, size) ((void)(object), (void)(size))
#define release_unsized(object) (void)(object)

/* A macro, so that a program that does not use it builds against 1.0, which lacks the call. */
#define try_new_bytes tn_new_bytes_uninit

static inline void **try_new_table(mutator *m, size_t count) { return tn_new_refs(m, count); }
static inline blob *try_new_blob(mutator *m, size_t length) { return tn_new_bytes(m, length); }
static inline void **try_new_slots(mutator *m, size_t count) { return tn_new_refs(m, count); }
static inline size_t blob_length(const blob *b) { return tn_length(b); }
static inline unsigned char *blob_bytes(blob *b) { return (unsigned char *)b; }

#endif
