/* The three mistakes that the manual's debugging page walks through: `mistakes NAME`. */
#include <stdio.h>
#include <string.h>
#include <tenure.h>

typedef struct cell {
    struct cell *next;
    long value;
} cell;
TN_STRUCT(cell_type, cell, next);

typedef struct session {
    struct session *older;
    void *buffer;
} session;
TN_STRUCT(session_type, session, older, buffer);

static void missing_barrier(tn_thread *t) {
    cell *head = tn_new(t, &cell_type);
    TN_ROOTS(t, head);
    tn_collect(t, TN_FULL); /* in a real program, time passes */
    cell *second = tn_new(t, &cell_type);
    head->next = second; /* should be TN_WRITE(t, head, next, second) */
    tn_collect(t, TN_MINOR);
}

static void missing_root(tn_thread *t) {
    cell *first = tn_new(t, &cell_type); /* needs TN_ROOTS(t, first) */
    cell *second = tn_new(t, &cell_type);
    printf("%d\n", first->next == second);
}

static session *latest;

static void leak(tn_thread *t) {
    tn_roots_add(t, &latest, 1);
    for (int i = 0; i < 5000; i++) {
        session *fresh = tn_new(t, &session_type);
        TN_INIT(fresh, older, latest); /* nothing ever cuts this chain */
        latest = fresh;
        TN_WRITE(t, latest, buffer, tn_new_bytes(t, 1000));
    }
    tn_collect(t, TN_FULL);
    tn_why_alive(t, latest->older->older->buffer, NULL, NULL);
}

int main(int count, char **arguments) {
    tn_heap *heap = tn_heap_create(NULL, NULL);
    if (!heap || count != 2) return 2;
    tn_thread *t = tn_attach(heap);
    if (!strcmp(arguments[1], "barrier")) missing_barrier(t);
    if (!strcmp(arguments[1], "root")) missing_root(t);
    if (!strcmp(arguments[1], "leak")) leak(t);
    tn_detach(t);
    return !tn_heap_destroy(heap);
}
