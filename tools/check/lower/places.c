/* Lowers what can be assigned to: locals and their parts, globals, and memory. */
#include "lowering.h"

/* A longer array, or one of structs, is followed as if it had one element. */
enum { MOST_SEPARATE_ELEMENTS = 16 };

static unsigned separate_elements(const type *array) {
    size_t length = array->size / 8;
    return !is_aggregate(array->target) && length && length <= MOST_SEPARATE_ELEMENTS
               ? (unsigned)length
               : 1;
}

unsigned variable_count(const type *t) {
    if (!is_aggregate(t)) return can_hold_reference(t);
    if (t->kind == TYPE_ARRAY) return separate_elements(t) * variable_count(t->target);
    unsigned count = 0;
    FOR_EACH (member, t->record->fields) count += variable_count(member->type);
    return count;
}

static void add_variables(lowering *l, variable v) {
    if (!is_aggregate(v.type)) {
        if (can_hold_reference(v.type)) APPEND(l->code->variables, v);
    } else if (v.type->kind == TYPE_ARRAY) {
        unsigned count = separate_elements(v.type);
        for (unsigned i = 0; i < count; i++) {
            const char *name = count > 1 ? format("%s[%u]", v.name, i) : format("%s[]", v.name);
            add_variables(l, (variable){name, v.type->target, v.local, .field = v.field});
        }
    } else {
        FOR_EACH (member, v.type->record->fields) {
            const char *name = *member->name ? format("%s.%s", v.name, member->name) : v.name;
            add_variables(l, (variable){name, member->type, v.local, .field = member});
        }
    }
}

range variables_of(lowering *l, local *declared) {
    if (!declared->first_variable) {
        declared->first_variable = (unsigned)l->code->variables.count;
        add_variables(l, (variable){declared->name, declared->type, .local = declared});
    }
    return (range){declared->first_variable, variable_count(declared->type)};
}

static range variables_of_member(range all, const field *wanted) {
    FOR_EACH (member, wanted->owner->fields) {
        if (member == wanted) break;
        all.first += variable_count(member->type);
    }
    return (range){all.first, variable_count(wanted->type)};
}

static place lower_member(lowering *l, const node *n) {
    place p = lower_place(l, child(n, 0));
    if (n->field->owner->is_value) return p;
    if (p.kind == PLACE_MEMORY) p.operand = COMPUTE(l, OP_SELECT, n, .a = p.operand);
    if (p.kind == PLACE_LOCAL) p.variables = variables_of_member(p.variables, n->field);
    return p;
}

static place lower_element(lowering *l, const node *n) {
    const node *base = child(n, 0), *index = n->kind == NODE_INDEX ? child(n, 1) : NULL;
    place p =
        is_part(n) ? lower_place(l, base) : (place){PLACE_MEMORY, .operand = lower_value(l, base)};
    if (!is_part(n)) p.pointer = p.operand;
    if (index) lower_value(l, index);
    bool is_constant = !index || index->kind == NODE_CONSTANT;
    uint64_t number = index && is_constant ? index->value : 0;
    if (p.kind == PLACE_MEMORY && (number || !is_constant))
        p.operand = COMPUTE(l, OP_OFFSET, n, .a = p.operand);
    if (p.kind != PLACE_LOCAL) return p;
    if (is_constant && separate_elements(base->type) > 1 && number < p.variables.count)
        p.variables = (range){p.variables.first + (unsigned)number, 1};
    else
        p.is_partial |= base->type->size != n->type->size;
    return p;
}

place lower_place(lowering *l, const node *n) {
    switch (n->kind) {
    case NODE_LOCAL:
        return (place){PLACE_LOCAL, .variables = variables_of(l, n->local)};
    case NODE_GLOBAL:
        return (place){.kind = PLACE_GLOBAL};
    case NODE_MEMBER:
        return lower_member(l, n);
    case NODE_DEREFERENCE: {
        const node *punned = without_casts(child(n, 0)); /* as in *(double *)&v */
        if (punned->kind == NODE_ADDRESS && !is_aggregate(n->type) &&
            !is_aggregate(child(punned, 0)->type))
            return lower_place(l, child(punned, 0));
        return lower_element(l, n);
    }
    case NODE_INDEX:
        return lower_element(l, n);
    default:
        return (place){PLACE_VALUE, .operand = lower_value(l, n)};
    }
}

unsigned read_place(lowering *l, place from, const node *n) {
    if (n->is_va_arg) return COMPUTE(l, OP_VA_ARG, n);
    if (from.kind == PLACE_GLOBAL || from.kind == PLACE_MEMORY)
        return COMPUTE(l, OP_LOAD, n, .a = from.operand);
    if (n->type->kind == TYPE_NUMBER) return 0;
    if (from.kind == PLACE_VALUE)
        return is_reference_type(n->type) || is_aggregate(n->type) ||
                       n->type->kind == TYPE_POINTER || is_value_type(child(n, 0)->type)
                   ? from.operand
                   : 0;
    return from.variables.count ? COMPUTE(l, OP_READ, n, .variables = from.variables) : 0;
}

