/* The fast paths as data, for compilers that emit machine code. They are the same in every mode.
 *
 *   allocate  object = cursor + header_size (array_header_size with a tail)
 *             end = object + the payload's size, rounded up to object_alignment
 *             if length > inline_length_max or end > limit: call allocate
 *             else: cursor = end; store the layout's address at object + header_offset;
 *                   with a tail, store (length << length_shift | length_tag) at
 *                   object + length_offset; zero or initialise the payload
 *   store     if the byte at object + header_offset has a bit of barrier_mask,
 *             and the byte at object + exempt_offset has no bit of exempt_mask,
 *             and filter[(value - filter_base) >> filter_shift & filter_mask] has a bit of
 *             filter_bits: call write
 *             else: a plain store of all 8 bytes at once
 *   poll      if limit < cursor: call safepoint
 *
 * Comparisons are unsigned. Load `limit` afresh each time, since other threads write it. The
 * thread's three filter fields change only in calls that may collect. The last two tests of a store
 * just save calls, and code may leave either out. */
#ifndef TENURE_JIT_H
#define TENURE_JIT_H

#include "layout.h"

/** Offsets are in bytes. Later versions may add fields at the end. */
typedef struct tn_jit_info {
    ptrdiff_t cursor_offset; /* in tn_thread */
    ptrdiff_t limit_offset;
    ptrdiff_t roots_offset;
    ptrdiff_t header_offset; /* from an object's address */
    ptrdiff_t length_offset;
    size_t header_size;
    size_t array_header_size;
    size_t object_alignment;
    size_t inline_length_max;
    uintptr_t length_shift;
    uintptr_t length_tag;
    uintptr_t layout_mask; /* header & layout_mask is the layout's address */
    uintptr_t barrier_mask;
    void *(*allocate)(tn_thread *t, const tn_layout *layout, size_t length); /* may collect */
    void (*write)(tn_thread *t, void *object, void *slot, uintptr_t value);  /* does the store */
    void (*safepoint)(tn_thread *t);                                         /* may collect */
    ptrdiff_t exempt_offset; /* from an object's address */
    uintptr_t exempt_mask;
    ptrdiff_t filter_offset; /* from the tn_thread: a pointer to bytes, and two words */
    ptrdiff_t filter_base_offset;
    ptrdiff_t filter_mask_offset;
    uintptr_t filter_shift;
    uintptr_t filter_bits;
} tn_jit_info;

/** The description, which never changes while the library is loaded. Any thread may call it. */
TN_API_ const tn_jit_info *tn_jit_describe(void);

#endif
