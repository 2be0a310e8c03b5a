/* What vectors, strings and bytevectors have in common, written once on their layouts. Only a
 * vector holds references, so only its stores go through the barrier. */
#include <string.h>

#include "primitive.h"

INLINE type type_made_by(const tn_layout *layout) { return (type)(uintptr_t)layout->data; }

range range_arguments(value sequence, type expected, const value *args, size_t count,
                      size_t position) {
    size_t length = checked_length(sequence, expected, machine.who);
    range part = {count > position ? size_argument(args[position]) : 0,
                  count > position + 1 ? size_argument(args[position + 1]) : length};
    if (part.end > length) fail_index(machine.who, args[position + 1]);
    if (part.start > part.end) fail_index(machine.who, args[position]);
    return part;
}

INLINE value element(const tn_layout *layout, value sequence, size_t i) {
    if (layout == &vector_layout) return items_of(sequence)[i];
    if (layout == &string_layout) return character(characters_of(sequence)[i]);
    return fixnum(bytes_of(sequence)[i]);
}

/* For a vector, legal only where TN_INIT is. */
INLINE void initialize(const tn_layout *layout, value sequence, size_t i, value item) {
    if (layout == &vector_layout)
        TN_INIT_AT(items_of(sequence), i, item);
    else if (layout == &string_layout)
        characters_of(sequence)[i] = checked_code_point(item, machine.who);
    else
        bytes_of(sequence)[i] = byte_argument(item);
}

INLINE value from_arguments(const tn_layout *layout, value *args, size_t count) {
    value made = make_sequence(layout, count);
    for (size_t i = 0; i < count; i++) initialize(layout, made, i, args[i]);
    return made;
}

INLINE value make_filled(const tn_layout *layout, value *args, size_t count, value usual) {
    size_t length = size_argument(args[0]);
    value made = make_sequence(layout, length), filling = count > 1 ? args[1] : usual;
    for (size_t i = 0; i < length; i++) initialize(layout, made, i, filling);
    return made;
}

INLINE value copy_part(const tn_layout *layout, value *args, size_t count) {
    range part = range_arguments(args[0], type_made_by(layout), args, count, 1);
    value made = make_sequence(layout, part.end - part.start);
    for (size_t i = part.start; i < part.end; i++)
        initialize(layout, made, i - part.start, element(layout, args[0], i));
    return made;
}

INLINE value append_all(const tn_layout *layout, value *args, size_t count) {
    size_t total = 0, filled = 0;
    for (size_t i = 0; i < count; i++)
        total += checked_length(args[i], type_made_by(layout), machine.who);
    value made = make_sequence(layout, total);
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0, length = length_of(args[i]); j < length; j++)
            initialize(layout, made, filled++, element(layout, args[i], j));
    return made;
}

INLINE value copy_into(const tn_layout *layout, value *args, size_t count) {
    value to = args[0], from = args[2];
    range part = range_arguments(from, type_made_by(layout), args, count, 3);
    size_t at = size_argument(args[1]), length = part.end - part.start, size = layout->element_size;
    if (at + length > checked_length(to, type_made_by(layout), machine.who))
        fail_index(machine.who, args[1]);
    if (layout == &vector_layout)
        TN_COPY(mutator, items_of(to), items_of(to) + at, items_of(from) + part.start, length);
    else
        memmove(bytes_of(to) + at * size, bytes_of(from) + part.start * size, length * size);
    return UNSPECIFIED;
}

INLINE value fill(const tn_layout *layout, value *args, size_t count) {
    value to = args[0];
    range part = range_arguments(to, type_made_by(layout), args, count, 2);
    if (layout == &vector_layout)
        TN_FILL(mutator, items_of(to), items_of(to) + part.start, part.end - part.start, args[1]);
    else
        for (size_t i = part.start; i < part.end; i++) initialize(layout, to, i, args[1]);
    return UNSPECIFIED;
}

INLINE value to_list(const tn_layout *layout, value *args, size_t count) {
    range part = range_arguments(args[0], type_made_by(layout), args, count, 1);
    value list = NIL;
    for (size_t i = part.end; i > part.start; i--)
        list = cons(element(layout, args[0], i - 1), list);
    return list;
}

INLINE value from_list(const tn_layout *layout, value *args) {
    value made = make_sequence(layout, list_argument_length(args[0]));
    size_t i = 0;
    for (value rest = args[0]; rest != NIL; rest = cdr(rest))
        initialize(layout, made, i++, car(rest));
    return made;
}

#define SEQUENCE(kind, usual)                                             \
    PRIMITIVE(kind, #kind, 0, ANY_NUMBER, ALLOCATES) {                    \
        return from_arguments(&kind##_layout, args, count);               \
    }                                                                     \
    PRIMITIVE(make_##kind, "make-" #kind, 1, 2, ALLOCATES) {              \
        return make_filled(&kind##_layout, args, count, usual);           \
    }                                                                     \
    PRIMITIVE(kind##_copy, #kind "-copy", 1, 3, ALLOCATES) {              \
        return copy_part(&kind##_layout, args, count);                    \
    }                                                                     \
    PRIMITIVE(kind##_append, #kind "-append", 0, ANY_NUMBER, ALLOCATES) { \
        return append_all(&kind##_layout, args, count);                   \
    }                                                                     \
    PRIMITIVE(kind##_copy_into, #kind "-copy!", 3, 5, NO_ALLOCATION) {    \
        return copy_into(&kind##_layout, args, count);                    \
    }                                                                     \
    PRIMITIVE(kind##_fill, #kind "-fill!", 2, 4, NO_ALLOCATION) {         \
        return fill(&kind##_layout, args, count);                         \
    }                                                                     \
    PRIMITIVE(kind##_to_list, #kind "->list", 1, 3, ALLOCATES) {          \
        return to_list(&kind##_layout, args, count);                      \
    }                                                                     \
    PRIMITIVE(list_to_##kind, "list->" #kind, 1, 1, ALLOCATES) {          \
        return from_list(&kind##_layout, args);                           \
    }
SEQUENCE(vector, fixnum(0))
SEQUENCE(string, character(' '))
SEQUENCE(bytevector, fixnum(0))

PRIMITIVE(substring, "substring", 2, 3, ALLOCATES) {
    return copy_part(&string_layout, args, count);
}

PRIMITIVE(string_set, "string-set!", 3, 3, NO_ALLOCATION) {
    size_t i = checked_index(args[0], TYPE_STRING, args[1], machine.who);
    initialize(&string_layout, args[0], i, args[2]);
    return UNSPECIFIED;
}

PRIMITIVE(bytevector_set, "bytevector-u8-set!", 3, 3, NO_ALLOCATION) {
    size_t i = checked_index(args[0], TYPE_BYTEVECTOR, args[1], machine.who);
    initialize(&bytevector_layout, args[0], i, args[2]);
    return UNSPECIFIED;
}

PRIMITIVE(bytevector_length, "bytevector-length", 1, 1, NO_ALLOCATION) {
    return fixnum(checked_length(args[0], TYPE_BYTEVECTOR, machine.who));
}
