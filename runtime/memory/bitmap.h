/* Arrays of bits. */
#ifndef TN_BITMAP_H
#define TN_BITMAP_H

#include "runtime/os/support.h"

#define TN_NO_BIT SIZE_MAX

TN_HOT uint64_t tn_bit_mask(size_t bit) { return (uint64_t)1 << (bit % 64); }
TN_HOT bool tn_bit_test(const uint64_t *bits, size_t bit) {
    return bits[bit / 64] & tn_bit_mask(bit);
}
TN_HOT void tn_bit_set(uint64_t *bits, size_t bit) { bits[bit / 64] |= tn_bit_mask(bit); }
TN_HOT void tn_bit_clear(uint64_t *bits, size_t bit) { bits[bit / 64] &= ~tn_bit_mask(bit); }

/* The first set bit in [from, end), or `end`. */
static inline size_t tn_bit_next(const uint64_t *bits, size_t from, size_t end) {
    if (from >= end) return end;
    size_t index = from / 64;
    uint64_t word = bits[index] & -tn_bit_mask(from);
    while (!word) {
        if (++index * 64 >= end) return end;
        word = bits[index];
    }
    return tn_min(index * 64 + (size_t)__builtin_ctzl(word), end);
}

/* The last set bit in [first, last], or TN_NO_BIT. `first` is a multiple of 64. */
static inline size_t tn_bit_previous(const uint64_t *bits, size_t first, size_t last) {
    size_t index = last / 64;
    uint64_t word = bits[index] & (tn_bit_mask(last) * 2 - 1);
    while (!word) {
        if (index * 64 == first) return TN_NO_BIT;
        word = bits[--index];
    }
    return index * 64 + 63 - (size_t)__builtin_clzl(word);
}

#endif
