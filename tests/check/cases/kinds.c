/* Slots and roots of the kinds TN_POINTER, TN_INNER and TN_WEAK. */
#include <tenure.h>

typedef struct cell {
    struct cell *next, *key, *datum, *weak;
    const char *position;
    struct cell *items[];
} cell;
TN_LAYOUT(static, cell_type, NULL, TN_REFS_TAIL_AS(TN_POINTER, cell, items),
          TN_AS(TN_POINTER, next), TN_EPHEMERON(key, datum), TN_AS(TN_WEAK, weak),
          TN_AS(TN_INNER, position));

tn_values encoding(void) { return tn_nan_boxes(1UL << 63, 1UL << 63); }

static cell *registered;

char roots(tn_thread *t, cell *a, cell *b) {
    const char *position = a->position + 1, *loose = position;
    TN_ROOTS_AS(t, TN_POINTER, a, loose);
    TN_ROOTS_AS(t, TN_INNER, position);
    TN_ROOTS(t, b);
    tn_roots_add_as(t, TN_POINTER, &registered, 1);
    registered = tn_new(t, &cell_type);
    a->position = position;
    a->position++;
    a->position = "text";          /* expect: missing-barrier */
    a->datum = a;                  /* expect: missing-barrier */
    a->items[0] = NULL;            /* expect: missing-barrier */
    if (b->next) return *position; /* expect: missing-root */
    return *loose;                 /* expect: missing-root */
}

cell *weak(tn_thread *t, cell *a) {
    cell *key = TN_WEAK_GET(t, a, key);
    if (tn_weak_was_cleared(&a->weak)) return key;
    void **table = tn_new_weak_refs(t, 1);
    return tn_weak_at(t, table, 0) ? NULL : key; /* expect: missing-root */
}
