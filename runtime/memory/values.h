/* The encoding of values: which bits in a slot make a reference, and where its address is. */
#ifndef TN_VALUES_H
#define TN_VALUES_H

#include "runtime/os/messages.h"
#include "runtime/os/support.h"

typedef struct tn_encoding {
    tn_values rule;
    unsigned tag_shift;
    bool tagged;              /* false if slots hold only plain pointers */
    uintptr_t reference_bits; /* a tag that makes any address a reference */
} tn_encoding;

bool tn_encoding_init(tn_encoding *encoding, const tn_values *values, tn_error *error);

/* Whether the tag of `value` is that of a reference. It may still point outside the heap. */
TN_HOT bool tn_has_reference_tag(const tn_encoding *encoding, uintptr_t value) {
    const tn_values *rule = &encoding->rule;
    if (TN_LIKELY((value & rule->box_mask) == rule->box_bits &&
                  (rule->reference_tags >> ((value & rule->tag_mask) >> encoding->tag_shift) & 1)))
        return true;
    return rule->plain_pointers && !(value & ~rule->address_mask);
}

TN_HOT void *tn_address_in(const tn_encoding *encoding, uintptr_t value) {
    return (void *)(value & encoding->rule.address_mask);
}

/* The address that `value` refers to, in the heap or not; NULL for an immediate. */
TN_HOT void *tn_decode(const tn_encoding *encoding, uintptr_t value) {
    if (!encoding->tagged) return (void *)value;
    return tn_has_reference_tag(encoding, value) ? tn_address_in(encoding, value) : NULL;
}

/* A value that refers to `object`, for the library's own slots. */
static inline uintptr_t tn_encode(const tn_encoding *encoding, const void *object) {
    return (uintptr_t)object | encoding->reference_bits;
}

/* `value`, which refers to `from`, made to refer to `to` with the same tag. */
TN_HOT uintptr_t tn_retarget(uintptr_t value, const void *from, const void *to) {
    return value - (uintptr_t)from + (uintptr_t)to;
}

#endif
