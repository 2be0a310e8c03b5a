/* The reachable objects, found breadth first so that each has a shortest path from a root. The
 * search needs the world stopped, and changes nothing in the heap: a marking may be under way. */
#ifndef TN_GRAPH_H
#define TN_GRAPH_H

#include "runtime/heap/collector.h"
#include "runtime/inspect/containers.h"

typedef enum tn_root_kind {
    TN_ROOT_FRAME,
    TN_ROOT_REGISTERED,
    TN_ROOT_HANDLE,
    TN_ROOT_QUEUED,
    TN_ROOT_C_STACK,
    TN_ROOT_FINALIZABLE, /* only with `keeps_all` */
    TN_ROOT_NONE,        /* only after tn_graph_adopt_unrooted */
    TN_ROOT_KINDS
} tn_root_kind;

extern const char *const tn_root_names[TN_ROOT_KINDS];

/* A reference. `from` is a tn_root_kind, or TN_ROOT_KINDS plus the position of a node. */
typedef struct tn_edge {
    void *object;
    size_t from;
    const tn_word *slot; /* NULL if the root is ambiguous */
} tn_edge;

/* Zero it, and set `heap` and any options. */
typedef struct tn_graph {
    tn_heap *heap;
    /* Option: also follow weak references and the entries of finalizers, to reach everything that
     * the program can still get hold of. */
    bool keeps_all;
    /* Option: a root slot that does not count. Nor do C stacks for the object in it. */
    const tn_word *question;
    /* Option: `positions` already has every object, so that no other address is trusted. */
    bool listed;

    tn_array nodes;         /* tn_edge: the first one to each object, in the order of discovery */
    tn_array roots;         /* tn_edge: all that come from roots */
    tn_hash_map positions;  /* from an object to its node, or to TN_ABSENT */
    tn_edge stray;          /* `listed`: the first edge into the heap that meets no object */
    tn_edge untagged;       /* `listed`: the first plain pointer in a slot of tagged values */
    bool question_on_stack; /* a C stack refers to the object in `question` */
    bool failed;            /* memory ran out */

    size_t scanned;      /* nodes whose slots have been followed */
    size_t source;       /* the `from` of the slots being followed */
    tn_hash_map awaited; /* from a key not yet reached to its latest entry in `waiting` */
    tn_array waiting;
} tn_graph;

/* Empties the graph, and keeps its options and its memory. */
void tn_graph_reset(tn_graph *graph);
/* Adds an object to the list that `listed` relies on. */
bool tn_graph_list(void *graph, void *object);
/* Returns false when memory runs out, as does the next. */
bool tn_graph_search(tn_graph *graph);
/* Adds the listed objects that no root reaches, starting from those that nothing refers to. */
bool tn_graph_adopt_unrooted(tn_graph *graph);
void tn_graph_free(tn_graph *graph);

static inline const tn_edge *tn_graph_node(const tn_graph *graph, size_t position) {
    return &TN_ITEMS(graph->nodes, tn_edge)[position];
}

/* The position of the object's node, or TN_ABSENT. */
static inline size_t tn_graph_position(const tn_graph *graph, const void *object) {
    size_t *position = tn_hash_map_find(&graph->positions, (uintptr_t)object);
    return position ? *position : TN_ABSENT;
}

/* The node that an edge comes from, or NULL for a root. */
static inline const tn_edge *tn_graph_holder(const tn_graph *graph, const tn_edge *edge) {
    return edge->from < TN_ROOT_KINDS ? NULL : tn_graph_node(graph, edge->from - TN_ROOT_KINDS);
}

/* The address in the heap that `value` refers to, or NULL. */
static inline void *tn_heap_referent(tn_heap *heap, uintptr_t value) {
    void *address = tn_decode(&heap->memory.encoding, value);
    return address && heap->collector->owns(heap, (uintptr_t)address - TN_WORD) ? address : NULL;
}

/* As tn_each_slot_as, but a tn_weak has the kinds of an ephemeron. */
void tn_graph_each_slot(void *object, tn_kinded_fn visit, void *context);
/* Whether a slot keeps its object alive: it is not weak, or its ephemeron's key has been reached or
 * never dies. */
bool tn_graph_slot_holds(const tn_graph *graph, tn_word *slot, unsigned kind);

#endif
