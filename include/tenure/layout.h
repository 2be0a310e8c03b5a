/* Layouts: what tells the collector an object's size and where its references are.
 *
 * A reference field (a slot) is 8 bytes, aligned to 8, of any type. It holds NULL, the address
 * of an object's first byte, an immediate or tagged value (see `tn_values`), or a pointer to
 * memory outside the heap, which is left alone. A `tn_slot_kind` declares other contents. */
#ifndef TENURE_LAYOUT_H
#define TENURE_LAYOUT_H

#include "base.h"
#include "each.h"

/** What a slot holds, if not an ordinary value. TN_WEAK and TN_POINTER can be joined with `|`. */
typedef enum tn_slot_kind {
    /* A plain pointer, whatever the heap's encoding of values. */
    TN_POINTER = 1,
    /* A plain pointer to any byte of an object, or just past its end. It keeps the object alive,
     * and moves with it. Changing it within one object needs no barrier. */
    TN_INNER = 2,
    /* It does not keep its object alive, and is cleared when that dies. Read it with TN_WEAK_GET.
     * Roots are never weak. */
    TN_WEAK = 4,
    /* For `tn_layout_create`: the two adjacent fields of a TN_EPHEMERON. */
    TN_EPHEMERON_KEY = TN_WEAK | 8,
    TN_EPHEMERON_VALUE = TN_WEAK | 16
} tn_slot_kind;

#define TN_MATE_IS_POINTER_ 32 /* the other slot of an ephemeron has TN_POINTER */

/** Passed to callbacks that report slots. Only the library makes one. */
typedef struct tn_visitor {
    void (*visit)(struct tn_visitor *visitor, void *slot);
} tn_visitor;

/** Reports the slot at address `slot`. The collector may rewrite it. */
TN_INLINE_ void tn_visit(tn_visitor *visitor, void *slot) { visitor->visit(visitor, slot); }

/** As `tn_visit`, for a slot of a `tn_slot_kind` other than an ephemeron's. */
TN_API_ void tn_visit_as(tn_visitor *visitor, unsigned kind, void *slot);

/** Reports each slot of `object` exactly once, with `tn_visit`. The slots may lie in memory that
 * the object owns outside the heap. It runs while all mutators are stopped, on any of their
 * threads, and may read the object and `tn_length`, but not what the slots point at. It must
 * cope with a zeroed object, and with one whose finalizer has run. Every reference enters and
 * leaves the reported slots through a barrier macro; moving one between them, or
 * to new storage, is free, and a barrier macro may store over a stale copy that a move left. So
 * clear them with TN_FILL before freeing their storage. */
typedef void (*tn_trace_fn)(void *object, tn_visitor *visitor);

/** `count` adjacent slots, starting `offset` bytes into a struct. */
typedef struct tn_field {
    const char *name; /* for diagnostics; may be NULL */
    uint32_t offset;
    uint32_t count;
} tn_field;

/** The `count` of a `tn_field` whose slots, fewer than 2^24, are of a `tn_slot_kind`. */
#define TN_SLOTS_AS(kind, count) ((uint32_t)((kind) ? (128U | (kind)) << 24 | (count) : (count)))

/** What follows an object's fixed part. */
typedef enum tn_tail {
    TN_TAIL_NONE,
    TN_TAIL_DATA,   /* elements that hold no references */
    TN_TAIL_REFS,   /* slots */
    TN_TAIL_STRUCTS /* structs that have slots */
} tn_tail;

/** An object's layout. Make one with TN_STRUCT, TN_LAYOUT or `tn_layout_create`. It must outlive
 * the heaps that use it. Read `name`, `data` and `size` freely; the rest is private. */
typedef struct tn_layout {
    uint64_t slot_map;     /* bit i: word i of the fixed part is a slot */
    uint32_t size;         /* bytes in the fixed part */
    uint32_t element_size; /* bytes in one element of the tail, or 0 */
    uint32_t flags;        /* a tn_tail, and TN_LAYOUT_ bits */
    uint32_t field_count;
    const tn_field *fields;
    const struct tn_layout *element; /* for TN_TAIL_STRUCTS */
    tn_trace_fn trace;
    const char *name;
    const void *data;       /* the embedder's: a vtable or a type code. It is not a reference. */
    uintptr_t reserved_[2]; /* the second is the part of `slot_map` that has TN_POINTER */
} tn_layout;

#define TN_LAYOUT_WIDE_ 4U   /* the fixed part is too big for `slot_map` */
#define TN_LAYOUT_TRACED_ 8U /* `trace` reports all the slots */
/* The flags for slots of `kind`, but for TN_POINTER, in the fixed part and in a tail of slots. */
#define TN_FIXED_KIND_(kind) (((unsigned)(kind) & (TN_INNER | TN_WEAK)) << 4)
#define TN_TAIL_KIND_(kind) ((unsigned)(kind) << 8)

