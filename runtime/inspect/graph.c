/* The search. The array of nodes is also its queue. An ephemeron whose key has not been reached
 * waits on a list for that key, so that the work is linear in any order. */
#include "runtime/inspect/graph.h"
#include "runtime/heap/conservative.h"
#include "runtime/heap/handles.h"
#include "runtime/heap/root_scan.h"
#include "runtime/services/finalizers.h"

const char *const tn_root_names[TN_ROOT_KINDS] = {
    [TN_ROOT_FRAME] = "local variable", [TN_ROOT_REGISTERED] = "registered root",
    [TN_ROOT_HANDLE] = "handle or pin", [TN_ROOT_QUEUED] = "queued finalizer",
    [TN_ROOT_C_STACK] = "C stack",      [TN_ROOT_FINALIZABLE] = "finalizer",
    [TN_ROOT_NONE] = "no longer rooted"};

typedef struct waiter {
    size_t source;   /* the ephemeron's holder, as in tn_edge */
    uintptr_t value; /* a tn_slot_entry */
    size_t next;
} waiter;

static void append_edge(tn_graph *graph, tn_array *edges, tn_edge edge) {
    tn_edge *last = TN_APPEND(edges, tn_edge);
    if (last)
        *last = edge;
    else
        graph->failed = true;
}

static void reach(tn_graph *graph, void *object, const tn_word *slot) {
    tn_edge edge = {object, graph->source, slot};
    size_t *position = tn_hash_map_find(&graph->positions, (uintptr_t)object);
    if (!position) {
        if (!graph->heap->collector->owns(graph->heap, (uintptr_t)object - TN_WORD)) return;
        if (graph->listed) {
            if (slot && !graph->stray.slot) graph->stray = edge;
            return;
        }
        position = tn_hash_map_add(&graph->positions, (uintptr_t)object);
    }
    if (!position) {
        graph->failed = true;
        return;
    }
    if (edge.from < TN_ROOT_KINDS) append_edge(graph, &graph->roots, edge);
    if (*position != TN_ABSENT) return;
    *position = graph->nodes.count;
    append_edge(graph, &graph->nodes, edge);
}

static void *address_in(const tn_graph *graph, const tn_word *slot, unsigned kind) {
    return tn_referent(&graph->heap->memory, *slot, kind);
}

static void follow_as(void *context, tn_word *slot, unsigned kind) {
    tn_graph *graph = context;
    void *object = address_in(graph, slot, kind);
    if (object && slot != graph->question) reach(graph, object, slot);
    if (!object && *slot && graph->listed && !graph->untagged.slot &&
        tn_hash_map_find(&graph->positions, *slot))
        graph->untagged = (tn_edge){(void *)*slot, graph->source, slot};
}

static void follow(void *graph, tn_word *slot) { follow_as(graph, slot, 0); }

static void follow_ambiguous(void *context, void *object) {
    tn_graph *graph = context;
    if (graph->question && object == address_in(graph, graph->question, 0))
        graph->question_on_stack = true;
    else
        reach(graph, object, NULL);
}

static void follow_roots(tn_graph *graph) {
    tn_heap *heap = graph->heap;
    graph->source = TN_ROOT_REGISTERED;
    tn_each_registered_root(heap, follow_as, graph);
    graph->source = TN_ROOT_HANDLE;
    tn_each_handle(heap, follow, graph);
    graph->source = TN_ROOT_FRAME;
    tn_each_frame_root(heap, follow_as, graph);
    graph->source = TN_ROOT_QUEUED;
    tn_each_queued_finalizer(heap, TN_WHOLE_HEAP, follow, graph);
    graph->source = TN_ROOT_FINALIZABLE;
    if (graph->keeps_all) tn_each_unqueued_finalizer(heap, follow, graph);
    graph->source = TN_ROOT_C_STACK;
    tn_each_ambiguous_root(heap, 0, follow_ambiguous, graph);
}

void tn_graph_each_slot(void *object, tn_kinded_fn visit, void *context) {
    if (!(tn_layout_of(object)->flags & TN_LAYOUT_WEAK)) {
        tn_each_slot_as(object, visit, context);
        return;
    }
    visit(context, &((tn_weak *)object)->key, TN_EPHEMERON_KEY);
    visit(context, &((tn_weak *)object)->value, TN_EPHEMERON_VALUE);
}

