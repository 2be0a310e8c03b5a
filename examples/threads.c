/* Several threads on one heap. Each builds lists of its own, and pushes their sums onto one shared
 * stack with compare-and-swap. Whoever waits does so in a blocking region. */
#include <pthread.h>
#include <stdio.h>
#include <tenure.h>

enum { THREADS = 4, ROUNDS = 200, LENGTH = 5000 };

typedef struct cell {
    struct cell *next;
    long value;
} cell;
TN_STRUCT(cell_type, cell, next);

static tn_heap *heap;
static tn_handle *results; /* a cell whose `next` is the top of the stack; any thread may use it */

static long sum(const cell *list) {
    long total = 0;
    for (; list; list = list->next) total += list->value;
    return total;
}

static bool run_round(tn_thread *t) {
    cell *list = NULL;
    TN_ROOTS(t, list);
    for (long i = 0; i < LENGTH; i++) {
        cell *added = tn_new(t, &cell_type); /* any thread's collection may move `list` here */
        if (!added) return false;
        added->value = i;
        TN_INIT(added, next, list);
        list = added;
    }

    cell *result = tn_new(t, &cell_type);
    if (!result) return false;
    result->value = sum(list);
    /* Nothing below may collect, so these pointers stay good with no roots. */
    cell *stack = tn_handle_get(results), *top;
    do {
        top = __atomic_load_n(&stack->next, __ATOMIC_ACQUIRE);
        TN_WRITE(t, result, next, top);
    } while (!TN_CAS(t, stack, &stack->next, top, result));
    return true;
}

static void *work(void *unused) {
    tn_thread *t = tn_attach(heap);
    if (!t) return unused;
    for (int round = 0; round < ROUNDS && run_round(t); round++) continue;
    tn_detach(t);
    return unused;
}

int main(void) {
    tn_error error;
    heap = tn_heap_create(NULL, &error);
    if (!heap) return fprintf(stderr, "%s\n", error.message), 2;
    tn_thread *t = tn_attach(heap);
    cell *stack = t ? tn_new(t, &cell_type) : NULL;
    results = stack ? tn_handle_new(t, stack) : NULL;
    if (!results) return fprintf(stderr, "out of memory\n"), 2;

    pthread_t threads[THREADS];
    int started = 0;
    tn_blocking_begin(t); /* or every collection would wait for this thread */
    while (started < THREADS && pthread_create(&threads[started], NULL, work, NULL) == 0) started++;
    while (started > 0) pthread_join(threads[--started], NULL);
    tn_blocking_end(t);

    long total = sum(tn_handle_get(results));
    printf("%ld\n", total);
    tn_detach(t);
    tn_heap_destroy(heap);
    return total != (long)THREADS * ROUNDS * LENGTH * (LENGTH - 1) / 2;
}
