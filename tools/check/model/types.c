/* Questions about types. The answers are final once the layouts have been applied. */
#include "types.h"

bool is_record_named(const type *t, const char *name) {
    return t->kind == TYPE_RECORD && equal(t->record->name, name);
}

record *pointee_record(const type *t) { return t->kind == TYPE_POINTER ? t->target->record : NULL; }

const type *element_type(const type *t) {
    while (t->kind == TYPE_ARRAY) t = t->target;
    return t;
}

bool is_value_type(const type *t) {
    if (t->size != 8 || t->kind == TYPE_NUMBER || t->kind == TYPE_ARRAY) return false;
    if (t->record) return t->record->is_value;
    for (; t && t->alias; t = t->underlying)
        if (t->alias->is_value) return true;
    return false;
}

bool is_object_pointer(const type *t) {
    const record *target = pointee_record(t);
    return target && target->is_object;
}

bool is_aggregate(const type *t) {
    return t->kind == TYPE_ARRAY || (t->kind == TYPE_RECORD && !is_value_type(t));
}

bool can_hold_reference(const type *t) {
    return t->kind == TYPE_POINTER || (t->kind == TYPE_WORD && !t->is_count) || is_value_type(t);
}

bool contains_reference(const type *t) {
    t = element_type(t);
    if (!is_aggregate(t)) return is_reference_type(t);
    FOR_EACH (member, t->record->fields)
        if (member->is_slot || contains_reference(member->type)) return true;
    return false;
}
