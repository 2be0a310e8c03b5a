/* Allocation. Every call here but `tn_new_fast` may collect. New objects are aligned to
 * 8 bytes, and zeroed unless the name says otherwise. Failure returns NULL and leaves the heap
 * intact and usable. */
#ifndef TENURE_ALLOC_H
#define TENURE_ALLOC_H

#include "layout.h"

/** The layout of `tn_new_refs` objects. */
TN_API_ const tn_layout tn_refs_layout;
/** The layout of `tn_new_bytes` objects. */
TN_API_ const tn_layout tn_bytes_layout;

/** Allocates without the inline path: for generated code, and for languages that cannot expand
 * macros. `length` is the number of elements in the tail, and 0 if there is none. */
TN_API_ void *tn_new_slow(tn_thread *t, const tn_layout *layout, size_t length);

/** `tn_new_bytes_uninit` without the inline path. */
TN_API_ void *tn_new_bytes_uninit_slow(tn_thread *t, size_t size);

/* Longer tails are left to the slow path, so the inline size arithmetic cannot overflow. */
#define TN_INLINE_LENGTH_MAX_ 32768

/* Fetches the memory that will be allocated a little later, one cache line for each that is taken.
 */
TN_INLINE_ void tn_prefetch_(uintptr_t object, size_t payload) {
    const size_t line = 64, distance = 3072;
    __builtin_prefetch((void *)(object + distance), 1);
    if (__builtin_constant_p(payload) && payload < line) return;
    __builtin_prefetch((void *)(object + distance + line), 1);
    for (size_t done = 2 * line; done < payload && done < distance; done += line)
        __builtin_prefetch((void *)(object + distance + done), 1);
}

TN_INLINE_ void *tn_bump_(tn_thread *t, const tn_layout *layout, size_t length, bool has_tail,
                          size_t unrounded, bool may_collect, bool zeroed) {
    size_t payload = (unrounded + 7) & ~(size_t)7;
    uintptr_t object = t->cursor + (has_tail ? 16 : 8);
    if (TN_UNLIKELY_(length > (has_tail ? TN_INLINE_LENGTH_MAX_ : 0) ||
                     object + payload > __atomic_load_n(&t->limit, __ATOMIC_RELAXED))) {
        if (!zeroed) return tn_new_bytes_uninit_slow(t, length);
        object = may_collect ? (uintptr_t)tn_new_slow(t, layout, length) : 0;
        /* Zeroing a small object again puts the zeros on the caller's only path, where the compiler
         * drops those that are overwritten. */
        if (!object || !__builtin_constant_p(payload) || payload > 4096) return (void *)object;
    } else {
        t->cursor = object + payload;
        tn_prefetch_(object, payload);
        if (has_tail) ((tn_word_ *)object)[-2] = length << TN_LENGTH_SHIFT_ | TN_LENGTH_TAG_;
        ((tn_word_ *)object)[-1] = (uintptr_t)layout;
        if (!object) __builtin_unreachable(); /* spares the caller's test for failure */
    }
    if (zeroed) __builtin_memset((void *)object, 0, payload);
    return (void *)object; /* not memset's result, which would hide from GCC that it is the same */
}

/** Allocates an object. If the layout has a tail, the tail is empty. */
TN_INLINE_ void *tn_new(tn_thread *t, const tn_layout *layout) {
    return tn_bump_(t, layout, 0, layout->element_size != 0, layout->size, true, true);
}

/** Allocates an object with `length` elements in its tail. */
TN_INLINE_ void *tn_new_array(tn_thread *t, const tn_layout *layout, size_t length) {
    return tn_bump_(t, layout, length, layout->element_size != 0,
                    layout->size + length * layout->element_size, true, true);
}

/** The inline half of `tn_new_array` alone, for generated code that keeps references in registers.
 * Never collects. When it returns NULL, root what is live and call `tn_new_slow`. */
TN_INLINE_ void *tn_new_fast(tn_thread *t, const tn_layout *layout, size_t length) {
    return tn_bump_(t, layout, length, layout->element_size != 0,
                    layout->size + length * layout->element_size, false, true);
}

/** Allocates an array of `count` slots. */
TN_INLINE_ void **tn_new_refs(tn_thread *t, size_t count) {
    return (void **)tn_bump_(t, &tn_refs_layout, count, true, count * sizeof(void *), true, true);
}

/** Allocates `size` bytes that hold no references. */
TN_INLINE_ void *tn_new_bytes(tn_thread *t, size_t size) {
    return tn_bump_(t, &tn_bytes_layout, size, true, size, true, true);
}

/** As `tn_new_bytes`, but the bytes are left as they were, and may be those of dead objects. */
TN_INLINE_ void *tn_new_bytes_uninit(tn_thread *t, size_t size) {
    return tn_bump_(t, &tn_bytes_layout, size, true, size, true, false);
}

/** Allocates an object that never moves, at a multiple of `alignment`: a power of two up to 4096,
 * or 0 for the default. It is freed like any other once it is unreachable. */
TN_API_ void *tn_new_immobile(tn_thread *t, const tn_layout *layout, size_t length,
                              size_t alignment);

/** Gives `array` a tail of `count` elements, and zeroes those that it adds. It returns `array` if
 * that could be done in place, and otherwise a new, ordinary object with its layout and contents,
 * which the caller stores wherever the old one was. Roots `array` meanwhile. On failure it returns
 * NULL, and `array` is intact. The layout must have a tail, and no trace callback. */
TN_API_ void *tn_resize(tn_thread *t, void *array, size_t count);

#endif