void register_place(const node *at, size_t count) {
    while (is_part(at) && at->kind != NODE_MEMBER) at = child(at, 0);
    if (at->kind == NODE_GLOBAL) at->global->storage.is_registered = true;
    if (at->kind != NODE_MEMBER) return;
    FOR_EACH (member, at->field->owner->fields)
        if (member->offset >= at->field->offset && (member->offset - at->field->offset) / 8 < count)
            member->storage.is_registered = true;
}

/* To make a root of a struct's field, code would still have to name it. */
void let_place_escape(const node *at) {
    if (storage_of(at) && (at->type->kind == TYPE_ARRAY || !is_aggregate(at->type)))
        storage_of(at)->has_escaped = true;
}

/* Whoever gets the address may make it a root. */
unsigned lower_address(lowering *l, const node *n) {
    place p = lower_place(l, n);
    if (p.kind == PLACE_LOCAL) {
        const node *array = n;
        while (is_part(array) && array->kind != NODE_MEMBER) array = child(array, 0);
        if (array->kind == NODE_LOCAL) p.variables = variables_of(l, array->local);
        if (!is_start_of_walk(n)) EMIT(l, OP_ESCAPE, n, .variables = p.variables);
    } else if (p.kind == PLACE_VALUE) {
        EMIT(l, OP_USE, n, .a = p.operand); /* a compound literal */
    } else {
        let_place_escape(n);
    }
    return p.kind == PLACE_MEMORY ? p.operand : COMPUTE(l, OP_OUTSIDE, n);
}

/* The barrier macros store a local of theirs. Those that need a thread also keep the object. */
static store_kind store_kind_of(const node *value) {
    value = without_casts(value);
    if (value->kind != NODE_LOCAL || !equal(value->local->name, "tn_value_")) return STORE_PLAIN;
    const node *declaration = value->local->declaration;
    if (!declaration) return STORE_PLAIN;
    FOR_EACH (statement, declaration->parent->parent->children)
        if (statement->kind == NODE_DECLARATIONS && statement->children.count &&
            child(statement, 0)->kind == NODE_DECLARE &&
            equal(child(statement, 0)->local->name, "tn_object_"))
            return STORE_BARRIER;
    return STORE_INIT;
}

static void write_place(lowering *l, place to, const node *n, unsigned value, store_kind kind) {
    if (to.kind == PLACE_GLOBAL && storage_of(n)) storage_of(n)->is_assigned = true;
    if (to.kind == PLACE_LOCAL)
        EMIT(l, OP_WRITE, n, .a = value, .variables = to.variables, .is_partial = to.is_partial);
    else if (to.kind != PLACE_VALUE)
        EMIT(l, OP_STORE, n, .a = to.operand, .b = value, .pointer = to.pointer, .store = kind);
}

/* The variables that `n` stands for while the walker that leads to it is still at `start`. */
static range variables_behind(lowering *l, const node *n, const node *start) {
    if (!is_part(n)) return lower_place(l, start).variables;
    range all = variables_behind(l, child(n, 0), start);
    bool is_member = n->kind == NODE_MEMBER && !n->field->owner->is_value;
    return is_member ? variables_of_member(all, n->field) : all;
}

unsigned lower_assignment(lowering *l, const node *n) {
    unsigned start = next_instruction(l);
    place to = lower_place(l, child(n, 0));
    unsigned middle = next_instruction(l), value = lower_value(l, child(n, 1));
    leave_unordered(l, child(n, 1), value, start, middle);
    write_place(l, to, child(n, 0), value, store_kind_of(child(n, 1)));
    const node *behind = start_behind(child(n, 0));
    if (behind) {
        range variables = variables_behind(l, child(n, 0), behind);
        EMIT(l, OP_WRITE, child(n, 0), .a = value, .variables = variables, .is_partial = true);
    }
    return value;
}

/* An update keeps what a word refers to, and moves a pointer within its object. */
unsigned lower_update(lowering *l, const node *n) {
    const node *target = child(n, 0);
    place p = lower_place(l, target);
    if (n->children.count > 1) lower_value(l, child(n, 1));
    unsigned value = read_place(l, p, target);
    if (target->type->kind == TYPE_POINTER) {
        unsigned moved = COMPUTE(l, OP_OFFSET, n, .a = value);
        write_place(l, p, target, moved, STORE_PLAIN);
        return moved;
    }
    return value;
}