/** Defines the static layout `name` for a struct type, given its reference fields (up to 32; a
 * field may be an array of slots): `TN_STRUCT(pair_type, pair, car, cdr);` */
#define TN_STRUCT(name, ...) \
    TN_DEFINE_(static, name, NULL, TN_FIXED(TN_FIRST_(__VA_ARGS__, ~)), __VA_ARGS__)

/** The general form of TN_STRUCT: `TN_LAYOUT(storage, name, data, shape, fields...)`. `storage`
 * is `static`, or empty for a layout declared `extern const tn_layout name;` in a header. `data`
 * is a constant pointer of the embedder's, and `shape` one of the shapes below:
 * `TN_LAYOUT(static, closure_type, NULL, TN_REFS_TAIL(closure, captured), code);` */
#define TN_LAYOUT(storage, name, data, ...) \
    TN_DEFINE_(storage, name, data, TN_FIRST_(__VA_ARGS__, ~), __VA_ARGS__)

/** In a list of fields: one of a `tn_slot_kind`, as in `TN_AS(TN_POINTER, name)`. */
#define TN_AS(kind, field) ((kind) + TN_REQUIRE_KIND_(kind), field, field)

/** In a list of fields: a weak `key`, and the `value` right after it, which stays alive only as
 * long as the key does. Both are cleared together, and read with TN_WEAK_GET. */
#define TN_EPHEMERON(key, value) TN_EPHEMERON_AS(0, key, 0, value)

/** The same, where each kind is TN_POINTER or 0. */
#define TN_EPHEMERON_AS(key_kind, key, value_kind, value)             \
    (TN_PAIRED_(TN_EPHEMERON_KEY, key_kind, value_kind), key, value), \
        (TN_PAIRED_(TN_EPHEMERON_VALUE, value_kind, key_kind), value, value)

/** Shape: a struct of fixed size. */
#define TN_FIXED(type) (type, TN_TAIL_NONE, sizeof(type), 0, NULL, NULL)
/** Shape: a struct whose last member is an array of anything but references. */
#define TN_DATA_TAIL(type, member) TN_TAILED_(type, member, TN_TAIL_DATA, NULL, NULL)
/** Shape: a struct whose last member is an array of slots. */
#define TN_REFS_TAIL(type, member) TN_REFS_TAIL_AS(0, type, member)
/** Shape: the same, with slots of a `tn_slot_kind`. */
#define TN_REFS_TAIL_AS(kind, type, member)                                                      \
    TN_TAILED_(                                                                                  \
        type, member,                                                                            \
        TN_TAIL_REFS + TN_TAIL_KIND_(kind) + TN_REQUIRE_KIND_(kind) +                            \
            TN_REQUIRE_(sizeof(((type *)0)->member[0]) == 8 && offsetof(type, member) % 8 == 0), \
        NULL, NULL)
/** Shape: a struct whose last member is an array of structs, which the TN_STRUCT layout
 * `element_layout` describes. */
#define TN_STRUCTS_TAIL(type, member, element_layout) \
    TN_TAILED_(type, member, TN_TAIL_STRUCTS, &(element_layout), NULL)
/** Shape: a struct whose slots a `tn_trace_fn` reports. List no fields with it. */
#define TN_TRACED(type, trace) (type, TN_LAYOUT_TRACED_, sizeof(type), 0, NULL, trace)
/** Shape: as TN_TRACED, for a struct whose last member is an array. */
#define TN_TRACED_TAIL(type, member, trace) \
    TN_TAILED_(type, member, TN_LAYOUT_TRACED_ + TN_TAIL_DATA, NULL, trace)

#define TN_TAILED_(type, member, flags, element, trace) \
    (type, flags, offsetof(type, member), sizeof(((type *)0)->member[0]), element, trace)
#define TN_FIRST_(first, ...) first
#define TN_SPREAD_(...) __VA_ARGS__
#define TN_CALL_(macro, ...) macro(__VA_ARGS__)
#define TN_REQUIRE_(condition) (0 * sizeof(char[(condition) ? 1 : -1]))
#define TN_WORDS_(type, field) (sizeof(__typeof__(((type *)0)->field)) / 8)
#define TN_REQUIRE_KIND_(kind) \
    TN_REQUIRE_((unsigned)(kind) <= (TN_WEAK | TN_POINTER) && (kind) != (TN_INNER | TN_POINTER))
#define TN_PAIRED_(role, own, mate) \
    ((role) + (own) + (mate) * TN_MATE_IS_POINTER_ + TN_REQUIRE_((unsigned)(own) <= TN_POINTER))

/* An item of a list of fields is a name, or (kind, name, the value's name if it is a key). */
#define TN_ITEM_(macro, type, item) \
    TN_APPLY_(macro, type, TN_JOIN_(TN_ITEM_, TN_IS_TRIPLE_(item))(item))
