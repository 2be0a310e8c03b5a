/* The model's state, shared by its operations and its check.
 *
 * Threads change the graph and the heap together, under `lock`, and never reach a safepoint while
 * they hold it. So whenever the world is stopped, the two agree. Allocation and everything else
 * that may collect happens outside the lock, on objects that the thread's own registers keep. */
#ifndef MODEL_STATE_H
#define MODEL_STATE_H

#include "tests/model/model.h"
#include "tests/model/shapes.h"
#include "tests/support/objects.h"
#include "tests/support/process.h"
#include <stdlib.h>
#include <string.h>

/* Last, so that it leaves the library's own inline functions alone. */
#include "tests/model/deeds.h"

/* What a slot should hold. */
typedef struct twin {
    struct node *node; /* NULL for an immediate or a foreign pointer */
    tn_word bits;      /* all of them, or what is added to a node's address: a tag or an offset */
} twin;

/* What an object should be. An ephemeron's two slots are its key and its value. */
typedef struct node {
    struct node *next;
    struct node *next_to_scan, *next_holder;
    const shape *shape;
    const tn_layout *layout; /* the shape's, or one like it that has been released */
    size_t length;
    uint64_t stamp; /* its data is made from this and `birthplace` */
    uintptr_t birthplace;
    size_t alignment; /* 0 unless it is immobile */
    uint64_t scope;   /* the no-collection scope that it was made in, or 0 */
    bool hashed, has_inner_pointers;
    uint64_t hash;
    tn_finalizer_fn finalizer;
    void *address; /* as the last check found it */
    /* Numbers of checks. */
    uint64_t born_at, seen_at, strong_at, unreachable_at, finalizer_set_at;
    uint64_t died_at; /* the first to find it unreachable since its finalizer was set, or 0 */
    uint64_t weak_key_at, oldest_weak_born_at; /* the last to find it as a key, and of what */
    size_t slot_count;
    twin *slots;
} node;

static inline void free_node(node *n) {
    free(n->slots);
    free(n);
}

typedef struct root {
    tn_word *place; /* NULL while it is not in use */
    twin twin;
    unsigned kind;
} root;

#define REGISTERS 8
#define GROUP_SIZE 8
#define MOST_THREADS 4
#define MOST_FINALIZERS 64
#define SHELF_LENGTH 1024
#define MOST_OUTSIDE_SLOTS 16
#define TOKENS 3

/* The roots that all threads share, GROUP_SIZE of each kind. */
enum root_group { GLOBALS, SCANNED, VALUE_STACK, COROUTINES, HANDLES, PINS, ROOT_GROUPS };

/* Where the old generation's cycle is. The other modes always rest. */
enum stage { RESTING, MARKING, RECLAIMING, EMPTYING, STAGE_COUNT };

typedef struct encoding {
    tn_values values;
    tn_word reference_tags[2], immediate_tags[2];
} encoding;

/* One thread of the mutator. */
typedef struct actor {
    struct model *model;
    tn_thread *t;
    uint64_t random;
    const uint8_t *bytes, *bytes_end;
    size_t operations_left;
    unsigned depth; /* of operations inside operations */
    unsigned no_collect_depth;
    uint64_t scopes; /* outermost ones that it has begun */
    /* For judging a failure in the present operation. */
    uint64_t scopes_ended_before;
    size_t most_bytes;
    uint64_t finalized;
    bool must_shed;
    bool has_forked;
    const void *stack_base;
    root registers[REGISTERS];
    root spilled;    /* in an inner frame */
    root finalizing; /* the argument of the running finalizer */
} actor;

typedef struct coroutine {
    tn_root_stack *stack;
    tn_slots_frame frame;
} coroutine;

typedef struct race_entry {
    tn_word bits;
    twin twin;
    bool stored;
} race_entry;

typedef struct race {
    unsigned racers; /* atomic */
    unsigned entrants;
    node *node;
    tn_word *object;
    size_t index;
    race_entry entries[2 + TOKENS]; /* what the slot held, NULL, and the tokens */
} race;

/* The most of the cap that the last check's objects, and those made since, can need. */
typedef struct footprint {
    size_t bytes;
    uintptr_t spans[2048]; /* a hash set of the stretches of addresses that have been counted */
} footprint;

typedef struct model {
    model_config config;
    const model_scenario *scenario;
    model_coverage *coverage;
    encoding encoding;
    shape shapes[SHAPE_COUNT];
    tn_heap *heap;
    bool announces; /* changes to roots, and so has private frames */
    pthread_mutex_t lock;
    pthread_barrier_t all_actors; /* for starting and exiting: see close_fork_gate */
    actor actors[MOST_THREADS];

    node *nodes;
    uint64_t nodes_made;
    uint64_t operations;                 /* atomic */
    uint64_t scopes_begun, scopes_ended; /* atomic */
    footprint footprint;
    race race;
    struct bulk *bulk;
    unsigned bulk_rounds;
    node *finalizable[MOST_FINALIZERS];
    size_t finalizable_count;
    unsigned finalizers_set_in_destruction;
    outside_slots *outside;

    union {
        struct {
            root shelf;                 /* an array that keeps objects long enough to grow old */
            root vector;                /* a SHAPE_TRACED object, for the same reason */
            root track, tokens[TOKENS]; /* where threads race, and what they store */
        };
        root fixtures[3 + TOKENS];
    };
    root shared[ROOT_GROUPS][GROUP_SIZE];
    tn_word fixture_places[3 + TOKENS], places[ROOT_GROUPS][GROUP_SIZE];
    tn_root_source *sources[VALUE_STACK + 1];
    tn_word *stack_begin, *stack_end;
    coroutine coroutines[GROUP_SIZE];
    void *foreign; /* from malloc */

    /* Written only while the world is stopped. */
    uint64_t pauses, checked_pauses, check_number;
    size_t live_bytes;
    enum stage stage, next_stage;
    uint64_t regions_evacuated;
    bool just_emptied;
    /* Atomic: the last pause was a full collection, and nothing has happened since. */
    bool garbage_free;

    bool ending, emptying, destroying, finished_a_cycle; /* see ending.c */
    uint64_t destroyed_at; /* the number of the first check in tn_heap_destroy */
} model;

