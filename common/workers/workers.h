/* A heap's background threads. They start on first use, and take turns at whichever duty is the
 * most urgent. Only the thread that has stopped the world starts them or gives them work. */
#ifndef TN_WORKERS_H
#define TN_WORKERS_H

#include "runtime/heap/heap.h"

typedef struct tn_duty {
    /* Called with the lock, which it may drop meanwhile. Returns false if there is nothing to do.
     */
    bool (*take_turn)(struct tn_duty *duty, size_t worker);
} tn_duty;

/* The most urgent first. A pause's errand comes before all. */
typedef enum tn_duty_rank {
    TN_DUTY_PREFAULT,
    TN_DUTY_MARK,
    TN_DUTY_TIDY,
    TN_DUTY_COUNT
} tn_duty_rank;

typedef struct tn_worker {
    struct tn_workers *team;
    pthread_t thread;
    uint64_t errands_seen;
    bool has_begun;
} tn_worker;

typedef struct tn_workers {
    tn_heap *heap;
    pthread_mutex_t lock; /* also guards the duties' own state */
    pthread_cond_t has_work;
    tn_duty *duties[TN_DUTY_COUNT]; /* any may be NULL */
    tn_worker members[TN_MOST_WORKERS];
    size_t started;
    bool quitting;
    uint64_t alarm_ns; /* the first of them looks at its duties by then, unless it is 0 */

    void (*errand)(void *context);
    void *errand_context;
    uint64_t errands_posted;
    size_t on_errand;
    /* Atomic. A long turn at marking ends when these say that something else is wanted. */
    bool prefault_wanted;
    bool pause_is_marking;
} tn_workers;

void tn_workers_init(tn_workers *workers, tn_heap *heap);
void tn_workers_destroy(tn_workers *workers);
/* In the child of a fork, where they were at rest and their threads are gone. */
void tn_workers_forget_threads(tn_workers *workers);

/* Starts one more thread. */
bool tn_workers_add(tn_workers *workers);
/* Before a fork: a thread that is still starting may hold a lock of a sanitizer's. */
void tn_workers_wait_for_start(tn_workers *workers);
/* Needs the lock. */
void tn_workers_wake(tn_workers *workers);

/* Has each of them call `errand` once, as soon as it can. */
void tn_workers_post_errand(tn_workers *workers, void (*errand)(void *context), void *context);
/* Waits for those that have begun it. The others never will. */
void tn_workers_end_errand(tn_workers *workers);

/* Calls `task(context, i)` for each i below `count`, on this thread and on any workers. */
void tn_workers_for_each(tn_workers *workers, size_t count,
                         void (*task)(void *context, size_t index), void *context);

/* A pause that is waiting for the marking comes first. */
static inline bool tn_workers_should_prefault(const tn_workers *workers) {
    return TN_LOAD(workers->prefault_wanted) && !TN_LOAD(workers->pause_is_marking);
}

static inline bool tn_workers_are_called_away(const tn_workers *workers) {
    return TN_LOAD(workers->errand) || tn_workers_should_prefault(workers);
}

#endif
