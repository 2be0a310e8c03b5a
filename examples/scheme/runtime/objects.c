/* Constructors. A store into an object that was just allocated is a TN_INIT; a store into one that
 * may have been through a collection is a TN_WRITE. */
#include "objects.h"

value cons(value first, value rest) {
    TN_ROOTS(mutator, first, rest);
    pair *made = allocated(tn_new(mutator, &pair_layout));
    TN_INIT(made, car, first);
    TN_INIT(made, cdr, rest);
    return tag_pair(made);
}

value make_flonum(double number) {
    flonum *made = allocated(tn_new(mutator, &flonum_layout));
    made->number = number;
    return (value)made;
}

value make_list(const value *items, size_t count) {
    value list = NIL;
    while (count--) list = cons(items[count], list);
    return list;
}

value list_to_vector(value list) {
    TN_ROOTS(mutator, list);
    value made = make_sequence(&vector_layout, list_length(list));
    for (size_t i = 0; list != NIL; list = cdr(list)) TN_INIT_AT(items_of(made), i++, car(list));
    return made;
}

void list_add(list_builder *list, value item) {
    value added = cons(item, NIL);
    list_finish(list, added);
    list->last = added;
}

value list_finish(list_builder *list, value tail) {
    if (list->head == NIL)
        list->head = tail;
    else
        TN_WRITE(mutator, as_pair(list->last), cdr, tail);
    return list->head;
}

intptr_t count_pairs(value list, value *end) {
    intptr_t count = 0;
    for (value checkpoint = list; is_pair(list);) { /* Brent's cycle detection */
        list = cdr(list);
        if (list == checkpoint) return -1;
        count++;
        if ((count & (count - 1)) == 0) checkpoint = list;
    }
    *end = list;
    return count;
}

intptr_t list_length(value list) {
    value end = FALSE;
    intptr_t count = count_pairs(list, &end);
    return end == NIL ? count : -1;
}
