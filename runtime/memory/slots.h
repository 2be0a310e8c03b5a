/* The slots that a layout describes, and their kinds.
 *
 * A kind is a tn_slot_kind, or 0. Code that records slots or tells them apart takes each with its
 * kind. The rest takes plain values: it is shown a word that stands in for any other slot. */
#ifndef TN_SLOTS_H
#define TN_SLOTS_H

#include "runtime/memory/memory.h"

#define TN_IS_KEY (TN_EPHEMERON_KEY & ~TN_WEAK)
#define TN_IS_VALUE (TN_EPHEMERON_VALUE & ~TN_WEAK)

typedef void (*tn_slot_fn)(void *context, tn_word *slot);
typedef void (*tn_kinded_fn)(void *context, tn_word *slot, unsigned kind);

/* A slot's address and its kind in one word. The three low bits are free. */
TN_HOT uintptr_t tn_slot_entry(const tn_word *slot, unsigned kind) {
    return (uintptr_t)slot | (uintptr_t)kind << TN_KIND_SHIFT_;
}
TN_HOT tn_word *tn_entry_slot(uintptr_t entry) { return (tn_word *)(entry & TN_HEADER_LAYOUT_); }
TN_HOT unsigned tn_entry_kind(uintptr_t entry) { return (unsigned)(entry >> TN_KIND_SHIFT_); }

TN_HOT unsigned tn_field_kind(const tn_field *field) {
    return field->count >> 31 ? field->count >> 24 & 127 : 0;
}
TN_HOT size_t tn_field_length(const tn_field *field) {
    return field->count >> 31 ? field->count & 0xffffff : field->count;
}
TN_HOT unsigned tn_tail_kind(const tn_layout *layout) { return layout->flags / TN_TAIL_KIND_(1); }
/* For a wide layout it says only whether there are any. */
TN_HOT uint64_t tn_pointer_map(const tn_layout *layout) { return layout->reserved_[1]; }

/* Of one slot of an ephemeron: the other, and its kind. */
TN_HOT tn_word *tn_mate_of(tn_word *slot, unsigned kind) {
    return kind & TN_IS_KEY ? slot + 1 : slot - 1;
}
TN_HOT unsigned tn_mate_kind(unsigned kind) {
    return (kind & TN_IS_KEY ? TN_EPHEMERON_VALUE : TN_EPHEMERON_KEY) |
           (kind & TN_MATE_IS_POINTER_ ? TN_POINTER : 0) |
           (kind & TN_POINTER ? TN_MATE_IS_POINTER_ : 0);
}

/* Its flags, with those of the structs in its tail. */
TN_HOT unsigned tn_layout_traits(const tn_layout *layout) {
    return layout->flags | (layout->element ? layout->element->flags & ~TN_LAYOUT_WIDE_ : 0);
}

/* Whether it declares any slot of a kind. */
TN_HOT bool tn_layout_has_kinds(const tn_layout *layout) {
    return tn_layout_traits(layout) >= TN_FIXED_KIND_(TN_INNER) || tn_pointer_map(layout) ||
           (layout->element && tn_pointer_map(layout->element));
}

/* Whether only a pause can tell what all its slots refer to. Those that a callback reports may have
 * moved by the time that the collector looks, and an inner pointer's object has to be searched for.
 */
TN_HOT bool tn_layout_is_opaque(const tn_layout *layout) {
    return tn_layout_traits(layout) & (TN_LAYOUT_TRACED_ | TN_LAYOUT_INNER);
}
TN_HOT bool tn_is_opaque(const void *holder) {
    return holder && tn_layout_is_opaque(tn_header_layout(tn_header(holder)));
}
TN_HOT bool tn_is_traced_by_callback(const void *object) {
    return object && tn_header_layout(tn_header(object))->flags & TN_LAYOUT_TRACED_;
}

unsigned tn_kind_at(const tn_layout *layout, size_t offset);

/* The kind of a slot as the barrier sees it: 0 in a handle, whose `holder` is NULL, and in an
 * opaque object. */
TN_HOT unsigned tn_kind_for_barrier(const void *holder, const tn_word *slot) {
    const tn_layout *layout = holder ? tn_header_layout(tn_header(holder)) : NULL;
    return layout && tn_layout_has_kinds(layout) && !tn_layout_is_opaque(layout)
               ? tn_kind_at(layout, (uintptr_t)slot - (uintptr_t)holder)
               : 0;
}

/* The bits of a slot that is not TN_INNER, as a plain value. */
TN_HOT uintptr_t tn_plain_value(const tn_encoding *encoding, uintptr_t bits, unsigned kind) {
    return kind & TN_POINTER && bits ? tn_encode(encoding, (void *)bits) : bits;
}

