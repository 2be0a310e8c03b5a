/* The shadow holds sums, to which the barrier adds the new value less the old one. Additions
 * commute, so threads that race on a slot may report in any order. Immediates count as 0.
 *
 * An object has an entry for each word that could be a slot. */
#include "runtime/inspect/shadow.h"
#include "runtime/inspect/names.h"

enum { NOT_A_SLOT, UNTOUCHED, TOUCHED };
/* One object's part of the shadow. */
typedef struct copy {
    tn_heap *heap;
    void *object;
    uintptr_t *sums;
    uint8_t *states;
    size_t count;
} copy;

static uintptr_t summand(const tn_heap *heap, uintptr_t value) {
    return tn_decode(&heap->memory.encoding, value) ? value : 0;
}

static copy copy_at(const tn_shadow *shadow, size_t position) {
    const size_t *start = TN_ITEMS(shadow->starts, size_t) + position;
    return (copy){shadow->graph->heap, tn_graph_node(shadow->graph, position)->object,
                  TN_ITEMS(shadow->sums, uintptr_t) + *start,
                  TN_ITEMS(shadow->states, uint8_t) + *start, start[1] - *start};
}

static size_t entries_for(const void *object) {
    const tn_layout *layout = tn_layout_of(object);
    if (!(tn_header(object) & TN_WATCHED) || layout->flags & TN_LAYOUT_WEAK ||
        tn_layout_is_opaque(layout))
        return 0;
    bool tail_has_slots = (layout->flags & TN_LAYOUT_TAIL) >= TN_TAIL_REFS;
    return (tail_has_slots ? tn_payload_size(object, layout) : layout->size) / TN_WORD;
}

static bool is_watched_and_opaque(const void *object) {
    return tn_header(object) & TN_WATCHED && tn_is_opaque(object);
}

static void record_slot(void *context, tn_word *slot, unsigned kind) {
    copy *into = context;
    size_t word = (size_t)(slot - (tn_word *)into->object);
    into->sums[word] =
        summand(into->heap, tn_plain_value(&into->heap->memory.encoding, *slot, kind));
    into->states[word] = UNTOUCHED;
}

bool tn_shadow_record(tn_shadow *shadow, const tn_graph *graph) {
    shadow->graph = NULL;
    shadow->starts.count = shadow->sums.count = shadow->states.count = 0;
    tn_traced_shadow_clear(&shadow->traced);
    size_t *starts = tn_array_extend(&shadow->starts, sizeof *starts, graph->nodes.count + 1);
    if (!starts) return false;
    starts[0] = 0;
    for (size_t i = 0; i < graph->nodes.count; i++)
        starts[i + 1] = starts[i] + entries_for(tn_graph_node(graph, i)->object);
    size_t total = starts[graph->nodes.count];
    if (!tn_array_extend(&shadow->sums, sizeof(uintptr_t), total) ||
        !tn_array_extend(&shadow->states, 1, total))
        return false;
    memset(shadow->states.items, NOT_A_SLOT, total);
    shadow->graph = graph;
    for (size_t i = 0; i < graph->nodes.count; i++) {
        copy into = copy_at(shadow, i);
        if (is_watched_and_opaque(into.object))
            tn_traced_shadow_record(&shadow->traced, graph->heap, into.object);
        else if (into.count)
            tn_each_slot_as(into.object, record_slot, &into);
    }
    return true;
}

bool tn_shadow_update(tn_shadow *shadow, void *holder, const tn_word *slot, uintptr_t old,
                      uintptr_t value, tn_error *error) {
    size_t position = shadow->graph ? tn_graph_position(shadow->graph, holder) : TN_ABSENT;
    if (position == TN_ABSENT) return true;
    copy of = copy_at(shadow, position);
    if (tn_is_opaque(holder)) tn_traced_shadow_update(&shadow->traced, of.heap, holder, old, value);
    if (!of.count) return true;
    size_t offset = (uintptr_t)slot - (uintptr_t)holder, entry = offset / TN_WORD;
    uintptr_t added = summand(of.heap, value), removed = summand(of.heap, old);
    if (entry >= of.count || TN_LOAD(of.states[entry]) == NOT_A_SLOT) {
        const tn_memory *memory = &of.heap->memory;
        return !tn_memory_contains(memory, (uintptr_t)tn_decode(&memory->encoding, value)) ||
               tn_fail(error,
                       "undeclared slot: a barrier macro stored the reference %#zx at offset %td "
                       "of %s, where its layout has no slot. List the field in the layout, or pass "
                       "the object that holds it.",
                       (size_t)value, (ptrdiff_t)offset, tn_object_phrase(holder).text);
    }
    TN_ADD(of.sums[entry], added - removed);
    TN_STORE(of.states[entry], TOUCHED);
    return true;
}

