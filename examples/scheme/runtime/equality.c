/* `equal?`, without recursion. A comparison that runs long may be going round a cycle, so from time
 * to time it merges the objects that it compares in a union-find forest, and skips those that are
 * already merged (after Adams and Dybvig). */
#include <string.h>

#include "objects.h"
#include "scratch.h"

enum { UNCHECKED_STEPS = 2000, CHECKED_STEPS = 100 };

static value_stack pending;
static value_table parents;

static value representative(value object) {
    value root = object;
    for (value parent; (parent = *table_at(&parents, root));) root = parent;
    while (object != root) {
        uintptr_t *parent = table_at(&parents, object);
        object = *parent;
        *parent = root;
    }
    return root;
}

/* Whether `a` and `b` are already taken to be equal. `steps` counts down through both phases. */
static bool already_compared(value a, value b, int *steps) {
    if (*steps == 0) *steps = UNCHECKED_STEPS + CHECKED_STEPS;
    if (--*steps >= CHECKED_STEPS) return false;
    a = representative(a);
    b = representative(b);
    if (a == b)
        *steps = CHECKED_STEPS; /* where there is sharing, keep checking */
    else
        *table_at(&parents, a) = b;
    return a == b;
}

static void compare_later(value a, value b) {
    if (a == b) return;
    stack_push(&pending, a);
    stack_push(&pending, b);
}

static bool have_equal_data(value a, value b) {
    if (!(is_string(a) || is_bytevector(a)) || type_of(a) != type_of(b)) return is_eqv(a, b);
    size_t size = length_of(a) * tn_layout_of((void *)a)->element_size;
    return length_of(a) == length_of(b) && memcmp((void *)a, (void *)b, size) == 0;
}

bool is_equal(value a, value b) {
    int steps = 0;
    pending.count = 0;
    if (parents.count) table_clear(&parents);
    for (;;) {
        if (is_pair(a) && is_pair(b)) {
            if (!already_compared(a, b, &steps)) {
                compare_later(cdr(a), cdr(b));
                compare_later(car(a), car(b));
            }
        } else if (is_vector(a) && is_vector(b)) {
            if (length_of(a) != length_of(b)) return false;
            if (!already_compared(a, b, &steps))
                for (size_t i = length_of(a); i--;) compare_later(items_of(a)[i], items_of(b)[i]);
        } else if (!have_equal_data(a, b)) {
            return false;
        }
        if (pending.count == 0) return true;
        b = stack_pop(&pending);
        a = stack_pop(&pending);
    }
}
