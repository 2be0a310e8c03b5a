/* The order of the checks, and the diagnosis of a reference that meets no object. */
#include "runtime/inspect/verifier.h"
#include "runtime/inspect/headers.h"
#include "runtime/inspect/names.h"
#include "runtime/inspect/vacated.h"

static tn_phrase place_of(const tn_graph *graph, const tn_edge *stray) {
    const tn_edge *holder = tn_graph_holder(graph, stray);
    return holder ? tn_place_phrase(holder->object, stray->slot)
                  : tn_phrase_of("the %s at %p", tn_root_names[stray->from], (void *)stray->slot);
}

static void *object_at(tn_heap *heap, uintptr_t address) {
    if (tn_is_quarantined(&heap->memory, address)) return NULL;
    return heap->collector->find_object(heap, address);
}

/* A zero word ends a run of objects, so a header that is overwritten with zeros hides its object
 * from the listing. */
static bool ends_a_run(tn_heap *heap, uintptr_t address) {
    const tn_memory *memory = &heap->memory;
    if (address % TN_WORD || !tn_memory_contains(memory, address - 3 * TN_WORD)) return false;
    for (uintptr_t start = address - TN_WORD; start >= address - 2 * TN_WORD; start -= TN_WORD) {
        void *before = object_at(heap, start - 1);
        if (!before || tn_object_end(before) != start) continue;
        const tn_region *region = tn_region_of(memory, before);
        return !region->exact && address < tn_region_end(region) && !*(tn_word *)start;
    }
    return false;
}

/* No double has such bits by chance. But with low tags, an address may well be kept as an integer,
 * so there it is only a warning. */
static bool check_tags(tn_verifier *verifier, const tn_graph *graph, tn_error *error) {
    if (!graph->untagged.slot) return true;
    tn_error warning;
    bool is_fault = graph->heap->memory.encoding.rule.box_mask;
    tn_fail(is_fault ? error : &warning,
            "undeclared plain pointer: %s holds the address of %s without a tag, which keeps "
            "nothing alive. Declare it with TN_AS(TN_POINTER, field) or TN_ROOTS_AS(t, TN_POINTER, "
            "variable).",
            place_of(graph, &graph->untagged).text, tn_object_phrase(graph->untagged.object).text);
    if (is_fault) return false;
    if (graph->heap->settings.verify && !verifier->has_warned) tn_say("%s", warning.message);
    verifier->has_warned = true;
    return true;
}

static bool check_references(const tn_graph *graph, tn_error *error) {
    if (!graph->stray.slot) return true;
    tn_heap *heap = graph->heap;
    uintptr_t address = (uintptr_t)graph->stray.object;
    void *around = object_at(heap, address);
    if (around && (uintptr_t)around < address)
        return tn_fail(
            error,
            "interior reference: %s holds %#zx, which is %zu bytes into %s. A reference "
            "must be the address of an object, unless it is declared as TN_INNER. A pointer "
            "that was not rooted across a collection can also end up there.",
            place_of(graph, &graph->stray).text, (size_t)*graph->stray.slot,
            (size_t)(address - (uintptr_t)around), tn_object_phrase(around).text);
    if (ends_a_run(heap, address)) return tn_fail_at_header(graph, graph->stray.object, error);
    tn_former former;
    bool known = tn_find_former(heap, address - TN_WORD, &former);
    return tn_fail(error,
                   "dangling reference: %s holds %#zx, where %s%s. The likely cause is a pointer "
                   "that was kept across a call that may collect, without TN_ROOTS.",
                   place_of(graph, &graph->stray).text, (size_t)*graph->stray.slot,
                   known ? former.name.text : "there is no object",
                   known ? " was before a collection moved or freed it" : "");
}

static bool check_stores(tn_verifier *verifier, tn_graph *graph, tn_heap *heap, tn_error *error) {
    graph->heap = heap;
    graph->keeps_all = graph->listed = true;
    tn_graph_reset(graph);
    return tn_list_checked_objects(graph, &verifier->sound_layouts, error) &&
           tn_shadow_compare(&verifier->shadow, graph, error);
}

tn_verdict tn_verifier_check_at_end(tn_verifier *verifier, tn_heap *heap, tn_error *error) {
    if (check_stores(verifier, &verifier->present, heap, error)) return TN_SOUND;
    return verifier->present.failed ? TN_UNCHECKED : TN_FAULTY;
}

static tn_verdict check(tn_verifier *verifier, tn_graph *graph, tn_heap *heap, tn_error *error) {
    if (check_stores(verifier, graph, heap, error) &&
        tn_shadow_compare_traced(&verifier->shadow, graph, error) && tn_graph_search(graph) &&
        check_tags(verifier, graph, error) && check_references(graph, error) &&
        (!heap->collector->check || heap->collector->check(heap, error)))
        return TN_SOUND;
    return graph->failed ? TN_UNCHECKED : TN_FAULTY;
}

tn_verdict tn_verifier_check(tn_verifier *verifier, tn_heap *heap, tn_error *error) {
    return check(verifier, &verifier->present, heap, error);
}

tn_verdict tn_verifier_check_and_record(tn_verifier *verifier, tn_heap *heap, tn_error *error) {
    verifier->shadow.graph = NULL;
    tn_verdict verdict = check(verifier, &verifier->recorded, heap, error);
    if (verdict != TN_SOUND) return verdict;
    return tn_shadow_record(&verifier->shadow, &verifier->recorded) ? TN_SOUND : TN_UNCHECKED;
}

void tn_verifier_free(tn_verifier *verifier) {
    tn_graph_free(&verifier->present);
    tn_graph_free(&verifier->recorded);
    tn_shadow_free(&verifier->shadow);
    tn_hash_map_free(&verifier->sound_layouts);
}
