/* The list procedures that call no procedure of the program's. */
#include "primitive.h"

size_t list_argument_length(value list) {
    intptr_t length = list_length(list);
    require(list, length >= 0, "a list");
    return length;
}

PRIMITIVE(list, "list", 0, ANY_NUMBER, ALLOCATES) { return make_list(args, count); }
PRIMITIVE(is_list, "list?", 1, 1, NO_ALLOCATION) { return boolean(list_length(args[0]) >= 0); }
PRIMITIVE(length, "length", 1, 1, NO_ALLOCATION) { return fixnum(list_argument_length(args[0])); }

PRIMITIVE(make_list, "make-list", 1, 2, ALLOCATES) {
    value list = NIL;
    for (size_t i = size_argument(args[0]); i > 0; i--)
        list = cons(count > 1 ? args[1] : UNSPECIFIED, list);
    return list;
}

PRIMITIVE(reverse, "reverse", 1, 1, ALLOCATES) {
    value reversed = NIL;
    for (size_t i = list_argument_length(args[0]); i > 0; i--, args[0] = cdr(args[0]))
        reversed = cons(car(args[0]), reversed);
    return reversed;
}

/* Copies the pairs of `count` lists, leaving in each of `lists` what followed its pairs. */
static value join_copies(value *lists, size_t count, const value *tail) {
    list_builder copy = EMPTY_LIST_BUILDER;
    TN_ROOTS(mutator, copy.head, copy.last);
    for (size_t i = 0; i < count; i++)
        for (; is_pair(lists[i]); lists[i] = cdr(lists[i])) list_add(&copy, car(lists[i]));
    return list_finish(&copy, *tail);
}

PRIMITIVE(append, "append", 0, ANY_NUMBER, ALLOCATES) {
    if (count == 0) return NIL;
    for (size_t i = 0; i < count - 1; i++) list_argument_length(args[i]);
    return join_copies(args, count - 1, &args[count - 1]);
}

PRIMITIVE(list_copy, "list-copy", 1, 1, ALLOCATES) {
    value end;
    require(args[0], count_pairs(args[0], &end) >= 0, "a list with no cycle");
    return join_copies(args, 1, &args[0]);
}

static value list_tail(value list, value index) {
    for (size_t i = size_argument(index); i > 0; i--, list = cdr(list))
        if (!is_pair(list)) fail_index(machine.who, index);
    return list;
}

PRIMITIVE(list_tail, "list-tail", 2, 2, NO_ALLOCATION) { return list_tail(args[0], args[1]); }

PRIMITIVE(list_ref, "list-ref", 2, 2, NO_ALLOCATION) {
    value rest = list_tail(args[0], args[1]);
    if (!is_pair(rest)) fail_index(machine.who, args[1]);
    return car(rest);
}

#define SEARCH(id, name, matches, key, found)        \
    PRIMITIVE(id, name, 2, 2, NO_ALLOCATION) {       \
        value rest = args[1];                        \
        for (; is_pair(rest); rest = cdr(rest))      \
            if (matches(key, args[0])) return found; \
        require(args[1], rest == NIL, "a list");     \
        return FALSE;                                \
    }
#define MEMBER(id, matches) SEARCH(id, #id, matches, car(rest), rest)
#define ASSOCIATION(id, matches) \
    SEARCH(id, #id, matches, checked_pair(car(rest), #id)->car, car(rest))
MEMBER(memq, is_eq)
MEMBER(memv, is_eqv)
ASSOCIATION(assq, is_eq)
ASSOCIATION(assv, is_eqv)
