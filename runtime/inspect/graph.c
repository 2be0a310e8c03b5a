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
    size_t position; /* of the ephemeron */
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

static void *address_in(const tn_graph *graph, const tn_word *slot) {
    return tn_decode(&graph->heap->memory.encoding, *slot);
}

static void follow(void *context, tn_word *slot) {
    tn_graph *graph = context;
    void *object = address_in(graph, slot);
    if (object && slot != graph->question) reach(graph, object, slot);
}

static void follow_ambiguous(void *context, void *object) {
    tn_graph *graph = context;
    if (graph->question && object == address_in(graph, graph->question))
        graph->question_on_stack = true;
    else
        reach(graph, object, NULL);
}

static size_t each_queued(tn_heap *heap, tn_slot_fn visit, void *context) {
    return tn_each_queued_finalizer(heap, TN_WHOLE_HEAP, visit, context);
}

static void follow_roots(tn_graph *graph) {
    static const struct {
        tn_root_kind kind;
        size_t (*each)(tn_heap *heap, tn_slot_fn visit, void *context);
    } sources[] = {{TN_ROOT_REGISTERED, tn_each_registered_root},
                   {TN_ROOT_HANDLE, tn_each_handle},
                   {TN_ROOT_FRAME, tn_each_frame_root},
                   {TN_ROOT_QUEUED, each_queued},
                   {TN_ROOT_FINALIZABLE, tn_each_unqueued_finalizer}};
    for (size_t i = 0; i < TN_COUNT_OF(sources); i++) {
        graph->source = sources[i].kind;
        if (graph->source != TN_ROOT_FINALIZABLE || graph->keeps_all)
            sources[i].each(graph->heap, follow, graph);
    }
    graph->source = TN_ROOT_C_STACK;
    if (graph->heap->options.conservative_stacks)
        tn_each_ambiguous_root(graph->heap, 0, follow_ambiguous, graph);
}

bool tn_graph_has_key(const tn_graph *graph, const tn_weak *weak) {
    void *key = tn_heap_referent(graph->heap, weak->key);
    return !key || tn_graph_position(graph, key) != TN_ABSENT;
}

static void follow_value(tn_graph *graph, size_t position) {
    tn_weak *weak = tn_graph_node(graph, position)->object;
    graph->source = TN_ROOT_KINDS + position;
    follow(graph, &weak->value);
}

static void await_key(tn_graph *graph, const tn_weak *weak, size_t position) {
    size_t *latest = tn_hash_map_add(&graph->awaited, (uintptr_t)address_in(graph, &weak->key));
    waiter *entry = TN_APPEND(&graph->waiting, waiter);
    if (!latest || !entry) {
        graph->failed = true;
        return;
    }
    *entry = (waiter){position, *latest};
    *latest = graph->waiting.count - 1;
}

static void release_waiters(tn_graph *graph, void *key) {
    size_t *latest = tn_hash_map_find(&graph->awaited, (uintptr_t)key);
    const waiter *entries = graph->waiting.items;
    for (size_t at = latest ? *latest : TN_ABSENT; at != TN_ABSENT; at = entries[at].next)
        follow_value(graph, entries[at].position);
}

static bool drain(tn_graph *graph) {
    while (!graph->failed && graph->scanned < graph->nodes.count) {
        size_t position = graph->scanned++;
        void *object = tn_graph_node(graph, position)->object;
        const tn_layout *layout = tn_layout_of(object);
        release_waiters(graph, object);
        graph->source = TN_ROOT_KINDS + position;
        if (graph->keeps_all || !(layout->flags & TN_LAYOUT_WEAK))
            tn_each_slot(object, follow, graph);
        else if (tn_graph_has_key(graph, object))
            follow_value(graph, position);
        else
            await_key(graph, object, position);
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

static void note_referent(void *context, tn_word *slot) {
    adoption *state = context;
    void *object = address_in(state->graph, slot);
    if (object && !tn_hash_map_add(&state->referred_to, (uintptr_t)object))
        state->graph->failed = true;
}

static bool note_referents(void *context, void *object) {
    tn_each_slot(object, note_referent, context);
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
    graph->stray = (tn_edge){0};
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
