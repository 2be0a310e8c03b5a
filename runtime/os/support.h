/* Compiler hints and small arithmetic that the whole library uses. */
#ifndef TN_SUPPORT_H
#define TN_SUPPORT_H

#include <stdarg.h>
#include <stdio.h>
#include <tenure.h>

#define TN_KIB ((size_t)1 << 10)
#define TN_MIB ((size_t)1 << 20)
#define TN_WORD sizeof(uintptr_t)

#define TN_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define TN_UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define TN_NOINLINE __attribute__((noinline))
#define TN_PRINTF(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))
/* For the pieces of the hot loops, which are specialised by their constant arguments. */
#define TN_HOT static inline __attribute__((always_inline, unused))

/* Relaxed accesses to what another thread may touch at the same time. */
#define TN_LOAD(place) __atomic_load_n(&(place), __ATOMIC_RELAXED)
#define TN_STORE(place, value) __atomic_store_n(&(place), value, __ATOMIC_RELAXED)
#define TN_ADD(place, amount) __atomic_add_fetch(&(place), amount, __ATOMIC_RELAXED)
#define TN_SUBTRACT(place, amount) __atomic_sub_fetch(&(place), amount, __ATOMIC_RELAXED)

#define TN_CONTAINER(pointer, type, member) \
    ((type *)(void *)((char *)(pointer) - offsetof(type, member)))
#define TN_COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Doubly linked lists of nodes that have `next`, and `link`: the address of the pointer to them. */
#define TN_LIST_PUSH(head, node)                              \
    do {                                                      \
        (node)->link = (head);                                \
        (node)->next = *(head);                               \
        if ((node)->next) (node)->next->link = &(node)->next; \
        *(head) = (node);                                     \
    } while (0)
#define TN_LIST_REMOVE(node)                                 \
    do {                                                     \
        *(node)->link = (node)->next;                        \
        if ((node)->next) (node)->next->link = (node)->link; \
    } while (0)

typedef tn_word_ tn_word;

static inline size_t tn_min(size_t a, size_t b) { return a < b ? a : b; }
static inline size_t tn_max(size_t a, size_t b) { return a > b ? a : b; }
/* `high` wins if the bounds cross. */
static inline size_t tn_clamp(size_t value, size_t low, size_t high) {
    return tn_min(tn_max(value, low), high);
}
/* a - b, or 0. */
static inline size_t tn_excess(size_t a, size_t b) { return a > b ? a - b : 0; }
/* `unit` is a power of two. */
static inline size_t tn_round_down(size_t value, size_t unit) { return value & ~(unit - 1); }
static inline size_t tn_round_up(size_t value, size_t unit) {
    return tn_round_down(value + unit - 1, unit);
}

static inline void tn_raise_to(size_t *shared, size_t value) {
    size_t seen = TN_LOAD(*shared);
    while (value > seen && !__atomic_compare_exchange_n(shared, &seen, value, true,
                                                        __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        continue;
}

/* A bijection in which every input bit affects every output bit (the SplitMix64 finalizer). */
static inline uint64_t tn_mix(uint64_t bits) {
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

#endif
