/* The version, the basic types, and the memory format that inline code depends on. */
#ifndef TENURE_BASE_H
#define TENURE_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if !defined(__linux__) || !defined(__LP64__) || __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "Tenure needs 64-bit little-endian Linux"
#endif

#define TN_VERSION_MAJOR 1
#define TN_VERSION_MINOR 1
#define TN_VERSION_PATCH 0

#ifdef __cplusplus
#define TN_API_ extern "C" __attribute__((visibility("default")))
#define TN_ASSERT_ static_assert
#else
#define TN_API_ extern __attribute__((visibility("default")))
#define TN_ASSERT_ _Static_assert
#endif
#define TN_INLINE_ static inline __attribute__((always_inline, unused))
#define TN_UNLIKELY_(condition) __builtin_expect(!!(condition), 0)

/** A heap. Heaps are independent: an object never refers to an object of another heap. */
typedef struct tn_heap tn_heap;

/** One link of a chain of roots on the C stack. It is followed in memory by the addresses of
 * `variables` variables or, if that is 0, by the rest of a `tn_slots_frame`. */
typedef struct tn_frame {
    struct tn_frame *previous;
    size_t variables;
} tn_frame;

/** One thread's attachment to one heap. Only the library makes one. The fields but
 * `data` are for inline and generated code. */
typedef struct tn_thread {
    uintptr_t cursor; /* the next free byte of the allocation buffer */
    uintptr_t limit;  /* the buffer's end; below `cursor` when the thread must poll */
    tn_frame *roots;  /* the innermost frame */
    void *data;       /* the embedder's, for callbacks that get only the thread; starts as NULL */
} tn_thread;

/** For inline code: which values the write barrier must hear of. One follows each `tn_thread` in
 * memory. Only pauses change it. */
typedef struct tn_filter {
    const uint8_t *flags;
    uintptr_t base;
    uintptr_t mask;
} tn_filter;

/* The collector reads and writes slots of any declared type as words. */
typedef uintptr_t __attribute__((may_alias)) tn_word_;

/* The word before an object is its header: a layout's address, and flags in the other bits.
 * An object with a tail has its length in the word before that. */
#define TN_HEADER_LAYOUT_ ((uintptr_t)0x0000fffffffffff8)
#define TN_HEADER_WATCHED_ ((uintptr_t)2)      /* stores into the object may need recording */
#define TN_HEADER_EXEMPT_ ((uintptr_t)1 << 51) /* but not before the next pause */
#define TN_LENGTH_TAG_ ((uintptr_t)4)          /* tells a length from a header */
#define TN_LENGTH_SHIFT_ 3
#define TN_FILTER_SHIFT_ 15
#define TN_FILTER_BITS_ 11

#if defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define TN_THREAD_SANITIZER_
#endif
#endif

/* Other threads change only flags that inline code may see late, so a plain load is enough. */
TN_INLINE_ uintptr_t tn_header_(const void *object) {
#if defined(__SANITIZE_THREAD__) || defined(TN_THREAD_SANITIZER_)
    return __atomic_load_n((const tn_word_ *)object - 1, __ATOMIC_RELAXED);
#else
    return ((const tn_word_ *)object)[-1];
#endif
}

/** The version of the library that is loaded, such as "1.1.0". Any thread may call it. */
TN_API_ const char *tn_version(void);

#endif