/* Where `bits` points, if nobody knows the kind of its slot. */
TN_HOT uintptr_t tn_address_of_any_kind(const tn_encoding *encoding, uintptr_t bits) {
    return tn_decode(encoding, bits) ? (uintptr_t)tn_decode(encoding, bits) : bits;
}

/* The object of an inner pointer. For a foreign or dangling one, the word that it points into. */
void *tn_inner_referent(const tn_memory *memory, uintptr_t pointer);

/* Many inner pointers lead into their own holder, and those matter only when it moves. */
TN_HOT bool tn_points_into(const void *object, uintptr_t pointer) {
    return pointer - (uintptr_t)object <= tn_payload_size(object, tn_layout_of(object));
}
/* Whether any TN_INNER slot of an object that is not traced leads elsewhere in the heap. */
bool tn_has_outward_inner_pointers(const tn_memory *memory, void *object);
/* Spares a search for `original` for each of its copy's TN_INNER slots that point into it. */
void tn_move_inward_pointers(void *copy, const void *original);

/* As tn_decode. A TN_INNER slot needs the pause's own thread, with no other copier at work. */
TN_HOT void *tn_referent(const tn_memory *memory, uintptr_t bits, unsigned kind) {
    if (kind & TN_INNER) return tn_inner_referent(memory, bits);
    return kind & TN_POINTER ? (void *)bits : tn_decode(&memory->encoding, bits);
}

/* Shows `visit` the slot, or a stand-in whose changes then go to the slot. */
void tn_visit_plainly(const tn_memory *memory, tn_word *slot, unsigned kind, tn_slot_fn visit,
                      void *context);

/* Makes a tn_kinded_fn, tn_pass_plainly, of a tn_slot_fn. */
typedef struct tn_plain_visitor {
    const tn_memory *memory;
    tn_slot_fn visit;
    void *context;
} tn_plain_visitor;
void tn_pass_plainly(void *plain_visitor, tn_word *slot, unsigned kind);

/* The slots of the fixed part, and those of elements [from, to) of the tail. Not for traced
 * layouts. */
void tn_each_fixed_slot(void *object, const tn_layout *layout, tn_kinded_fn visit, void *context);
void tn_each_tail_slot(void *object, const tn_layout *layout, size_t from, size_t to,
                       tn_kinded_fn visit, void *context);
/* Every slot of any object, weak ones included, in a fixed order. */
void tn_each_slot_as(void *object, tn_kinded_fn visit, void *context);
void tn_each_slot(const tn_memory *memory, void *object, tn_slot_fn visit, void *context);

/* Adapts a tn_kinded_fn to the callbacks of embedders. */
typedef struct tn_slot_visitor {
    tn_visitor visitor;
    tn_kinded_fn visit;
    void *context;
} tn_slot_visitor;
tn_slot_visitor tn_slot_visitor_for(tn_kinded_fn visit, void *context);

/* Whether TN_EACH_SIMPLE_SLOT can handle the layout. Its kinds are then 0 or TN_POINTER. */
TN_HOT bool tn_layout_is_simple(const tn_layout *layout) { return layout->flags <= TN_TAIL_REFS; }

/* The slots that a simple layout's fixed part has, as a loop to write in place. */
#define TN_FOR_EACH_MAPPED_SLOT(slot, object, layout)                                   \
    for (tn_word map_ = (layout)->slot_map, *(slot);                                    \
         map_ && ((slot) = (tn_word *)(object) + (unsigned)__builtin_ctzl(map_), true); \
         map_ &= map_ - 1)
/* Inside that loop: the slot's kind. */
#define TN_MAPPED_KIND(layout) \
    ((unsigned)(tn_pointer_map(layout) >> __builtin_ctzl(map_)) & TN_POINTER)

TN_HOT tn_word *tn_tail_slots(void *object, const tn_layout *layout) {
    return (tn_word *)((char *)object + layout->size);
}

/* Calls `visit` with each slot, and its kind, of an object with a simple layout. A macro, so that
 * `visit` is inlined at every optimisation level. */
#define TN_EACH_SIMPLE_SLOT(object, layout, visit, ...)                        \
    do {                                                                       \
        bool has_refs_ = (layout)->flags == TN_TAIL_REFS;                      \
        TN_FOR_EACH_MAPPED_SLOT (slot_, object, layout)                        \
            visit(__VA_ARGS__, slot_, TN_MAPPED_KIND(layout));                 \
        if (!has_refs_) break;                                                 \
        tn_word *next_ = tn_tail_slots(object, layout);                        \
        for (tn_word *end_ = next_ + tn_length(object); next_ < end_; next_++) \
            visit(__VA_ARGS__, next_, 0);                                      \
    } while (0)

#endif
