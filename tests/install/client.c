/* A client that uses every public macro, and is both C11 and C++17. Each part builds objects, has
 * the collector move them, and checks them afterwards, so an optimiser that caches a rooted
 * variable or drops a store makes it fail. */
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tenure.h>

#define EXPECT(condition) expect(condition, #condition, __LINE__)

typedef struct cell {
    struct cell *next;
    long value;
} cell;
TN_STRUCT(cell_type, cell, next);

typedef struct point {
    double x, y;
} point;
TN_STRUCT(point_type, point);

typedef struct binding {
    long name;
    cell *value;
} binding;
TN_STRUCT(binding_type, binding, value);

/* ISO C++ has no flexible array members, so tails are declared with one element. */
typedef struct text {
    cell *owner;
    char bytes[1];
} text;
TN_LAYOUT(static, text_type, "text", TN_DATA_TAIL(text, bytes), owner);

typedef struct closure {
    long arity;
    cell *captured[1];
} closure;
TN_LAYOUT(static, closure_type, NULL, TN_REFS_TAIL(closure, captured));

typedef struct scope {
    struct scope *outer;
    binding bindings[1];
} scope;
TN_LAYOUT(static, scope_type, NULL, TN_STRUCTS_TAIL(scope, bindings, binding_type), outer);

typedef struct twins {
    cell *both[2];
} twins;
extern const tn_layout twins_type;
TN_LAYOUT(, twins_type, NULL, TN_FIXED(twins), both);

static void trace_binding(void *object, tn_visitor *visitor) {
    tn_visit(visitor, &((binding *)object)->value);
}
TN_LAYOUT(static, traced_binding_type, NULL, TN_TRACED(binding, trace_binding));

static void trace_closure(void *object, tn_visitor *visitor) {
    cell **captured = ((closure *)object)->captured;
    for (size_t i = 0; i < tn_length(object); i++) tn_visit(visitor, captured + i);
}
TN_LAYOUT(static, traced_closure_type, NULL, TN_TRACED_TAIL(closure, captured, trace_closure));

TN_NO_COLLECT static void expect(bool holds, const char *condition, int line) {
    if (holds) return;
    fprintf(stderr, "client.c:%d: expected %s\n", line, condition);
    exit(1);
}

static void *allocated(void *object) {
    EXPECT(object != NULL);
    return object;
}

static cell *new_cell(tn_thread *t, long value) {
    cell *c = (cell *)allocated(tn_new(t, &cell_type));
    EXPECT(c->next == NULL && c->value == 0);
    c->value = value;
    return c;
}

/* Collects, then overwrites whatever was freed. */
static void churn(tn_thread *t) {
    EXPECT(tn_collect(t, TN_MINOR));
    for (int i = 0; i < 100000; i++) new_cell(t, -1);
    EXPECT(tn_collect(t, TN_FULL));
}

static void check_list(tn_thread *t) {
    const long length = 200000;
    cell *list = NULL;
    TN_ROOTS(t, list);
    for (long i = 0; i < length; i++) {
        cell *c = new_cell(t, i);
        TN_INIT(c, next, list);
        list = c;
        tn_safepoint(t);
    }
    churn(t);
    long sum = 0;
    for (cell *c = list; c; c = c->next) sum += c->value;
    EXPECT(sum == length * (length - 1) / 2);
}

static void check_barriers(tn_thread *t) {
    void **table = (void **)allocated(tn_new_refs(t, 8));
    TN_INIT_AT(table, 7, (void *)table);
    cell *holder = NULL;
    TN_ROOTS(t, table, holder);
    holder = new_cell(t, 0);
    churn(t); /* so that the stores below are from old objects to young ones */

    TN_WRITE(t, holder, next, new_cell(t, 10));
    TN_WRITE_AT(t, table, 0, new_cell(t, 1));
    TN_WRITE_SLOT(t, table, &table[1], new_cell(t, 2));
    TN_COPY(t, table, &table[2], &table[0], 2);
    TN_FILL(t, table, &table[4], 2, new_cell(t, 3));
    bool swapped = TN_CAS(t, table, &table[6], NULL, new_cell(t, 4));
    bool swapped_again = TN_CAS(t, table, &table[6], NULL, new_cell(t, 5));
    EXPECT(swapped && !swapped_again);
    churn(t);

    const long values[] = {1, 2, 1, 2, 3, 3, 4};
    for (size_t i = 0; i < 7; i++) EXPECT(((cell *)table[i])->value == values[i]);
    EXPECT(table[7] == table && tn_length(table) == 8 && holder->next->value == 10);
}

static void check_closure(tn_thread *t, const tn_layout *layout) {
    closure *c = (closure *)allocated(tn_new_array(t, layout, 5));
    TN_ROOTS(t, c);
    for (long i = 0; i < 5; i++) TN_WRITE(t, c, captured[i], new_cell(t, i));
    churn(t);
    cell **captured = c->captured;
    for (long i = 0; i < 5; i++) EXPECT(captured[i]->value == i);
    TN_KEEP_ALIVE(c);
    memset(allocated(tn_new_bytes_uninit(t, 20)), 1, 20);
}

