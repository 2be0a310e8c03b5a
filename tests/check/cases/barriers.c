/* Stores into objects. */
#include <string.h>

#include "cells.h"

typedef struct entry {
    long key;
    cell *value;
} entry;
TN_STRUCT(entry_type, entry, value);

typedef struct map {
    cell *first;
    entry entries[];
} map;
TN_LAYOUT(static, map_type, NULL, TN_STRUCTS_TAIL(map, entries, entry_type), first);

typedef struct vector {
    char name[8];
    void *items[];
} vector;
TN_LAYOUT(static, vector_type, NULL, TN_REFS_TAIL(vector, items));

#define SET_NEXT(t, c, to) TN_WRITE(t, c, next, to)
#define FORGETFUL(c, to) ((c)->next = (to))

void fields(tn_thread *t, cell *a, cell *b) {
    a->next = b;       /* expect: missing-barrier */
    (*a).other = NULL; /* expect: missing-barrier */
    FORGETFUL(a, b);   /* expect: missing-barrier */
    SET_NEXT(t, a, b);
    a->value = 1;
    __atomic_store_n(&a->next, b, __ATOMIC_RELEASE); /* expect: missing-barrier */
    (void)TN_CAS(t, a, &a->next, b, NULL);
}

void outside_the_heap(cell *a) {
    cell head, *pointer = &head;
    head.next = a;
    pointer->next = a;
}

void new_object(tn_thread *t) {
    cell *a = make(t);
    a->other = NULL;
    a->next = a; /* expect: missing-barrier */
}

static void set(cell **slot, cell *to) { *slot = to; } /* expect: missing-barrier */
static void give(cell **out, cell *to) { *out = to; }

void slots(tn_thread *t, cell *a, map *m, vector *v) {
    cell *local;
    set(&a->next, a);
    give(&local, a);
    m->entries[2].value = a; /* expect: missing-barrier */
    m->entries[2].key = 2;
    v->items[1] = NULL; /* expect: missing-barrier */
    TN_WRITE(t, v, items[1], a);
    void **table = tn_new_refs(t, 2);
    table[0] = table; /* expect: missing-barrier */
    TN_WRITE_AT(t, table, 1, table);
}

void in_bulk(tn_thread *t, cell *a, cell *b, map *m, vector *v, vector *w) {
    *a = *b;                            /* expect: missing-barrier */
    m->entries[0] = m->entries[1];      /* expect: missing-barrier */
    memcpy(a, b, sizeof *a);            /* expect: missing-barrier */
    memmove(v->items + 1, w->items, 8); /* expect: missing-barrier */
    memset(v->items, 0, 16);            /* expect: missing-barrier */
    memcpy(v->name, w->name, sizeof v->name);
    TN_COPY(t, v, v->items, w->items, 2);
    TN_FILL(t, v, v->items, 2, NULL);
}

static void link_new(cell *fresh, cell *next) { TN_INIT(fresh, next, next); }

void initialisation(tn_thread *t) {
    cell *a = make(t);
    TN_ROOTS(t, a);
    TN_INIT(a, next, a);
    link_new(a, a);
    cell *b = make(t);
    TN_INIT(b, next, a);
    TN_INIT(a, other, b); /* expect: late-init */
    link_new(a, b);       /* expect: late-init */
    a = make(t);
    TN_INIT(a, next, make(t)); /* expect: late-init */
}

typedef struct bag {
    size_t count;
    cell **items;
} bag;

static void trace_bag(void *object, tn_visitor *visitor) {
    bag *b = object;
    for (size_t i = 0; i < b->count; i++) tn_visit(visitor, &b->items[i]);
}
TN_LAYOUT(static, bag_type, NULL, TN_TRACED(bag, trace_bag));

void traced(tn_thread *t, bag *b, cell *a) {
    b->items[0] = b->items[1];
    b->items[1] = a; /* expect: missing-barrier */
    TN_WRITE(t, b, items[1], a);
}

typedef struct variant {
    bool is_object;
    union {
        struct header *object;
        long number;
    } as;
} variant;

static void trace_variant(void *object, tn_visitor *visitor) {
    variant *v = object;
    if (v->is_object) tn_visit(visitor, &v->as.object);
}
TN_LAYOUT(static, variant_type, NULL, TN_TRACED(variant, trace_variant));

void traced_union(variant *v, struct header *object) {
    v->as.number = 1;
    v->as.object = object; /* expect: missing-barrier */
}
