/* Tagged and boxed values, as words and in wrappers. */
#include <string.h>
#include <tenure.h>

typedef uint64_t value;
typedef struct pair {
    value car, cdr;
    uint64_t hash;
} pair;
TN_STRUCT(pair_type, pair, car, cdr);

#define BOX UINT64_C(0xfffc000000000000)
#define IS_PAIR(v) (((v) & BOX) == BOX)
#define AS_PAIR(v) ((pair *)((v) & ~BOX))

tn_values encoding(void) { return tn_nan_boxes(BOX, BOX); }

static value from_double(double number) {
    value v;
    memcpy(&v, &number, sizeof v);
    return v;
}

static double as_double(value v) {
    double number;
    memcpy(&number, &v, sizeof number);
    return number;
}

static pair *shifted(value v) { return (pair *)(v << 16 >> 16); }
static value make(tn_thread *t) { return (value)tn_new(t, &pair_type) | BOX; }

value boxed(tn_thread *t, value a, value b) {
    make(t);
    value car = AS_PAIR(a)->car;        /* expect: missing-root */
    return car ? car : shifted(b)->car; /* expect: missing-root */
}

value numbers(tn_thread *t, value a, uint64_t hash) {
    value number = from_double(1.5);
    value made = make(t);
    AS_PAIR(made)->hash = hash;
    TN_INIT(AS_PAIR(made), car, number);
    return IS_PAIR(a) ? made : from_double(as_double(a));
}

value unboxed(tn_thread *t, value a) {
    pair *p = AS_PAIR(a);
    TN_ROOTS(t, a, p);
    make(t);
    AS_PAIR(a)->cdr = from_double(0); /* expect: missing-barrier */
    return p->car;                    /* expect: missing-root */
}

typedef struct wrapped {
    uintptr_t bits;
} wrapped;
typedef struct box {
    wrapped contents;
} box;
TN_STRUCT(box_type, box, contents);

static wrapped wrap_integer(long n) { return (wrapped){(uintptr_t)n << 1 | 1}; }

wrapped in_wrappers(tn_thread *t, wrapped given) {
    wrapped number = wrap_integer(3);
    box *b = tn_new(t, &box_type);
    TN_INIT(b, contents, number);
    b->contents = given; /* expect: missing-root, missing-barrier */
    return number;
}
