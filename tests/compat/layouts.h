/* The layouts of the objects in dialect.h, as whichever tenure.h came before this defines them. */
#ifndef COMPAT_LAYOUTS_H
#define COMPAT_LAYOUTS_H

#include "dialect.h"

static void trace_storage(void *object, tn_visitor *visitor) {
    traced *self = object;
    for (size_t i = 0; i < self->count; i++) tn_visit(visitor, &self->slots[i]);
}

TN_STRUCT(pair_type, pair, first, second);
TN_STRUCT(wide_type, wide, slots);
TN_STRUCT(entry_type, entry, key, value);
TN_LAYOUT(static, vector_type, NULL, TN_REFS_TAIL(vector, slots));
TN_LAYOUT(static, entries_type, NULL, TN_STRUCTS_TAIL(entries, items, entry_type));
TN_LAYOUT(static, traced_type, NULL, TN_TRACED(traced, trace_storage));

static const tn_layout *const layouts[KIND_COUNT] = {
    [PAIR] = &pair_type,       [WIDE] = &wide_type,        [VECTOR] = &vector_type,
    [IMMOBILE] = &vector_type, [ENTRIES] = &entries_type,  [TRACED] = &traced_type,
    [REFS] = &tn_refs_layout,  [BYTES] = &tn_bytes_layout,
};

static inline size_t tail_length(kind of, size_t count) {
    return of == PAIR || of == WIDE || of == TRACED ? 0 : of == ENTRIES ? count / 2 : count;
}

#endif
