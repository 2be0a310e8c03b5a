/* The inline paths of the public headers, described as data. */
#include "runtime/heap/heap.h"

#define EXEMPT_BYTE (__builtin_ctzl(TN_HEADER_EXEMPT_) / 8)

const tn_jit_info *tn_jit_describe(void) {
    static const tn_jit_info info = {
        .cursor_offset = offsetof(tn_thread, cursor),
        .limit_offset = offsetof(tn_thread, limit),
        .roots_offset = offsetof(tn_thread, roots),
        .header_offset = -(ptrdiff_t)TN_WORD,
        .length_offset = -2 * (ptrdiff_t)TN_WORD,
        .header_size = TN_WORD,
        .array_header_size = 2 * TN_WORD,
        .object_alignment = TN_WORD,
        .inline_length_max = TN_INLINE_LENGTH_MAX_,
        .length_shift = TN_LENGTH_SHIFT_,
        .length_tag = TN_LENGTH_TAG_,
        .layout_mask = TN_HEADER_LAYOUT_,
        .barrier_mask = TN_HEADER_WATCHED_,
        .allocate = tn_new_slow,
        .write = tn_write_slow,
        .safepoint = tn_safepoint_slow,
        .exempt_offset = EXEMPT_BYTE - (ptrdiff_t)TN_WORD,
        .exempt_mask = TN_HEADER_EXEMPT_ >> 8 * EXEMPT_BYTE,
        .filter_offset = offsetof(tn_mutator, filter.flags),
        .filter_base_offset = offsetof(tn_mutator, filter.base),
        .filter_mask_offset = offsetof(tn_mutator, filter.mask),
        .filter_shift = TN_FILTER_SHIFT_,
        .filter_bits = TN_FILTER_BITS_,
    };
    return &info;
}
