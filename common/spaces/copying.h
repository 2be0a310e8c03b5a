/* What every copying collection does to one object or one region.
 *
 * An object of a condemned region is either copied, leaving a forwarding pointer, or kept in place:
 * when it is pinned, large, ambiguously referenced, or there is no memory to copy it to. So copying
 * cannot fail. */
#ifndef TN_COPYING_H
#define TN_COPYING_H

#include "common/spaces/holes.h"
#include "runtime/memory/grey_set.h"
#include "runtime/memory/region_objects.h"
#include "runtime/services/weak.h"
#include <string.h>

/* A region, or a hole in one, that copies are being packed into. */
typedef struct tn_destination {
    uintptr_t cursor, limit;
    uintptr_t header_bits; /* set in each copy */
    unsigned flags;        /* of its regions */
    tn_region *region;     /* NULL in a hole */
    uintptr_t counted;     /* `bytes` covers the region up to here */
    size_t bytes, bytes_in_holes;
    tn_holes *holes; /* NULL if it uses none */
    tn_hole_finder *finder;
} tn_destination;

/* Continues in a new region. Returns false, changing nothing, if there is none. */
bool tn_destination_extend(tn_memory *memory, tn_destination *to);
/* Continues in a hole with room for `size` bytes, if it finds one. It needs no lock. */
bool tn_destination_find_hole(tn_memory *memory, tn_destination *to, size_t size);
/* Ends the run of copies and brings `bytes` up to date. More may be added afterwards. */
void tn_destination_seal(tn_memory *memory, tn_destination *to);

/* Two overlapping moves of a fixed size cover most objects without a loop. */
TN_HOT void tn_copy_words(char *to, const char *from, size_t size) {
    if (TN_LIKELY(size <= 32)) {
        memcpy(to, from, 16);
        memcpy(to + size - 16, from + size - 16, 16);
    } else if (size <= 64) {
        memcpy(to, from, 32);
        memcpy(to + size - 32, from + size - 32, 32);
    } else {
        memcpy(to, from, size);
    }
}

/* The header of an object that one of several copiers has claimed. */
#define TN_BEING_COPIED TN_FORWARDED

/* Copies an ordinary object and leaves the forwarding pointer. Returns NULL, having done nothing,
 * if it has any of the high flags, is empty, does not fit, or another copier has claimed it. */
TN_HOT void *tn_try_copy(tn_destination *to, void *object, uintptr_t header, bool contended) {
    const tn_layout *layout = tn_header_layout(header);
    size_t prefix = tn_prefix_size(layout), payload = tn_payload_size(object, layout);
    uintptr_t copy = to->cursor + prefix, new_header = header | to->header_bits;
    if (TN_UNLIKELY(header & TN_HIGH_FLAGS || !payload || copy + payload > to->limit)) return NULL;
    if (contended && !__atomic_compare_exchange_n(tn_header_of(object), &header, TN_BEING_COPIED,
                                                  false, __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        return NULL;
    to->cursor = copy + payload;
    __builtin_prefetch((void *)(copy + 1024), 1);
    if (!contended) {
        tn_copy_words((char *)copy - prefix, (char *)object - prefix, prefix + payload);
    } else {
        /* Around the header, which others may be trying to swap. */
        if (prefix > TN_WORD) ((tn_word *)copy)[-2] = ((tn_word *)object)[-2];
        if (payload == TN_WORD)
            *(tn_word *)copy = *(tn_word *)object;
        else
            tn_copy_words((char *)copy, object, payload);
    }
    *tn_header_of((void *)copy) = new_header;
    __atomic_store_n(tn_header_of(object), copy | TN_FORWARDED,
                     contended ? __ATOMIC_RELEASE : __ATOMIC_RELAXED);
    if (!copy) __builtin_unreachable();
    return (void *)copy;
}

/* Copies any small object, which must fit, and leaves the forwarding pointer. */
void *tn_copy_object(const tn_memory *memory, tn_destination *to, void *object);

void tn_condemn(tn_memory *memory, tn_region *region);
/* Leaves a condemned object where it is, and adds it to `grey`. */
void tn_keep_in_place(tn_memory *memory, tn_grey_set *grey, void *object);
/* Ends a region's condemnation. Frees it and returns false unless objects were kept in it, which
 * are then its only objects. */
bool tn_settle_condemned(tn_memory *memory, tn_region *region);

/* For tn_tracer. */
bool tn_survives_copying(tn_tracer *tracer, const tn_word *slot);

#endif
