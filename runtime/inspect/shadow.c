/* The shadow holds sums, to which the barrier adds the new value less the old one. Additions
 * commute, so threads that race on a slot may report in any order. Immediates count as 0.
 *
 * An object has an entry for each word that could be a slot. A traced object may move its slots, so
 * it has two entries instead, with sums of hashes over all of them. */
#include "runtime/inspect/shadow.h"
#include "runtime/inspect/names.h"

enum { NOT_A_SLOT, UNTOUCHED, TOUCHED };
/* The barrier cannot tell which addresses are in the heap, so only the first is kept current. */
enum { ALL_ADDRESSES, HEAP_ADDRESSES, TRACED_ENTRIES };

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
    if (!(tn_header(object) & TN_WATCHED) || layout->flags & TN_LAYOUT_WEAK) return 0;
    if (layout->trace) return TRACED_ENTRIES;
    bool tail_has_slots = (layout->flags & TN_LAYOUT_TAIL) >= TN_TAIL_REFS;
    return (tail_has_slots ? tn_payload_size(object, layout) : layout->size) / TN_WORD;
}

static void record_slot(void *context, tn_word *slot) {
    copy *into = context;
    size_t word = (size_t)(slot - (tn_word *)into->object);
    into->sums[word] = summand(into->heap, *slot);
    into->states[word] = UNTOUCHED;
}

static void hash_slot(void *context, tn_word *slot) {
    copy *into = context;
    into->sums[ALL_ADDRESSES] += tn_mix(summand(into->heap, *slot));
    if (tn_heap_referent(into->heap, *slot)) into->sums[HEAP_ADDRESSES] += tn_mix(*slot);
}

static void hash_slots(copy into) {
    into.sums[ALL_ADDRESSES] = into.sums[HEAP_ADDRESSES] = 0;
    tn_each_slot(into.object, hash_slot, &into);
}

bool tn_shadow_record(tn_shadow *shadow, const tn_graph *graph) {
    shadow->graph = NULL;
    shadow->starts.count = shadow->sums.count = shadow->states.count = 0;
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
        if (!into.count) continue;
        if (tn_layout_of(into.object)->trace)
            hash_slots(into);
        else
            tn_each_slot(into.object, record_slot, &into);
    }
    return true;
}

bool tn_shadow_update(tn_shadow *shadow, void *holder, const tn_word *slot, uintptr_t old,
                      uintptr_t value, tn_error *error) {
    size_t position = shadow->graph ? tn_graph_position(shadow->graph, holder) : TN_ABSENT;
    if (position == TN_ABSENT) return true;
    copy of = copy_at(shadow, position);
    const tn_layout *layout = tn_layout_of(holder);
    if (!of.count) return true;
    size_t offset = (uintptr_t)slot - (uintptr_t)holder, entry = offset / TN_WORD;
    uintptr_t added = summand(of.heap, value), removed = summand(of.heap, old);
    if (layout->trace) {
        entry = ALL_ADDRESSES, added = tn_mix(added), removed = tn_mix(removed);
    } else if (entry >= of.count || TN_LOAD(of.states[entry]) == NOT_A_SLOT) {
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
    if (layout->size || layout->flags != TN_TAIL_REFS)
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
        tn_phrase_extend(&change, " to %s", value_phrase(present, *slot).text);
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
        if (of.states[word] == NOT_A_SLOT || expected == summand(of.heap, *slot)) continue;
        /* After a barriered store too, the sum is a real value only if that store came first. */
        bool was_object = tn_hash_map_find(
            &present->positions, (uintptr_t)tn_decode(&of.heap->memory.encoding, expected));
        if (of.states[word] == TOUCHED)
            return report(present, of.object, slot, 0, expected && !was_object, error);
        if (was_object || tn_heap_referent(of.heap, *slot))
            return report(present, of.object, slot, expected, false, error);
    }
    return true;
}

static uint64_t unmix(uint64_t bits) {
    bits = (bits ^ bits >> 31 ^ bits >> 62) * 0x319642b2d24d8ec3;
    bits = (bits ^ bits >> 27 ^ bits >> 54) * 0x96de1b173f119089;
    return bits ^ bits >> 30 ^ bits >> 60;
}

typedef struct suspicion {
    const tn_graph *present;
    uintptr_t excess; /* of the sum of hashes over what was expected */
    const tn_word *slot;
    uintptr_t old;
} suspicion;

/* The hash can be undone, so a single store gives itself away: it is the slot for which the excess
 * implies an old value that makes sense. */
static void suspect_slot(void *context, tn_word *slot) {
    suspicion *state = context;
    tn_heap *heap = state->present->heap;
    if (state->slot || !tn_heap_referent(heap, *slot)) return;
    uintptr_t old = unmix(tn_mix(*slot) - state->excess);
    if (old && !tn_heap_referent(heap, old)) return;
    state->slot = slot;
    state->old = old;
}

static bool compare_hashes(copy of, const tn_graph *present, tn_error *error) {
    uintptr_t sums[TRACED_ENTRIES];
    hash_slots((copy){.heap = of.heap, .object = of.object, .sums = sums});
    size_t entry = of.states[ALL_ADDRESSES] == TOUCHED ? ALL_ADDRESSES : HEAP_ADDRESSES;
    suspicion state = {.present = present, .excess = sums[entry] - of.sums[entry]};
    if (!state.excess) return true;
    tn_each_slot(of.object, suspect_slot, &state);
    uintptr_t dropped = unmix(-state.excess);
    if (!state.slot && tn_heap_referent(of.heap, dropped)) state.old = dropped;
    return report(present, of.object, state.slot, state.old, false, error);
}

bool tn_shadow_compare(const tn_shadow *shadow, const tn_graph *present, tn_error *error) {
    for (size_t i = 0; shadow->graph && i < shadow->graph->nodes.count; i++) {
        copy of = copy_at(shadow, i);
        if (!of.count || !tn_hash_map_find(&present->positions, (uintptr_t)of.object)) continue;
        if (!(tn_layout_of(of.object)->trace ? compare_hashes : compare_words)(of, present, error))
            return false;
    }
    return true;
}

void tn_shadow_free(tn_shadow *shadow) {
    tn_array_free(&shadow->starts);
    tn_array_free(&shadow->sums);
    tn_array_free(&shadow->states);
    shadow->graph = NULL;
}