static void check_layouts(tn_thread *t) {
    text *name = NULL;
    scope *globals = NULL;
    twins *pair = NULL;
    binding *traced = NULL;
    point *origin = NULL;
    TN_ROOTS(t, name, globals, pair, traced, origin);
    name = (text *)allocated(tn_new_array(t, &text_type, 1));
    globals = (scope *)allocated(tn_new_array(t, &scope_type, 1));
    pair = (twins *)allocated(tn_new(t, &twins_type));
    traced = (binding *)allocated(tn_new(t, &traced_binding_type));
    origin = (point *)allocated(tn_new(t, &point_type));
    name->bytes[0] = 'x';
    origin->y = 0.5;
    TN_WRITE(t, name, owner, new_cell(t, 1));
    TN_WRITE(t, globals, bindings[0].value, new_cell(t, 2));
    TN_WRITE(t, pair, both[1], new_cell(t, 3));
    TN_WRITE(t, traced, value, new_cell(t, 4));
    churn(t);
    EXPECT(name->bytes[0] == 'x' && name->owner->value == 1 && origin->y == 0.5);
    EXPECT(strcmp((const char *)tn_layout_of(name)->data, "text") == 0);
    EXPECT(globals->bindings[0].value->value == 2);
    EXPECT(pair->both[1]->value == 3 && traced->value->value == 4);
    check_closure(t, &closure_type);
    check_closure(t, &traced_closure_type);
}

typedef struct kinds {
    cell *plain, *weak, *key, *value, *plain_key, *plain_value;
    long *inner;
    cell *more[1];
} kinds;
TN_LAYOUT(static, kinds_type, NULL, TN_REFS_TAIL_AS(TN_WEAK | TN_POINTER, kinds, more),
          TN_AS(TN_POINTER, plain), TN_AS(TN_WEAK, weak), TN_EPHEMERON(key, value),
          TN_EPHEMERON_AS(TN_POINTER, plain_key, TN_POINTER, plain_value), TN_AS(TN_INNER, inner));

static void check_kinds(tn_thread *t) {
    kinds *all = (kinds *)allocated(tn_new_array(t, &kinds_type, 1));
    TN_ROOTS_AS(t, TN_POINTER, all);
    long *inner = &new_cell(t, 1)->value;
    TN_ROOTS_AS(t, TN_INNER, inner);
    TN_WRITE(t, all, plain, new_cell(t, 2));
    TN_WRITE(t, all, inner, &new_cell(t, 3)->value);
    TN_WRITE(t, all, weak, new_cell(t, 4));
    TN_WRITE(t, all, key, all->plain);
    TN_WRITE(t, all, value, new_cell(t, 5));
    churn(t);
    EXPECT(*inner == 1 && all->plain->value == 2 && *all->inner == 3);
    EXPECT(!TN_WEAK_GET(t, all, weak) && (uintptr_t)all->weak == TN_CLEARED);
    EXPECT(TN_WEAK_GET(t, all, value)->value == 5);
    EXPECT(TN_SLOTS_AS(TN_POINTER, 1) != TN_SLOTS_AS(0, 1));
}

static jmp_buf handler;

static void check_frames_and_throw(tn_thread *t) {
    cell *first = new_cell(t, 1), *slots[2] = {NULL, NULL};
    TN_PUSH_ROOTS(t, frame, first);
    tn_slots_frame slots_frame;
    tn_push_slots(t, &slots_frame, slots, 2);
    tn_frozen_frame frozen;
    tn_push_frozen(t, &frozen);
    slots[1] = new_cell(t, 2);
    churn(t);
    EXPECT(first->value == 1 && slots[1]->value == 2);
    TN_POP_ROOTS(t, slots_frame);
    EXPECT(t->roots == &frame.link);
    longjmp(handler, 1);
}

static __attribute__((noinline)) void check_frames(tn_thread *t) {
    tn_checkpoint mark = tn_roots_mark(t);
    if (!setjmp(handler)) check_frames_and_throw(t);
    tn_roots_unwind(t, mark);
    churn(t);
}

/* With PLUGIN, the client is a shared object, and its host calls this. */
#ifdef PLUGIN
int plugin_main(void);
int plugin_main(void) {
#else
int main(void) {
#endif
    char version[32];
    snprintf(version, sizeof version, "%d.%d.%d", TN_VERSION_MAJOR, TN_VERSION_MINOR,
             TN_VERSION_PATCH);
    EXPECT(strcmp(version, tn_version()) == 0);

    tn_options options = tn_default_options();
    options.values = tn_low_tags(1, 1);
    tn_error error;
    tn_heap *heap = tn_heap_create(&options, &error);
    expect(heap != NULL, error.message, __LINE__);
    tn_thread *t = (tn_thread *)allocated(tn_attach(heap));
    check_list(t);
    check_barriers(t);
    check_layouts(t);
    check_kinds(t);
    check_frames(t);
    EXPECT(t->roots == NULL);
    printf("%s %s\n", version, tn_get_stats(heap).mode);
    tn_detach(t);
    EXPECT(tn_heap_destroy(heap));
    return 0;
}
