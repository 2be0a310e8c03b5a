/* The write barrier. A store into a slot of a heap object goes through one of these macros, even of
 * NULL or an immediate, since what it overwrites may be a reference. It may be plain only if
 * neither the new value nor the old one can be a reference. Reads are plain loads.
 *
 * The macros never collect and never fail. Each evaluates its arguments once, the value first and
 * the object last, so `TN_WRITE(t, p, next, make(t))` is right even if `make` moves a rooted `p`.
 * `object` is always a plain, untagged pointer. */
#ifndef TENURE_BARRIER_H
#define TENURE_BARRIER_H

#include "base.h"

/** Stores the bits `value` into `slot` of `object`, with no inline test. */
TN_API_ void tn_write_slow(tn_thread *t, void *object, void *slot, uintptr_t value);
/** TN_CAS as a function. */
TN_API_ bool tn_cas_slot(tn_thread *t, void *object, void *slot, uintptr_t expected,
                         uintptr_t value);
/** TN_COPY as a function. */
TN_API_ void tn_copy_slots(tn_thread *t, void *object, void *to, const void *from, size_t count);
/** TN_FILL as a function. */
TN_API_ void tn_fill_slots(tn_thread *t, void *object, void *to, size_t count, uintptr_t value);

TN_INLINE_ uintptr_t tn_bits_(const void *value) {
    uintptr_t bits;
    __builtin_memcpy(&bits, value, sizeof bits);
    return bits;
}

/* The filter has a byte for each 32 KiB of the heap, at which other values arrive only by chance.
 * While every store counts, as during a marking, it is a single byte that says so. */
TN_INLINE_ bool tn_barrier_wants_(const tn_thread *t, uintptr_t value) {
    const tn_filter *filter = (const tn_filter *)(const void *)(t + 1);
    const uint8_t *entry =
        filter->flags + ((value - filter->base) >> TN_FILTER_SHIFT_ & filter->mask);
    return __atomic_load_n(entry, __ATOMIC_RELAXED) & TN_FILTER_BITS_;
}

/* A marker may be reading the slot. */
TN_INLINE_ void tn_write_watched_(tn_thread *t, void *object, uintptr_t header, void *slot,
                                  uintptr_t value) {
    if (TN_UNLIKELY_(!(header & TN_HEADER_EXEMPT_) && tn_barrier_wants_(t, value)))
        tn_write_slow(t, object, slot, value);
    else
        __atomic_store_n((tn_word_ *)slot, value, __ATOMIC_RELAXED);
}

#define TN_CHECK_SLOT_(slot) TN_ASSERT_(sizeof(__typeof__(slot)) == 8, "a slot is 8 bytes")
#define TN_VALUE_(name, slot, value) \
    TN_CHECK_SLOT_(slot);            \
    __typeof__(slot) name = (value)
#define TN_OBJECT_(object) __typeof__(&*(object)) tn_object_ = (object)
#define TN_STORE_(t, slot)                                                                   \
    tn_thread *tn_thread_ = (t);                                                             \
    uintptr_t tn_flags_ = tn_header_(tn_object_);                                            \
    if (tn_flags_ & TN_HEADER_WATCHED_)                                                      \
        tn_write_watched_(tn_thread_, tn_object_, tn_flags_, &(slot), tn_bits_(&tn_value_)); \
    else                                                                                     \
        (slot) = tn_value_

/** `object->field = value`. The field may be a path, such as `items[i].key`; an index in it is
 * evaluated after the object, so it must not collect. */
#define TN_WRITE(t, object, field, value)                     \
    do {                                                      \
        TN_VALUE_(tn_value_, (object)->field, value);         \
        TN_OBJECT_(object);                                   \
        __typeof__(tn_value_) *tn_slot_ = &tn_object_->field; \
        TN_STORE_(t, *tn_slot_);                              \
    } while (0)

/** `array[index] = value`, for an object that is nothing but slots, as from `tn_new_refs`. */
#define TN_WRITE_AT(t, array, index, value)    \
    do {                                       \
        TN_VALUE_(tn_value_, *(array), value); \
        size_t tn_index_ = (index);            \
        TN_OBJECT_(array);                     \
        TN_STORE_(t, tn_object_[tn_index_]);   \
    } while (0)

/** `*slot = value`, where `slot` points at any slot of `object`. */
#define TN_WRITE_SLOT(t, object, slot, value)     \
    do {                                          \
        TN_VALUE_(tn_value_, *(slot), value);     \
        __typeof__(tn_value_) *tn_slot_ = (slot); \
        void *tn_object_ = (object);              \
        TN_STORE_(t, *tn_slot_);                  \
    } while (0)

/** `object->field = value` at no cost. Legal only between the object's allocation and this
 * thread's next call that may collect, and before another thread can reach the object. So
 * `value` must not allocate. */
#define TN_INIT(object, field, value)                 \
    do {                                              \
        TN_VALUE_(tn_value_, (object)->field, value); \
        (object)->field = tn_value_;                  \
    } while (0)

/** `array[index] = value` at no cost, under the rule of TN_INIT. */
#define TN_INIT_AT(array, index, value)        \
    do {                                       \
        TN_VALUE_(tn_value_, *(array), value); \
        (array)[index] = tn_value_;            \
    } while (0)

/** Copies `count` slots from `from` to `to`, which points into `object`. The ranges may overlap,
 * and `from` may be anywhere, but in weak slots only if `to` is too. */
#define TN_COPY(t, object, to, from, count)                    \
    do {                                                       \
        TN_CHECK_SLOT_(*(to));                                 \
        size_t tn_count_ = (count);                            \
        __typeof__(*(to)) const *tn_from_ = (from);            \
        void *tn_to_ = (to);                                   \
        tn_copy_slots(t, object, tn_to_, tn_from_, tn_count_); \
    } while (0)

/** Stores `value` into the `count` slots at `to`, which points into `object`. */
#define TN_FILL(t, object, to, count, value)                               \
    do {                                                                   \
        TN_VALUE_(tn_value_, *(to), value);                                \
        size_t tn_count_ = (count);                                        \
        void *tn_to_ = (to);                                               \
        tn_fill_slots(t, object, tn_to_, tn_count_, tn_bits_(&tn_value_)); \
    } while (0)

/** Atomically stores `value` into `*slot` of `object` if it holds `expected`, and yields whether
 * it did. Sequentially consistent. `expected` is evaluated after `value`. */
#define TN_CAS(t, object, slot, expected, value)                                         \
    __extension__({                                                                      \
        TN_VALUE_(tn_value_, *(slot), value);                                            \
        __typeof__(tn_value_) tn_expected_ = (expected);                                 \
        void *tn_slot_ = (slot);                                                         \
        tn_cas_slot(t, object, tn_slot_, tn_bits_(&tn_expected_), tn_bits_(&tn_value_)); \
    })

#endif
