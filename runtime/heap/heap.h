/* The state of a heap and of the threads attached to it. */
#ifndef TN_HEAP_H
#define TN_HEAP_H

#include "runtime/heap/root_groups.h"
#include "runtime/memory/cell_pool.h"
#include "runtime/memory/slots.h"
#include "runtime/settings/settings.h"

typedef struct tn_mutator tn_mutator;

/* Hears of a store that has just replaced `old` by `value`. `holder` is NULL for a handle. Both are
 * plain values, unless it is opaque. */
typedef void (*tn_record_fn)(tn_mutator *mutator, void *holder, tn_word *slot, uintptr_t old,
                             uintptr_t value);

typedef void (*tn_announce_fn)(tn_mutator *mutator, void *holder, uintptr_t value);

struct tn_plan;
struct tn_situation;

/* What tests can change. All zeros is the real thing. */
typedef struct tn_test_hooks {
    const char *system_root;      /* for tn_host_probe */
    size_t page_size;             /* a multiple of the real one */
    size_t address_room;          /* as if under RLIMIT_AS */
    tn_fault_plan mapping_faults; /* later, set the copies in heap->memory */
    tn_fault_plan side_faults;
    size_t mark_stack_limit; /* entries that a marker may hold; beyond them it has no memory */
    /* The one way to steer a schedule: it may change each plan that the pacer makes. */
    void (*steer)(struct tn_plan *plan, const struct tn_situation *now, uint64_t *steering_state);
    uint64_t steering_state;
} tn_test_hooks;

/* How often the rarer paths have run, so that tests can show that they reached them. */
typedef struct tn_path_counts {
    uint64_t pointer_reversals;
    uint64_t mark_overflows;
    uint64_t sorted_batches; /* of a big array's slots, by a marker */
    uint64_t remembered_overflows;
    uint64_t exemptions; /* pauses that ended any */
    uint64_t evacuation_failures;
    uint64_t shared_evacuations; /* rounds of copying that a worker joined */
    uint64_t shared_root_scans;
    uint64_t shared_compactions;
    uint64_t traces_put_off; /* minor collections that kept a traced object's values in place */
    uint64_t promotions_in_place;
    uint64_t regions_evacuated; /* old ones */
    uint64_t cycles_abandoned;
    uint64_t ephemeron_steps;
    uint64_t samples_judged;
} tn_path_counts;

#define TN_SAVED_WORDS 128

/* A C stack that is not running, as conservative scanning needs it. */
typedef struct tn_c_stack {
    uintptr_t top;     /* above its outermost frame */
    uintptr_t pointer; /* its innermost word in use; 0 if it has not run */
    void *fake_stack;
    /* A copy of the innermost words. They hold the registers, in frames that may since have
     * returned. It is in `few` until that is too small. */
    uintptr_t *saved;
    size_t saved_count, saved_capacity;
    uintptr_t few[TN_SAVED_WORDS];
} tn_c_stack;

struct tn_root_stack {
    tn_root_group group;
    tn_frame *frames;    /* while it is not current */
    tn_c_stack *c_stack; /* NULL unless it is scanned conservatively */
    tn_mutator *user;    /* the thread on which it is current */
};

/* The first three count as running. A thread passes between TN_RUNNING and TN_NAPPING by itself,
 * and every other change needs the world's lock. */
typedef enum tn_thread_state {
    TN_RUNNING,
    TN_SUMMONED, /* running, and polled: it must take the lock to block */
    TN_NAPPING,  /* in a blocking region that nobody has had to notice */
    TN_PARKED,   /* at a safepoint, waiting for a pause or running one */
    TN_BLOCKED,  /* in a blocking region */
    TN_DORMANT   /* exiting: as if blocked, until one of its key destructors makes a call */
} tn_thread_state;

/* See inspect/sampler.h. In bytes, unless the name says otherwise. */
typedef struct tn_sampler {
    int64_t ahead;         /* to the chosen byte, as of the latest look */
    uint64_t rest, weight; /* from there to its window's end; the size of that window */
    size_t window;         /* the size of the next */
    uint64_t random, sampled_ns;
} tn_sampler;

struct tn_mutator {
    tn_thread thread; /* first, so that the two convert */
    tn_filter filter; /* next, where inline code looks for it */
    tn_heap *heap;
    tn_announce_fn announce;
    tn_record_fn record;
    void *local;               /* the collector's state for this thread */
    uintptr_t buffer_end;      /* what thread.limit is, but for polls and samples */
    tn_hole *hole, *last_hole; /* if the buffer is one of a queue: see tn_next_buffer */
    uint64_t allocated;        /* bytes not yet added to the statistics */
    uint64_t sample_at;        /* the byte to sample next, counted as `allocated` is */
    uint64_t since_stress;
    tn_thread_state state; /* atomic */
    bool is_sampled;
    uintptr_t limit_before_nap;
    uintptr_t claim_start, claim_end; /* the buffer lies in this, and may be extended within it */
    tn_cell_cache handles, pins, finalizers;
    struct tn_finalizer_block *finalizer_block; /* that it is running the queued entries of */
    size_t finalizer_index;
    unsigned attachments;
    unsigned no_collect_depth; /* other threads read it atomically */
    uint64_t outlasted_ns; /* a wait for its scopes to end, since its last safepoint outside them */
    int cancellation;      /* its state before it stopped the world */
    bool exiting;
    bool swaps_atomically; /* for `announce`, or for the verifier */
    bool finalizing;
    int id;
    pthread_t os_thread;
    bool *waits_for_fork; /* see tn_process_waiting_flag */
    tn_root_stack own_stack;
    tn_root_stack *stack; /* the current one */
    tn_mutator *next, **link;
    tn_mutator *next_awake;
    bool is_awake;
    tn_sampler sampler;
};