static void *key_of(const tn_graph *graph, tn_word *value, unsigned kind) {
    return tn_heap_referent(graph->heap,
                            tn_plain_value(&graph->heap->memory.encoding, *tn_mate_of(value, kind),
                                           tn_mate_kind(kind)));
}

bool tn_graph_slot_holds(const tn_graph *graph, tn_word *slot, unsigned kind) {
    if (!(kind & TN_IS_VALUE)) return !(kind & TN_WEAK);
    void *key = key_of(graph, slot, kind);
    return !key || tn_graph_position(graph, key) != TN_ABSENT;
}

static void await_key(tn_graph *graph, tn_word *value, unsigned kind) {
    size_t *latest = tn_hash_map_add(&graph->awaited, (uintptr_t)key_of(graph, value, kind));
    waiter *entry = TN_APPEND(&graph->waiting, waiter);
    if (!latest || !entry) {
        graph->failed = true;
        return;
    }
    *entry = (waiter){graph->source, tn_slot_entry(value, kind), *latest};
    *latest = graph->waiting.count - 1;
}

static void release_waiters(tn_graph *graph, void *key) {
    size_t *latest = tn_hash_map_find(&graph->awaited, (uintptr_t)key);
    const waiter *entries = graph->waiting.items;
    for (size_t at = latest ? *latest : TN_ABSENT; at != TN_ABSENT; at = entries[at].next) {
        graph->source = entries[at].source;
        follow_as(graph, tn_entry_slot(entries[at].value), tn_entry_kind(entries[at].value));
    }
}

static void follow_if_it_holds(void *context, tn_word *slot, unsigned kind) {
    tn_graph *graph = context;
    if (graph->keeps_all || tn_graph_slot_holds(graph, slot, kind))
        follow_as(graph, slot, kind);
    else if (kind & TN_IS_VALUE)
        await_key(graph, slot, kind);
}

static bool drain(tn_graph *graph) {
    while (!graph->failed && graph->scanned < graph->nodes.count) {
        size_t position = graph->scanned++;
        void *object = tn_graph_node(graph, position)->object;
        release_waiters(graph, object);
        graph->source = TN_ROOT_KINDS + position;
        tn_graph_each_slot(object, follow_if_it_holds, graph);
    }
    return !graph->failed;
}

bool tn_graph_search(tn_graph *graph) {
    follow_roots(graph);
    return drain(graph);
}

bool tn_graph_list(void *context, void *object) {
    tn_graph *graph = context;
    if (!tn_hash_map_add(&graph->positions, (uintptr_t)object)) graph->failed = true;
    return !graph->failed;
}

typedef struct adoption {
    tn_graph *graph;
    tn_hash_map referred_to;
} adoption;

static void note_referent(void *context, tn_word *slot, unsigned kind) {
    adoption *state = context;
    void *object = address_in(state->graph, slot, kind);
    if (object && !tn_hash_map_add(&state->referred_to, (uintptr_t)object))
        state->graph->failed = true;
}

static bool note_referents(void *context, void *object) {
    tn_each_slot_as(object, note_referent, context);
    return true;
}

static bool adopt(void *context, void *object) {
    adoption *state = context;
    if (tn_hash_map_find(&state->referred_to, (uintptr_t)object) ||
        tn_graph_position(state->graph, object) != TN_ABSENT)
        return true;
    state->graph->source = TN_ROOT_NONE;
    reach(state->graph, object, NULL);
    return drain(state->graph);
}

bool tn_graph_adopt_unrooted(tn_graph *graph) {
    tn_heap *heap = graph->heap;
    adoption state = {.graph = graph};
    heap->collector->each_object(heap, note_referents, &state);
    heap->collector->each_object(heap, adopt, &state);
    /* What is left hangs from cycles. */
    tn_hash_map_free(&state.referred_to);
    heap->collector->each_object(heap, adopt, &state);
    return !graph->failed;
}

void tn_graph_reset(tn_graph *graph) {
    graph->nodes.count = graph->roots.count = graph->waiting.count = graph->scanned = 0;
    graph->failed = graph->question_on_stack = false;
    graph->stray = graph->untagged = (tn_edge){0};
    tn_hash_map_clear(&graph->positions);
    tn_hash_map_clear(&graph->awaited);
}

void tn_graph_free(tn_graph *graph) {
    tn_array_free(&graph->nodes);
    tn_array_free(&graph->roots);
    tn_array_free(&graph->waiting);
    tn_hash_map_free(&graph->positions);
    tn_hash_map_free(&graph->awaited);
}
