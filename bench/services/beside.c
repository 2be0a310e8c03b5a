/* beside_* N K: allocates N objects that die young, beside K things that do not change. Each of
 * those holds an object, which is checked afterwards. K = 0 gives the time to compare with. */
#include <pthread.h>
#include <stdlib.h>

#include "service.h"

enum { LIST_LENGTH = 16, FRAMES_PER_COROUTINE = 3, SLEEPER_STACK_BYTES = 256 << 10 };

/* Out of line, so that every case times the same instructions. */
static __attribute__((noinline)) int64_t time_allocation(mutator *m, int64_t n) {
    tn_collect(m, TN_FULL); /* promoting what was set up is part of the set-up */
    item *list = NULL;
    ROOTS(m, list);
    int64_t start = now_ns();
    for (int64_t i = 0; i < n; i++) {
        item *fresh = new_item(m, i);
        if (i % LIST_LENGTH) INIT(fresh, next, list);
        list = fresh;
    }
    int64_t elapsed = now_ns() - start;
    for (; list; list = list->next) EXPECT(list->number == --n);
    EXPECT(n % LIST_LENGTH == 0);
    return elapsed;
}

/* One more than is asked for, since calloc may answer a request for none with NULL. */
static void *new_records(mutator *m, int64_t count, size_t size) {
    return checked(m, calloc((size_t)count + 1, size));
}

typedef struct sleeper {
    pthread_t thread;
    int64_t number;
} sleeper;

static pthread_barrier_t all_asleep, wake_up;

static void *sleep_with_a_frame(void *argument) {
    const sleeper *self = argument;
    mutator *m = checked(NULL, mutator_attach());
    {
        item *held = new_item(m, self->number);
        ROOTS(m, held);
        tn_blocking_begin(m);
        pthread_barrier_wait(&all_asleep);
        pthread_barrier_wait(&wake_up);
        tn_blocking_end(m);
        EXPECT(held->number == self->number);
    }
    mutator_detach(m);
    return NULL;
}

int64_t run_beside_sleepers(mutator *m, int64_t n, int64_t k) {
    sleeper *pool = new_records(m, k, sizeof *pool);
    pthread_attr_t small_stack;
    pthread_attr_init(&small_stack);
    pthread_attr_setstacksize(&small_stack, SLEEPER_STACK_BYTES);
    pthread_barrier_init(&all_asleep, NULL, (unsigned)k + 1);
    pthread_barrier_init(&wake_up, NULL, (unsigned)k + 1);
    for (int64_t i = 0; i < k; i++) {
        pool[i].number = i;
        require(m, !pthread_create(&pool[i].thread, &small_stack, sleep_with_a_frame, &pool[i]));
    }
    pthread_attr_destroy(&small_stack);
    tn_blocking_begin(m);
    pthread_barrier_wait(&all_asleep);
    tn_blocking_end(m);

    int64_t elapsed = time_allocation(m, n);

    tn_blocking_begin(m);
    pthread_barrier_wait(&wake_up);
    for (int64_t i = 0; i < k; i++) pthread_join(pool[i].thread, NULL);
    tn_blocking_end(m);
    free(pool);
    return elapsed;
}

/* A precise collector sees only a coroutine's frames, so these do without C stacks. */
typedef struct coroutine {
    tn_root_stack *stack;
    tn_slots_frame frames[FRAMES_PER_COROUTINE];
    item *locals[FRAMES_PER_COROUTINE];
} coroutine;

static void start_and_suspend(mutator *m, coroutine *c, int64_t number) {
    c->stack = checked(m, tn_root_stack_new(m, NULL, 0));
    tn_root_stack_switch(m, c->stack);
    for (int depth = 0; depth < FRAMES_PER_COROUTINE; depth++) {
        c->locals[depth] = new_item(m, number);
        tn_push_slots(m, &c->frames[depth], &c->locals[depth], 1);
    }
    tn_root_stack_switch(m, NULL);
}

static void resume_and_finish(mutator *m, coroutine *c, int64_t number) {
    tn_root_stack_switch(m, c->stack);
    for (int depth = 0; depth < FRAMES_PER_COROUTINE; depth++)
        EXPECT(c->locals[depth]->number == number);
    tn_root_stack_switch(m, NULL);
    tn_root_stack_free(m, c->stack);
}

int64_t run_beside_coroutines(mutator *m, int64_t n, int64_t k) {
    coroutine *all = new_records(m, k, sizeof *all);
    for (int64_t i = 0; i < k; i++) start_and_suspend(m, &all[i], i);
    int64_t elapsed = time_allocation(m, n);
    for (int64_t i = 0; i < k; i++) resume_and_finish(m, &all[i], i);
    free(all);
    return elapsed;
}

/* The same, on a heap with `private_frames`. */
int64_t run_beside_private_sleepers(mutator *m, int64_t n, int64_t k) {
    return run_beside_sleepers(m, n, k);
}
int64_t run_beside_private_coroutines(mutator *m, int64_t n, int64_t k) {
    return run_beside_coroutines(m, n, k);
}

int64_t run_beside_handles(mutator *m, int64_t n, int64_t k) {
    tn_handle **handles = new_records(m, k, sizeof *handles);
    for (int64_t i = 0; i < k; i++) handles[i] = checked(m, tn_handle_new(m, new_item(m, i)));
    int64_t elapsed = time_allocation(m, n);
    for (int64_t i = 0; i < k; i++) {
        EXPECT(number_of(tn_handle_get(handles[i])) == i);
        tn_handle_free(m, handles[i]);
    }
    free(handles);
    return elapsed;
}

static void must_not_run(mutator *m, void *object, void *data) {
    (void)m, (void)object, (void)data;
    wrong_result("no finalizer of a live object to run");
}

int64_t run_beside_finalizers(mutator *m, int64_t n, int64_t k) {
    void **objects = new_items(m, k);
    ROOTS(m, objects);
    for (int64_t i = 0; i < k; i++) require(m, tn_finalizer_set(m, objects[i], must_not_run, NULL));
    int64_t elapsed = time_allocation(m, n);
    tn_run_finalizers(m);
    for (int64_t i = 0; i < k; i++) EXPECT(tn_finalizer_cancel(m, objects[i]));
    return elapsed;
}

int64_t run_beside_weak(mutator *m, int64_t n, int64_t k) {
    void **keys = new_items(m, k), **cells = NULL;
    ROOTS(m, keys, cells);
    cells = new_table(m, k);
    for (int64_t i = 0; i < k; i++)
        WRITE_AT(m, cells, i, checked(m, tn_new_weak(m, keys[i], NULL)));
    int64_t elapsed = time_allocation(m, n);
    for (int64_t i = 0; i < k; i++) EXPECT(tn_weak_key(m, cells[i]) == keys[i]);
    return elapsed;
}
