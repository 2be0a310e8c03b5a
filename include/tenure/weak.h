/* Weak slots, weak references, ephemerons and finalizers. */
#ifndef TENURE_WEAK_H
#define TENURE_WEAK_H

#include "alloc.h"

/** The layout of `tn_new_weak_refs` objects. */
TN_API_ const tn_layout tn_weak_refs_layout;

/** Allocates an array of `count` weak slots, to be written with TN_WRITE_AT and read with
 * `tn_weak_at`. Once the object in a slot is unreachable, a collection clears the slot, before any
 * finalizer of the object can run. An immediate is never cleared. May collect. */
TN_INLINE_ void **tn_new_weak_refs(tn_thread *t, size_t count) {
    return (void **)tn_bump_(t, &tn_weak_refs_layout, count, true, count * sizeof(void *), true,
                             true);
}

/** The bits of a weak slot that has been cleared, which are what TN_CAS must expect there. A table
 * may store them to delete an entry. */
#define TN_CLEARED ((uintptr_t)0xffffc1ea7edc1ea8)

/** Tells a marking that the program holds `bits`, which it has read from a weak slot. */
TN_API_ void tn_weak_read_slow(tn_thread *t, uintptr_t bits);

/* The filter passes everything during a marking. */
TN_INLINE_ uintptr_t tn_weak_read_(tn_thread *t, const void *slot) {
    uintptr_t bits = __atomic_load_n((const tn_word_ *)slot, __ATOMIC_RELAXED);
    if (bits == TN_CLEARED) return 0;
    if (TN_UNLIKELY_(!((const tn_filter *)(const void *)(t + 1))->mask)) tn_weak_read_slow(t, bits);
    return bits;
}

/** What slot `index` of a weak array holds, or NULL once it has been cleared. A plain load may only
 * be compared, since a marking would not hear of it. Never collects. */
TN_INLINE_ void *tn_weak_at(tn_thread *t, void *const *array, size_t index) {
    return (void *)tn_weak_read_(t, &array[index]);
}

/** As `tn_weak_at`, for `object->field`, which is weak or part of an ephemeron. A cleared one reads
 * as zero bits. */
#define TN_WEAK_GET(t, object, field)                                              \
    __extension__({                                                                \
        TN_ASSERT_(sizeof(__typeof__((object)->field)) == 8, "a slot is 8 bytes"); \
        union {                                                                    \
            uintptr_t bits;                                                        \
            __typeof__((object)->field) value;                                     \
        } tn_read_ = {tn_weak_read_(t, &(object)->field)};                         \
        tn_read_.value;                                                            \
    })

/** Whether a collection has cleared the weak slot at address `slot`. One that was never used, or
 * was given NULL, has not been. An open-addressed table probes on past a cleared slot. */
TN_INLINE_ bool tn_weak_was_cleared(const void *slot) {
    return __atomic_load_n((const tn_word_ *)slot, __ATOMIC_RELAXED) == TN_CLEARED;
}

/** A heap object, rooted and stored like any other, that refers to a key without keeping it alive.
 * It may also hold a value, which stays alive only as long as the key does (an ephemeron). Once
 * the key is unreachable, a collection clears both, before any finalizer of the key can run. Keys
 * and values are a slot's bits, tagged if references are; an immediate key is never cleared. */
typedef struct tn_weak tn_weak;

/** The layout of `tn_weak` objects. Its `data` is NULL. */
TN_API_ const tn_layout tn_weak_layout;

/** Makes a weak reference to `key`, or an ephemeron if `value` is not NULL. May collect, and roots
 * its arguments meanwhile. Returns NULL when memory runs out. */
TN_API_ tn_weak *tn_new_weak(tn_thread *t, void *key, void *value);

/** The key, or NULL once it has been cleared. Never collects. */
TN_API_ void *tn_weak_key(tn_thread *t, const tn_weak *weak);

/** The value, or NULL once it has been cleared. Never collects. */
TN_API_ void *tn_weak_value(tn_thread *t, const tn_weak *weak);

/** Replaces the value, unless the key is NULL or has been cleared. Never collects. */
TN_API_ void tn_weak_set_value(tn_thread *t, tn_weak *weak, void *value);

/** Receives an object that was found unreachable, with all that it refers to intact. It may
 * allocate (root `object` first), store the object to resurrect it, and set finalizers. If it
 * leaves by `longjmp`, `tn_roots_unwind` lets the others run later. */
typedef void (*tn_finalizer_fn)(tn_thread *t, void *object, void *data);

/** Arranges one call of `finalizer` after `object` becomes unreachable, replacing any call already
 * arranged. Objects that die together are finalized in no particular order, cycles included. Never
 * collects. Returns false when memory runs out, or when finalizers have kept setting new ones for
 * 16 rounds of `tn_heap_destroy`. */
TN_API_ bool tn_finalizer_set(tn_thread *t, void *object, tn_finalizer_fn finalizer, void *data);

/** Cancels the call, even if it is queued. Returns whether there was one. Never collects. */
TN_API_ bool tn_finalizer_cancel(tn_thread *t, void *object);

/** Runs queued finalizers on this thread until none is left, and returns how many ran. Finalizers
 * run only here and in `tn_heap_destroy`. Inside a finalizer it does nothing. May collect. */
TN_API_ size_t tn_run_finalizers(tn_thread *t);

/** As `tn_run_finalizers`, but runs one at most. Returns whether it did. */
TN_API_ bool tn_run_one_finalizer(tn_thread *t);

#endif
