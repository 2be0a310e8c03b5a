#include <stdio.h>
#include <tenure.h>

typedef struct cell {
    struct cell *next;
    long value;
} cell;
TN_STRUCT(cell_type, cell, next); /* the fields that hold references */

static long sum_list(tn_thread *t, long n) {
    cell *list = NULL;
    TN_ROOTS(t, list); /* kept alive and up to date until the scope ends */
    for (long i = 0; i < n; i++) {
        cell *c = tn_new(t, &cell_type);
        if (!c) return -1;
        c->value = i;
        TN_WRITE(t, c, next, list);
        list = c;
    }
    long sum = 0;
    for (cell *c = list; c; c = c->next) sum += c->value;
    return sum;
}

int main(void) {
    tn_error error;
    tn_heap *heap = tn_heap_create(NULL, &error); /* defaults, then TENURE_* */
    if (!heap) return fprintf(stderr, "%s\n", error.message), 2;
    tn_thread *t = tn_attach(heap);
    printf("%ld\n", sum_list(t, 10000000));
    tn_detach(t);
    tn_heap_destroy(heap);
}
