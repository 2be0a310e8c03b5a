/* Checking an embedder's description of its values. */
#include "runtime/memory/values.h"

/* Every address of a user-space object fits in these bits. */
#define ADDRESS_BITS ((uintptr_t)0x00007ffffffffff8)

bool tn_encoding_init(tn_encoding *encoding, const tn_values *values, tn_error *error) {
    if (!(values->address_mask | values->box_mask | values->box_bits | values->tag_mask |
          values->reference_tags)) {
        *encoding = (tn_encoding){.rule = {.address_mask = UINTPTR_MAX, .reference_tags = 1}};
        return true;
    }
    unsigned shift = values->tag_mask ? (unsigned)__builtin_ctzl(values->tag_mask) : 0;
    uint64_t last_tag = values->tag_mask >> shift;
    if ((values->address_mask & ADDRESS_BITS) != ADDRESS_BITS)
        return tn_fail(
            error,
            "options.values: the address must keep bits 3 to 46; a low tag has at most 3 bits");
    if (values->address_mask & (values->box_mask | values->tag_mask))
        return tn_fail(error, "options.values: address_mask overlaps box_mask or tag_mask");
    if (values->box_bits & ~values->box_mask || values->box_mask & values->tag_mask)
        return tn_fail(error, "options.values: box_mask must cover box_bits, and not tag_mask");
    if (last_tag > 63 || last_tag & (last_tag + 1))
        return tn_fail(error, "options.values: tag_mask must be at most 6 adjacent bits");
    if (!values->reference_tags || values->reference_tags >> last_tag > 1)
        return tn_fail(error,
                       "options.values: reference_tags must name at least one tag, each at most %u",
                       (unsigned)last_tag);
    uintptr_t first_tag = (uintptr_t)__builtin_ctzl(values->reference_tags) << shift;
    *encoding = (tn_encoding){*values, shift, true, values->box_bits | first_tag};
    return true;
}
