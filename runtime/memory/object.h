/* The object model: header bits and sizes.
 *
 *   [length, if the layout has a tail] [header] [payload] [hash, if TN_HASH_STORED]
 *
 * An object's address is that of its payload, which may be empty. So whatever is looked up by
 * address (regions, bitmaps) goes by the address of the header. */
#ifndef TN_OBJECT_H
#define TN_OBJECT_H

#include "runtime/os/support.h"

/* In place of the layout, the header holds the object's new address. */
#define TN_FORWARDED ((uintptr_t)1)
/* The barrier looks at stores into it. In generational mode, this is what makes an object old.
 * It changes only in pauses. */
#define TN_WATCHED TN_HEADER_WATCHED_
#define TN_HASHED ((uintptr_t)1 << 48)      /* its address has been used as its identity hash */
#define TN_HASH_STORED ((uintptr_t)1 << 49) /* it has moved since, and carries the hash */
#define TN_PINNED ((uintptr_t)1 << 50)      /* by tn_pin, or for good if it is large */
#define TN_KEPT ((uintptr_t)1 << 51)        /* the current evacuation leaves it in place */
#define TN_EXEMPT                                                                  \
    TN_HEADER_EXEMPT_ /* the same bit between collections: see barrier/recording.h \
                       */
#define TN_REMEMBERED ((uintptr_t)1 << 52) /* it is in the remembered set as a whole */
#define TN_AWAITED ((uintptr_t)1 << 53)    /* ephemerons wait for the trace to reach it */
#define TN_COUNT_SHIFT 54                  /* the bits from here up hold a reference count */
#define TN_HIGH_FLAGS (~(uintptr_t)0 << 48)

/* In tn_layout.flags, beside the public bits. */
#define TN_LAYOUT_TAIL 3U
#define TN_LAYOUT_WEAK 16U /* a tn_weak: tracers treat its two slots specially */
#define TN_LAYOUT_INNER (TN_FIXED_KIND_(TN_INNER) | TN_TAIL_KIND_(TN_INNER))
#define TN_LAYOUT_WEAK_SLOTS (TN_FIXED_KIND_(TN_WEAK) | TN_TAIL_KIND_(TN_WEAK))

/* The most that can be asked for. Far from overflow, and more than any address space. */
#define TN_LARGEST_OBJECT ((size_t)1 << 47)

TN_HOT tn_word *tn_header_of(const void *object) {
    return (tn_word *)((uintptr_t)object - TN_WORD);
}
TN_HOT uintptr_t tn_header(const void *object) { return TN_LOAD(*tn_header_of(object)); }
TN_HOT const tn_layout *tn_header_layout(uintptr_t header) {
    return (const tn_layout *)(header & TN_HEADER_LAYOUT_);
}
TN_HOT void *tn_header_forwardee(uintptr_t header) { return (void *)(header & TN_HEADER_LAYOUT_); }

/* These change the high flags alone, so mutators may call them at any time. */
static inline void tn_set_flags(void *object, uintptr_t flags) {
    __atomic_fetch_or((uint16_t *)object - 1, (uint16_t)(flags >> 48), __ATOMIC_RELAXED);
}
static inline void tn_clear_flags(void *object, uintptr_t flags) {
    __atomic_fetch_and((uint16_t *)object - 1, (uint16_t)~(flags >> 48), __ATOMIC_RELAXED);
}

/* The bytes before the payload. */
TN_HOT size_t tn_prefix_size(const tn_layout *layout) {
    return layout->element_size ? 2 * TN_WORD : TN_WORD;
}

TN_HOT size_t tn_payload_size(const void *object, const tn_layout *layout) {
    size_t size = layout->size;
    if (layout->element_size) size += tn_length(object) * layout->element_size;
    return tn_round_up(size, TN_WORD);
}

/* The bytes from the object's address to its end. */
TN_HOT size_t tn_body_size(const void *object, uintptr_t header) {
    return tn_payload_size(object, tn_header_layout(header)) +
           (header & TN_HASH_STORED ? TN_WORD : 0);
}

TN_HOT size_t tn_object_size(const void *object) {
    uintptr_t header = tn_header(object);
    return tn_prefix_size(tn_header_layout(header)) + tn_body_size(object, header);
}

static inline uintptr_t tn_object_start(const void *object) {
    return (uintptr_t)object - tn_prefix_size(tn_header_layout(tn_header(object)));
}
static inline uintptr_t tn_object_end(const void *object) {
    return (uintptr_t)object + tn_body_size(object, tn_header(object));
}

/* The object whose length word or header is at `address`. */
TN_HOT void *tn_object_from(uintptr_t address) {
    return (void *)(address +
                    (TN_LOAD(*(tn_word *)address) & TN_LENGTH_TAG_ ? 2 * TN_WORD : TN_WORD));
}

/* Writes the length and header of an object that starts at `start`. */
TN_HOT void *tn_object_format(uintptr_t start, const tn_layout *layout, size_t length) {
    tn_word *word = (tn_word *)start;
    if (layout->element_size) *word++ = length << TN_LENGTH_SHIFT_ | TN_LENGTH_TAG_;
    *word++ = (uintptr_t)layout;
    return word;
}

TN_HOT bool tn_layout_has_slots(const tn_layout *layout) {
    return layout->slot_map || layout->flags > TN_TAIL_DATA;
}

#endif
