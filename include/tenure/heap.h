/* Creating and destroying a heap, and the options that only code can set. */
#ifndef TENURE_HEAP_H
#define TENURE_HEAP_H

#include "base.h"

/** The kinds of failure. Later versions may add more. */
typedef enum tn_error_code {
    TN_ERROR_INVALID = 1, /* a setting, an option or a call */
    TN_ERROR_MEMORY,
    TN_ERROR_FILE,
    TN_ERROR_CORRUPT /* `tn_verify` found a fault */
} tn_error_code;

/** Why a call failed. It is left alone on success. */
typedef struct tn_error {
    tn_error_code code;
    char message[512]; /* one line, for a person to read */
} tn_error;

/** How a slot's bits say that they are a reference. All zeros means plain pointers only. Fill it
 * with `tn_low_tags` or `tn_nan_boxes`. A reference keeps its tag when its object moves. Zero
 * bits are never a reference. */
typedef struct tn_values {
    uint64_t address_mask;   /* the bits that hold the address */
    uint64_t box_mask;       /* in a reference, these bits... */
    uint64_t box_bits;       /* ...have this value, */
    uint64_t tag_mask;       /* and these, up to six adjacent ones, hold a tag... */
    uint64_t reference_tags; /* ...whose bit is set here */
    /* Also take an untagged address for a reference. With NaN-boxing, the runtime must then keep
     * positive subnormal doubles out of slots, since they have the same bits. */
    bool plain_pointers;
    uint64_t reserved_[2];
} tn_values;

/** Values with a tag in their low `bits` bits (1 to 3). Bit n of `reference_tags` is set if tag n
 * marks a reference. For odd fixnums beside plain pointers: `tn_low_tags(1, 1 << 0)`. */
TN_INLINE_ tn_values tn_low_tags(unsigned bits, uint64_t reference_tags) {
    uint64_t tag_mask = ((uint64_t)1 << (bits & 63)) - 1;
    tn_values values = {~tag_mask, 0, 0, tag_mask, reference_tags, false, {0, 0}};
    return values;
}

/** NaN-boxed values: `v` is a reference if `(v & mask) == bits`, and its low 48 bits are then the
 * address. For the sign bit over a quiet NaN, both arguments are 0xfffc000000000000. If only
 * some type tags within the box are references, set `tag_mask` and `reference_tags` afterwards. */
TN_INLINE_ tn_values tn_nan_boxes(uint64_t mask, uint64_t bits) {
    tn_values values = {((uint64_t)1 << 48) - 1, mask, bits, 0, 1, false, {0, 0}};
    return values;
}

/** Offset NaN-boxing: a reference is a plain pointer, doubles and integers are offset so that one
 * of their top 16 bits is set, and constants such as `true` have one of the low 3 bits set. */
TN_INLINE_ tn_values tn_offset_nan_boxes(void) {
    uint64_t address_mask = ((uint64_t)1 << 48) - 8;
    tn_values values = {address_mask, ~address_mask, 0, 0, 1, false, {0, 0}};
    return values;
}

/** What a `tn_event` reports. Later versions may add kinds. */
typedef enum tn_event_kind {
    TN_EVENT_PAUSE, /* a whole pause, reported after its phases */
    TN_EVENT_PHASE, /* a part of a pause */
    TN_EVENT_WORKER /* a stretch of marking on a worker thread */
} tn_event_kind;

/** Something that the collector has done. Later versions may add fields at the end. */
typedef struct tn_event {
    tn_event_kind kind;
    int thread_id;     /* the kernel's id of the thread that did it */
    const char *name;  /* such as "minor", "full" or "mark"; a static string */
    uint64_t start_ns; /* on CLOCK_MONOTONIC */
    uint64_t duration_ns;
    /* The rest is set for TN_EVENT_PAUSE. */
    const char *cause;
    size_t used_before; /* bytes given to objects, live or not */
    size_t used_after;
    size_t heap_bytes;     /* as in tn_stats, afterwards */
    size_t young_bytes;    /* size of the young generation that was collected */
    size_t survived_bytes; /* how much of that was kept */
    size_t promoted_bytes; /* how much of that became old */
} tn_event;

/** Options for `tn_heap_create`. Start from `tn_default_options()`. */
typedef struct tn_options {
    size_t size; /* of this struct, so that it can grow */
    /* Settings as in the environment, with or without the prefix and in any case, separated by
     * semicolons: "heap_max=64M; pause_target=2ms". */
    const char *settings;
    bool ignore_environment; /* otherwise TENURE_* variables override `settings` */
    /* Scan C stacks and registers for anything that looks like a pointer into an object, and leave
     * such objects in place. Local variables then need no TN_ROOTS. Globals still need rooting. */
    bool conservative_stacks;
    tn_values values;

    void *data; /* passed to the callbacks below, each of which may be NULL */
    /* An allocation of `size` bytes is about to fail. It may drop references, run finalizers or
     * leave by longjmp. Return true to collect and try once more. Calls that never collect
     * do not use it. */
    bool (*on_out_of_memory)(tn_thread *t, size_t size, void *data);
    /* A collection has queued finalizers. It runs inside the call that collected, after the pause,
     * so it should only set a flag or wake a thread. */
    void (*on_finalizers_ready)(void *data);
    /* Runs inside pauses, one call at a time. It must not call Tenure or touch objects. */
    void (*on_event)(const tn_event *event, void *data);
    /* A call was used wrongly; it does nothing and fails. By default `message` goes to stderr. */
    void (*on_misuse)(const char *message, void *data);

    /* Promises that nobody changes the roots in the frames of a thread that is in a blocking
     * region, nor those of a suspended coroutine without `tn_root_stack_changed`. Minor collections
     * then skip the threads and coroutines that have not run. */
    bool private_frames;
} tn_options;

/** The options that a NULL argument to `tn_heap_create` stands for. */
TN_INLINE_ tn_options tn_default_options(void) {
    tn_options options;
    __builtin_memset(&options, 0, sizeof options);
    options.size = sizeof options;
    return options;
}

/** Creates a heap from the defaults, then `options`, then the TENURE_* environment variables.
 * Returns NULL, with the reason in `error`, if a setting is invalid or memory is short. Either
 * argument may be NULL. Any thread may call it. */
TN_API_ tn_heap *tn_heap_create(const tn_options *options, tn_error *error);

/** Runs every outstanding finalizer, with the weak references to its object cleared, then frees the
 * heap and all that belongs to it. Every thread must have detached or exited; otherwise it reports
 * misuse and returns false. Accepts NULL. */
TN_API_ bool tn_heap_destroy(tn_heap *heap);

#endif