#define TN_ITEM_0_(field) 0, field, field
#define TN_ITEM_1_(triple) TN_SPREAD_ triple
#define TN_IS_TRIPLE_(item) TN_SECOND_(TN_PROBE_ item, 0_, ~)
#define TN_PROBE_(...) ~, 1_
#define TN_SECOND_(...) TN_SECOND_NOW_(__VA_ARGS__)
#define TN_SECOND_NOW_(first, second, ...) second
#define TN_APPLY_(macro, ...) macro(__VA_ARGS__)

#define TN_FIELD_(type, item) TN_ITEM_(TN_FIELD_OF_, type, item)
#define TN_FIELD_OF_(type, kind, field, next)                                        \
    {#field, offsetof(type, field),                                                  \
     TN_SLOTS_AS(kind, TN_WORDS_(type, field)) +                                     \
         TN_REQUIRE_(sizeof(__typeof__(((type *)0)->field)) % 8 == 0 &&              \
                     offsetof(type, field) % 8 == 0 &&                               \
                     offsetof(type, next) == offsetof(type, field) + ((kind) & 8) && \
                     TN_WORDS_(type, field) < ((kind) & 24 ? 2                       \
                                               : (kind)    ? 1 << 24                 \
                                                           : SIZE_MAX))},
#define TN_BITS_(type, field) \
    (~(uint64_t)0 >> ((64 - TN_WORDS_(type, field)) & 63) << (offsetof(type, field) / 8 & 63))
#define TN_FIELD_BITS_(type, item) | TN_ITEM_(TN_FIELD_BITS_OF_, type, item)
#define TN_FIELD_BITS_OF_(type, kind, field, next) TN_BITS_(type, field)
#define TN_POINTER_BITS_(type, item) | TN_ITEM_(TN_POINTER_BITS_OF_, type, item)
#define TN_POINTER_BITS_OF_(type, kind, field, next) ((kind) & TN_POINTER) * TN_BITS_(type, field)
#define TN_FIELD_FLAGS_(type, item) | TN_ITEM_(TN_FIELD_FLAGS_OF_, type, item)
#define TN_FIELD_FLAGS_OF_(type, kind, field, next) TN_FIXED_KIND_(kind)
#define TN_DEFINE_(storage, name, data, shape, ...) \
    TN_CALL_(TN_DEFINE_SHAPED_, storage, name, data, TN_SPREAD_ shape, __VA_ARGS__)
#define TN_DEFINE_SHAPED_(storage, name, data, type, flags, size, element_size, element, trace,    \
                          ...)                                                                     \
    static const tn_field name##_fields_[] = {TN_EACH_(TN_FIELD_, type, __VA_ARGS__){NULL, 0, 0}}; \
    storage const tn_layout name                                                                   \
        __attribute__((unused)) = {0 TN_EACH_(TN_FIELD_BITS_, type, __VA_ARGS__),                  \
                                   size,                                                           \
                                   element_size,                                                   \
                                   ((flags) + ((size) > 512 ? TN_LAYOUT_WIDE_ : 0))                \
                                       TN_EACH_(TN_FIELD_FLAGS_, type, __VA_ARGS__),               \
                                   sizeof(name##_fields_) / sizeof(tn_field) - 1,                  \
                                   name##_fields_,                                                 \
                                   element,                                                        \
                                   trace,                                                          \
                                   #type,                                                          \
                                   data,                                                           \
                                   {0, 0 TN_EACH_(TN_POINTER_BITS_, type, __VA_ARGS__)}}

/** Describes a layout for `tn_layout_create`. Zero it, then set what applies. */
typedef struct tn_layout_spec {
    const char *name;
    const void *data;
    size_t size; /* bytes in the fixed part */
    const tn_field *fields;
    size_t field_count;
    tn_tail tail;
    size_t element_size;      /* for TN_TAIL_DATA */
    const tn_layout *element; /* for TN_TAIL_STRUCTS */
    tn_trace_fn trace;        /* instead of fields */
    uintptr_t tail_kind;      /* for TN_TAIL_REFS: a tn_slot_kind, or 0 */
    uintptr_t reserved_[3];
} tn_layout_spec;

/** Builds a layout at run time, such as for a class. The names and fields are copied. Never
 * collects. Returns NULL when memory runs out, or when `spec` is invalid, which is also reported as
 * misuse. */
TN_API_ const tn_layout *tn_layout_create(tn_thread *t, const tn_layout_spec *spec);

/** Says that nothing more will be allocated with a layout from `tn_layout_create`. It is freed some
 * time after its last object is, and otherwise with the heap. Never collects. Accepts NULL. */
TN_API_ void tn_layout_release(tn_thread *t, const tn_layout *layout);

/** The layout that `object` was allocated with. */
TN_INLINE_ const tn_layout *tn_layout_of(const void *object) {
    return (const tn_layout *)(tn_header_(object) & TN_HEADER_LAYOUT_);
}

/** The number of elements in the tail of `array`, whose layout must have one. */
TN_INLINE_ size_t tn_length(const void *array) {
    return ((const tn_word_ *)array)[-2] >> TN_LENGTH_SHIFT_;
}

#endif
