/* own_* N K: K threads share N steps, and each uses a service on objects of its own. The program
 * shares nothing between them, so whatever keeps K threads from being K times as fast is Tenure's.
 */
#include <pthread.h>
#include <stdlib.h>

#include "service.h"

enum { OBJECTS_PER_THREAD = 64, FINALIZERS_PER_POLL = 1024 };

/* Returns how many steps it saw completed. */
typedef int64_t steps_fn(mutator *m, int64_t steps);

typedef struct share {
    pthread_t thread;
    steps_fn *run;
    int64_t steps, completed;
} share;

static void *run_share(void *argument) {
    share *own = argument;
    mutator *m = checked(NULL, mutator_attach());
    own->completed = own->run(m, own->steps);
    mutator_detach(m);
    return NULL;
}

/* A single share gets a new thread too: the C library's locks are cheaper until there is one. */
static int64_t time_threads(mutator *m, steps_fn *run, int64_t n, int64_t k) {
    share *shares = checked(m, calloc((size_t)k, sizeof *shares));
    int64_t start = now_ns(), completed = 0;
    for (int64_t i = 0; i < k; i++) {
        shares[i] = (share){.run = run, .steps = n / k + (i < n % k)};
        require(m, !pthread_create(&shares[i].thread, NULL, run_share, &shares[i]));
    }
    tn_blocking_begin(m);
    for (int64_t i = 0; i < k; i++) {
        pthread_join(shares[i].thread, NULL);
        completed += shares[i].completed;
    }
    tn_blocking_end(m);
    int64_t elapsed = now_ns() - start;
    EXPECT(completed == n);
    free(shares);
    return elapsed;
}

/* A step frees the oldest of the thread's handles, makes another, sets it and reads it. */
static int64_t use_handles(mutator *m, int64_t steps) {
    void **objects = new_items(m, OBJECTS_PER_THREAD);
    ROOTS(m, objects);
    tn_handle *handles[OBJECTS_PER_THREAD] = {0};
    int64_t completed = 0;
    for (int64_t i = 0; i < steps; i++) {
        int64_t slot = i % OBJECTS_PER_THREAD;
        tn_handle_free(m, handles[slot]);
        handles[slot] = checked(m, tn_handle_new(m, objects));
        tn_handle_set(m, handles[slot], objects[slot]);
        tn_safepoint(m);
        completed += number_of(tn_handle_get(handles[slot])) == slot;
    }
    for (int slot = 0; slot < OBJECTS_PER_THREAD; slot++) tn_handle_free(m, handles[slot]);
    return completed;
}

static int64_t use_pins(mutator *m, int64_t steps) {
    void **objects = new_items(m, OBJECTS_PER_THREAD);
    ROOTS(m, objects);
    int64_t completed = 0;
    for (int64_t i = 0; i < steps; i++) {
        int64_t slot = i % OBJECTS_PER_THREAD;
        item *pinned = objects[slot];
        require(m, tn_pin(m, pinned));
        tn_safepoint(m);
        completed += pinned == objects[slot];
        tn_unpin(m, pinned);
    }
    return completed;
}

/* Any thread may run any finalizer, so only the sum of these counts is known. */
static _Thread_local int64_t finalized;

static void count_finalized(mutator *m, void *object, void *data) {
    (void)m;
    finalized += number_of(object) == (intptr_t)data;
}

/* A step sets a finalizer on a new object, and in time runs one. */
static int64_t use_finalizers(mutator *m, int64_t steps) {
    for (int64_t i = 0; i < steps; i++) {
        require(m, tn_finalizer_set(m, new_item(m, i), count_finalized, (void *)(intptr_t)i));
        if (i % FINALIZERS_PER_POLL == 0) tn_run_finalizers(m);
    }
    tn_collect(m, TN_FULL);
    tn_run_finalizers(m);
    return finalized;
}

/* The regions are empty: a system call would scale well, and so hide their cost. */
static int64_t use_blocking(mutator *m, int64_t steps) {
    item *counter = new_item(m, 0);
    ROOTS(m, counter);
    for (int64_t i = 0; i < steps; i++) {
        tn_blocking_begin(m);
        tn_blocking_end(m);
        counter->number++;
    }
    return counter->number;
}

int64_t run_own_handles(mutator *m, int64_t n, int64_t k) {
    return time_threads(m, use_handles, n, k);
}

int64_t run_own_pins(mutator *m, int64_t n, int64_t k) { return time_threads(m, use_pins, n, k); }

int64_t run_own_finalizers(mutator *m, int64_t n, int64_t k) {
    return time_threads(m, use_finalizers, n, k);
}

int64_t run_own_blocking(mutator *m, int64_t n, int64_t k) {
    return time_threads(m, use_blocking, n, k);
}
