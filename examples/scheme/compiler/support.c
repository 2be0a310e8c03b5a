/* The front end's memory, its place in the source, and the making of nodes. */
#include <stdlib.h>
#include <string.h>

#include "compiler.h"

struct position position;
value slots[SLOT_LIMIT];
value *slots_end = slots + REGISTER_LIMIT;

void *permanent(size_t size) {
    static struct block {
        struct block *previous;
        size_t unused;
        char bytes[];
    } *block;
    size = (size + 7) & ~(size_t)7;
    if (!block || block->unused < size) {
        struct block *added = allocated(calloc(1, sizeof *added + size + 65536));
        added->previous = block;
        added->unused = size + 65536;
        block = added;
    }
    return block->bytes + (block->unused -= size);
}

void *with_room(void *array, size_t count, size_t element_size) {
    if (count == 0) return permanent(element_size);
    if (count & (count - 1)) return array;
    return memcpy(permanent(2 * count * element_size), array, count * element_size);
}

operand new_slot(value contents) {
    if (slots_end == slots + SLOT_LIMIT) syntax_error(0, "too many constants and variables");
    *slots_end = contents;
    return (operand)(slots_end++ - slots);
}

void note_line(value form) {
    if (is_pair(form) && tn_layout_of(as_pair(form))->data)
        position.line = ((source_pair *)as_pair(form))->line;
}

struct position descend(value form) {
    struct position outer = position;
    note_line(form);
    if (++position.depth > DEPTH_LIMIT)
        syntax_error(0, "expressions, clauses or bindings nested more than %d deep", DEPTH_LIMIT);
    return outer;
}

node *make_node(node_kind kind, node *const *children) {
    node *made = permanent(sizeof *made);
    made->kind = kind;
    for (; *children; children++) APPEND(made->children, *children);
    return made;
}

node *constant_node(value constant) {
    node *made = NODE(NODE_CONSTANT, NULL);
    made->constant = constant;
    return made;
}

procedure *make_procedure(const char *name) {
    procedure *made = permanent(sizeof *made);
    made->self.start = &made->start;
    made->start.name = name;
    made->start.code = made;
    return made;
}

node *make_thunk(node *body) {
    node *made = NODE(NODE_LAMBDA, body);
    made->procedure = make_procedure("top level");
    return made;
}