TN_PRINTF(1) _Noreturn void model_fail(const char *format, ...);
#define EXPECT(condition, ...) ((condition) ? (void)0 : model_fail(__VA_ARGS__))

/* run.c */
size_t choose(actor *a, size_t bound);
static inline bool one_in(actor *a, size_t n) { return choose(a, n) == n - 1; }
void run_operations(actor *a, size_t count);
void lock_model(actor *a);
void unlock_model(actor *a);
void run_with_registers(actor *a, size_t count);
void attach(actor *a);
void detach(actor *a);

/* ending.c */
void end_run(actor *a);
/* What a finalizer does in tn_heap_destroy. */
void work_during_destruction(actor *a);

/* coverage.c */
void note_phase(model *m, const char *name);
void note_pause(model *m, bool full);
void credit_deeds(model *m, enum stage stage);

/* shortage.c */
/* A call that never collects has failed for want of memory. */
void expect_shortage(actor *a, const char *call);
/* So has a request for `size` bytes that could collect first. Without the lock; may collect. */
void expect_shortage_after_collection(actor *a, const char *call, size_t size);
/* These keep the footprint. They need the lock, or a stopped world. */
void restart_footprint(model *m);
void count_object(model *m, const void *object, size_t payload, size_t alignment);
void count_node(model *m, const node *n, const void *object);
void count_pin(model *m, const void *object);

/* check.c */
void check_object(const model *m, const node *n, void *object);
/* Checks that `bits` are what `expected` says, and returns the object if there is one. */
void *check_value(const model *m, tn_word bits, twin expected);
/* The same for a slot of any kind. */
void *check_slot(const model *m, tn_word bits, twin expected, unsigned kind);
/* Compares the heap with the model, until no pause is left unchecked. May collect. */
void check_new_pauses(actor *a);
void check_now(actor *a);

typedef struct object_set {
    size_t count;
    uint64_t hash;
} object_set;

static inline void add_to_set(object_set *set, const void *object) {
    set->count++;
    set->hash += tn_mix((uintptr_t)object);
}

/* One comparison. Returns what the roots and the queued finalizers reach. */
object_set check_stopped_heap(model *m);

static inline root *any_register(actor *a) { return &a->registers[choose(a, REGISTERS)]; }
static inline void *object_in(const model *m, const root *r) {
    return (void *)(*r->place & m->encoding.values.address_mask);
}
static inline void set_root(root *r, tn_word bits, twin value) {
    *r->place = bits;
    r->twin = value;
}
static inline void copy_root(root *to, const root *from) { set_root(to, *from->place, from->twin); }
static inline void clear_root(root *r) { set_root(r, 0, (twin){0}); }

/* op_objects.c */
/* Models a new object, and writes its data. Needs the lock. */
node *adopt_object(actor *a, const shape *s, const tn_layout *layout, size_t length, void *object,
                   size_t alignment);
/* Returns false if memory has run out. Without the lock. */
bool allocate_into(actor *a, root *to, const shape *s, size_t length);
void store(actor *a, const root *holder, size_t index, tn_word bits, twin value);
void put_reference(actor *a, root *to, node *n, void *object);
/* A register that holds an object, or NULL. */
root *any_object(actor *a);

/* op_kinds.c */
/* Makes a value into what a slot of `kind` can hold in its place, and back. */
void convert_for(actor *a, unsigned kind, tn_word *bits, twin *value);
void convert_from(actor *a, unsigned kind, tn_word *bits, twin *value);
/* What a weak slot holds, read as the program must. */
tn_word read_weak_slot(actor *a, const tn_word *slot);

/* op_roots.c */
void open_shared_roots(actor *a);
void drop_shared_roots(actor *a);

/* op_scopes.c */
/* Whether any thread has been in a no-collection scope during the present operation. */
bool scope_was_open(const actor *a);
bool may_initialise(const actor *a, const node *n);

/* op_services.c */
/* Says which actor the finalizers that run on this thread are for. */
void finalize_here(actor *a);
void finalize_all(actor *a);

/* op_race.c */
void join_race(actor *a);

/* op_bulk.c */
/* Returns the number of objects that the roots made in bulk hold. */
size_t check_bulk(model *m);

/* The operations. Those in the first list are called with the lock, and never collect. */
typedef void operation(actor *a);
operation op_immediate, op_store, op_load, op_copy, op_fill, op_shelve, op_unshelve, op_shed,
    op_vector, op_many_handles, op_save_root, op_load_root, op_register_again, op_value_stack,
    op_coroutine, op_handle, op_pin, op_hash, op_set_weak_value, op_set_finalizer,
    op_cancel_finalizer, op_external_memory, op_inject_faults, op_point_inward;
operation op_allocate, op_garbage, op_new_shelf, op_inner_frame, op_frozen_frames, op_new_weak,
    op_read_weak, op_run_finalizers, op_collect_minor, op_collect_full, op_idle, op_no_collect,
    op_block, op_verify, op_fork, op_build_in_scope, op_many_scopes, op_race, op_fill_with_roots,
    op_inspect, op_read_stats, op_passing_class, op_weak_to_self, op_attach_again, op_other_heap,
    op_root_with_kind, op_base, op_resize;

#endif