/* See world.h. */
typedef struct tn_world {
    /* Also guards the collector's shared allocation state, and the lists of roots and services,
     * outside pauses. Nobody waits for a safepoint while holding it. */
    pthread_mutex_t lock;
    pthread_cond_t all_parked, resumed;
    pthread_key_t current;
    tn_mutator *threads;
    size_t thread_count;
    /* Those that have not been in one blocking region since before the last stop. A pause need not
     * look at the others. */
    tn_mutator *awake;
    size_t awake_count;
    tn_mutator *stand_in; /* a worker that is among those for the moment */
    size_t running;
    size_t waiting;      /* for a pause or a fork to end */
    tn_mutator *stopper; /* is stopping the world, or has */
    bool stopped;
    bool is_closing;     /* the heap is being destroyed, and its roots may be gone */
    bool held_still;     /* for a fork or the exit: threads park, and no pause begins */
    uint64_t stopped_ns; /* when the latest stop began */
    const tn_mutator *last_stopper;
    uint64_t others_turn_ends_ns; /* until then, that thread may not ask for another */
    size_t no_collect_scopes;
    bool has_had_scopes;
    const char *collection_wanted; /* the cause, if the next safepoint should collect */
} tn_world;

/* See external.h. Updated atomically. */
typedef struct tn_external {
    size_t bytes;
    size_t declared;  /* the part of that from tn_external_memory */
    size_t recent;    /* added since the last pause */
    size_t allowance; /* for `recent` */
    size_t floor;     /* the least since the last major collection */
} tn_external;

#define TN_PAUSE_BUCKETS 640

struct tn_heap {
    tn_memory memory;
    const struct tn_collector *collector;
    void *state; /* the collector's */
    tn_world world;
    tn_options options;
    tn_settings settings;
    tn_host host;
    tn_test_hooks hooks;

    tn_root_groups root_sources;
    tn_root_groups root_stacks; /* of threads and coroutines */
    uint64_t root_epoch;        /* counts the times that all roots have had to be scanned again */
    tn_cell_pool handles;
    struct tn_finalizers *finalizers;
    struct tn_pins *pins;
    struct tn_owned_layout *layouts;
    size_t released_layout_bytes; /* since the last search for unused ones */

    tn_external external;
    unsigned fruitless_collections; /* in a row */

    uint64_t created_ns;
    tn_stats stats; /* the counts; written in pauses. tn_stats_now adds the rest */
    uint32_t pause_histogram[TN_PAUSE_BUCKETS];
    tn_path_counts paths;

    struct tn_inspection *inspection;
    struct tn_tracker *tracker; /* or NULL */
    unsigned number;            /* counts the process's heaps from 0 */
    tn_heap *next_in_process;
};

TN_HOT tn_mutator *tn_mutator_of(tn_thread *t) { return (tn_mutator *)t; }

/* Stores into a slot of a watched object, or into a handle, and tells the collector. */
TN_HOT void tn_store_and_record(tn_mutator *mutator, void *holder, tn_word *slot, uintptr_t bits) {
    const tn_encoding *encoding = &mutator->heap->memory.encoding;
    unsigned kind = encoding->tagged ? tn_kind_for_barrier(holder, slot) : 0;
    uintptr_t old, value = tn_plain_value(encoding, bits, kind);
    if (mutator->swaps_atomically) {
        if (mutator->announce) mutator->announce(mutator, holder, value);
        old = __atomic_exchange_n(slot, bits, __ATOMIC_ACQ_REL);
    } else {
        old = TN_LOAD(*slot);
        TN_STORE(*slot, bits);
    }
    mutator->record(mutator, holder, slot, tn_plain_value(encoding, old, kind), value);
}

/* Has the inline barrier pass on every store into a watched object. */
static inline tn_filter tn_filter_nothing(void) {
    static const uint8_t everything = TN_FILTER_BITS_;
    return (tn_filter){.flags = &everything};
}

#define TN_FOR_EACH_THREAD(mutator, heap) \
    for (tn_mutator * (mutator) = (heap)->world.threads; (mutator); (mutator) = (mutator)->next)

#define TN_FOR_EACH_AWAKE(mutator, heap) \
    for (tn_mutator * (mutator) = (heap)->world.awake; (mutator); (mutator) = (mutator)->next_awake)

TN_HOT tn_thread_state tn_state_of(const tn_mutator *mutator) { return TN_LOAD(mutator->state); }
TN_HOT bool tn_is_running(const tn_mutator *mutator) { return tn_state_of(mutator) <= TN_SUMMONED; }

/* Reports that `call` was used wrongly, and returns false. No lock may be held. */
TN_PRINTF(3) bool tn_misuse(tn_heap *heap, const char *call, const char *format, ...);

#endif