static uintptr_t value_in(const tn_heap *heap, const void *object, const tn_word *slot) {
    return tn_plain_value(&heap->memory.encoding, *slot, tn_kind_for_barrier(object, slot));
}

static tn_phrase value_phrase(const tn_graph *present, uintptr_t value) {
    void *object = tn_decode(&present->heap->memory.encoding, value);
    if (tn_hash_map_find(&present->positions, (uintptr_t)object)) return tn_object_phrase(object);
    return value ? tn_phrase_of("%#zx", (size_t)value) : tn_phrase_of("NULL");
}

static tn_phrase macro_phrase(void *object, const tn_word *slot) {
    const tn_layout *layout = tn_layout_of(object);
    tn_phrase name = slot && !layout->trace ? tn_slot_phrase(object, slot) : tn_phrase_of("+");
    if (name.text[0] == '+') return tn_phrase_of("TN_WRITE_SLOT(t, object, slot, value)");
    if (name.text[0] != '[') return tn_phrase_of("TN_WRITE(t, object, %s, value)", name.text);
    if (layout->size || (layout->flags & TN_LAYOUT_TAIL) != TN_TAIL_REFS)
        return tn_phrase_of("TN_WRITE(t, object, tail%s, value)", name.text);
    return tn_phrase_of("TN_WRITE_AT(t, array, %td, value), TN_COPY or TN_FILL",
                        slot - (tn_word *)object);
}

/* `slot` is NULL if it is not known, and `old` is 0 unless it is known to be a reference. */
static bool report(const tn_graph *present, void *object, const tn_word *slot, uintptr_t old,
                   bool overwritten, tn_error *error) {
    tn_phrase place = slot ? tn_place_phrase(object, slot)
                           : tn_phrase_of("a slot of %s", tn_object_phrase(object).text);
    tn_phrase change = tn_phrase_of("changed");
    if (old) tn_phrase_extend(&change, " from %s", value_phrase(present, old).text);
    if (slot && !overwritten)
        tn_phrase_extend(&change, " to %s",
                         value_phrase(present, value_in(present->heap, object, slot)).text);
    return tn_fail(error,
                   "missing write barrier: %s %s without one%s. Use %s. TN_INIT is legal only "
                   "between an object's allocation and the next safepoint.%s",
                   place.text, change.text, overwritten ? ", and also with one" : "",
                   macro_phrase(object, slot).text,
                   tn_layout_of(object)->trace ? " Or the trace callback skips or repeats a slot, "
                                                 "or slots were dropped without TN_FILL."
                                               : "");
}

static bool compare_words(copy of, const tn_graph *present, tn_error *error) {
    for (size_t word = 0; word < of.count; word++) {
        const tn_word *slot = (tn_word *)of.object + word;
        uintptr_t expected = of.sums[word];
        if (of.states[word] == NOT_A_SLOT) continue;
        uintptr_t value = value_in(of.heap, of.object, slot);
        if (expected == summand(of.heap, value)) continue;
        /* After a barriered store too, the sum is a real value only if that store came first. */
        bool was_object = tn_hash_map_find(
            &present->positions, (uintptr_t)tn_decode(&of.heap->memory.encoding, expected));
        if (of.states[word] == TOUCHED)
            return report(present, of.object, slot, 0, expected && !was_object, error);
        if (was_object || tn_heap_referent(of.heap, value))
            return report(present, of.object, slot, expected, false, error);
    }
    return true;
}

bool tn_shadow_compare(const tn_shadow *shadow, const tn_graph *present, tn_error *error) {
    for (size_t i = 0; shadow->graph && i < shadow->graph->nodes.count; i++) {
        copy of = copy_at(shadow, i);
        if (!of.count || !tn_hash_map_find(&present->positions, (uintptr_t)of.object)) continue;
        if (!compare_words(of, present, error)) return false;
    }
    return true;
}

bool tn_shadow_compare_traced(tn_shadow *shadow, const tn_graph *present, tn_error *error) {
    if (!shadow->graph) return true;
    for (size_t i = 0; i < shadow->graph->nodes.count; i++) {
        void *object = tn_graph_node(shadow->graph, i)->object;
        if (tn_hash_map_find(&present->positions, (uintptr_t)object) &&
            is_watched_and_opaque(object))
            tn_traced_shadow_observe(&shadow->traced, present->heap, object);
    }
    tn_unseen_store found = tn_traced_shadow_search(&shadow->traced, present);
    return !found.holder || report(present, found.holder, found.slot, found.old, false, error);
}

void tn_shadow_free(tn_shadow *shadow) {
    tn_array_free(&shadow->starts);
    tn_array_free(&shadow->sums);
    tn_array_free(&shadow->states);
    tn_traced_shadow_free(&shadow->traced);
    shadow->graph = NULL;
}
