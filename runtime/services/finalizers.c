/* The finalizers' entries: on a list for their state, and in a table by identity hash. */
#include "runtime/services/finalizers.h"
#include "runtime/heap/collector.h"
#include "runtime/heap/external.h"
#include "runtime/heap/world.h"
#include "runtime/memory/side.h"
#include "runtime/services/identity.h"

#define DESTRUCTION_ROUNDS 16

typedef struct entry {
    tn_table_node node;
    struct entry *next, **link;
    tn_word object; /* encoded */
    tn_finalizer_fn finalizer;
    void *data;
    const tn_tracer *doomed_by;
} entry;

/* Minor collections come in the midst of a marking, so each tn_scope has a list of the doomed. */
enum { RECENT, SETTLED, DOOMED, QUEUED = DOOMED + TN_WHOLE_HEAP + 1, LIST_COUNT };

typedef struct tn_finalizers {
    tn_table table;
    entry *lists[LIST_COUNT];
    uint64_t queued_total;
    bool closed; /* the heap's destruction accepts no more */
} finalizers;

static void *object_of(const tn_heap *heap, const entry *item) {
    return tn_address_in(&heap->memory.encoding, item->object);
}

static void move_to(entry **list, entry *item) {
    TN_LIST_REMOVE(item);
    TN_LIST_PUSH(list, item);
    item->doomed_by = NULL;
}

/* An entry has been added, or taken out. */
static void hold(tn_mutator *mutator, void *object, bool held) {
    size_t footprint = sizeof(entry) + 3 * TN_WORD; /* with its share of the table */
    if (held)
        tn_external_grow(mutator, footprint);
    else
        tn_external_shrink(mutator->heap, footprint);
    if (mutator->heap->collector->hold) mutator->heap->collector->hold(mutator, object, held);
}

static entry *find(tn_heap *heap, void *object) {
    if (!heap->finalizers || !(tn_header(object) & TN_HASHED)) return NULL;
    tn_table_node *node = *tn_table_chain(&heap->finalizers->table, tn_hash_of(heap, object));
    while (node && object_of(heap, (entry *)node) != object) node = node->next;
    return (entry *)node;
}

/* The entry of what a slot refers to, which may be no object. */
static entry *find_by_value(tn_heap *heap, uintptr_t value) {
    void *object = tn_decode(&heap->memory.encoding, value);
    return object && heap->collector->owns(heap, (uintptr_t)tn_header_of(object))
               ? find(heap, object)
               : NULL;
}

static entry *add(tn_mutator *mutator, void *object) {
    tn_heap *heap = mutator->heap;
    if (!heap->finalizers) heap->finalizers = tn_bookkeeping_alloc(mutator, sizeof(finalizers));
    finalizers *all = heap->finalizers;
    entry *item = all && !all->closed ? tn_bookkeeping_alloc(mutator, sizeof *item) : NULL;
    if (!item) return NULL;
    item->node.hash = tn_hash_of(heap, object);
    item->object = tn_encode(&heap->memory.encoding, object);
    tn_table_add(&heap->memory, &all->table, &item->node);
    TN_LIST_PUSH(&all->lists[RECENT], item);
    return item;
}

/* Takes the entry out, and returns what it said. */
static entry take(tn_heap *heap, entry *item) {
    entry taken = *item;
    TN_LIST_REMOVE(item);
    tn_table_remove(&heap->memory, &heap->finalizers->table, &item->node);
    tn_side_free(&heap->memory, item, sizeof *item);
    return taken;
}

bool tn_finalizer_set(tn_thread *t, void *object, tn_finalizer_fn finalizer, void *data) {
    tn_mutator *mutator = tn_mutator_of(t);
    tn_heap *heap = mutator->heap;
    if (!tn_may_use_object(mutator, __func__, object)) return false;
    if (!finalizer) return tn_misuse(heap, __func__, "the finalizer is NULL");
    tn_world_lock(heap);
    entry *existing = find(heap, object);
    entry *item = existing ? existing : add(mutator, object);
    if (item) {
        item->finalizer = finalizer;
        item->data = data;
        /* If it was queued, the caller has shown that the object is reachable again. */
        if (existing && !heap->finalizers->closed) move_to(&heap->finalizers->lists[RECENT], item);
    }
    tn_world_unlock(heap);
    if (item && !existing) hold(mutator, object, true);
    return item != NULL;
}

bool tn_finalizer_cancel(tn_thread *t, void *object) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!tn_may_use_object(mutator, __func__, object)) return false;
    tn_world_lock(mutator->heap);
    entry *item = find(mutator->heap, object);
    if (item) take(mutator->heap, item);
    tn_world_unlock(mutator->heap);
    if (item) hold(mutator, object, false);
    return item != NULL;
}

bool tn_finalizers_run_one(tn_mutator *mutator) {
    tn_heap *heap = mutator->heap;
    tn_world_lock(heap);
    entry *first = heap->finalizers ? heap->finalizers->lists[QUEUED] : NULL;
    entry item = first ? take(heap, first) : (entry){0};
    tn_world_unlock(heap);
    if (!first) return false;
    hold(mutator, object_of(heap, &item), false);
    item.finalizer(&mutator->thread, object_of(heap, &item), item.data);
    return true;
}

static bool clear_if_key_has_finalizer(void *context, void *object) {
    tn_mutator *mutator = context;
    tn_weak *weak = object;
    if (!(tn_layout_of(object)->flags & TN_LAYOUT_WEAK) || !find_by_value(mutator->heap, weak->key))
        return true;
    tn_write_slow(&mutator->thread, weak, &weak->key, 0);
    tn_write_slow(&mutator->thread, weak, &weak->value, 0);
    return true;
}

/* Does without a trace what one would do if it reached no object that has a finalizer. The roots
 * may be gone by now, and are not read. */
static void queue_everything(tn_mutator *mutator) {
    tn_heap *heap = mutator->heap;
    finalizers *all = heap->finalizers;
    tn_world_stop(mutator);
    /* A marking that is under way would not hear of these new roots. */
    if (heap->collector->abandon_trace) heap->collector->abandon_trace(heap);
    for (int list = RECENT; list < QUEUED; list++)
        while (all->lists[list]) move_to(&all->lists[QUEUED], all->lists[list]);
    if (TN_LOAD(heap->has_weak_references))
        heap->collector->each_object(heap, clear_if_key_has_finalizer, mutator);
    tn_world_resume(mutator);
}

void tn_finalizers_run_all(tn_mutator *mutator) {
    finalizers *all = mutator->heap->finalizers;
    if (!all) return;
    /* While finalizers run, collections could queue the new ones at once and the round would never
     * end. So each round runs only as many as it began with. */
    mutator->finalizing = true;
    for (int round = 1; all->table.count; round++) {
        all->closed = round >= DESTRUCTION_ROUNDS;
        queue_everything(mutator);
        for (size_t left = all->table.count; left && tn_finalizers_run_one(mutator); left--)
            continue;
    }
    mutator->finalizing = false;
}

static bool is_doomed(const tn_tracer *tracer, uintptr_t value) {
    const entry *item = find_by_value(tracer->heap, value);
    return item && item->doomed_by == tracer;
}

bool tn_finalizers_doom_dead(tn_tracer *tracer, tn_scope scope) {
    finalizers *all = tracer->heap->finalizers;
    if (!all) return false;
    entry **doomed = &all->lists[DOOMED + scope];
    /* All are judged before any is kept, so that objects which die together are queued together. */
    for (int list = RECENT; list <= (scope == TN_WHOLE_HEAP ? SETTLED : RECENT); list++) {
        for (entry *item = all->lists[list], *next; item; item = next) {
            next = item->next;
            if (tracer->survives(tracer, &item->object))
                tracer->keep(tracer, NULL, &item->object);
            else
                move_to(doomed, item);
        }
    }
    for (entry *item = *doomed; item; item = item->next) {
        item->doomed_by = tracer;
        tracer->keep(tracer, NULL, &item->object);
    }
    tracer->is_doomed = *doomed ? is_doomed : NULL;
    return *doomed != NULL;
}

void tn_finalizers_end_trace(tn_tracer *tracer, tn_scope scope, bool complete) {
    finalizers *all = tracer->heap->finalizers;
    if (!tracer->is_doomed) return;
    tracer->is_doomed = NULL;
    for (entry *item; (item = all->lists[DOOMED + scope]); all->queued_total += complete)
        move_to(&all->lists[complete ? QUEUED : SETTLED], item);
}

static void sort_list(tn_heap *heap, int from, int to) {
    for (entry *item = heap->finalizers->lists[from], *next; item; item = next) {
        next = item->next;
        bool young = tn_flags_of(&heap->memory, object_of(heap, item)) & TN_YOUNG;
        if (young == (to == RECENT)) move_to(&heap->finalizers->lists[to], item);
    }
}

void tn_finalizers_sort_by_age(tn_heap *heap, tn_scope scope) {
    if (!heap->finalizers) return;
    if (scope == TN_WHOLE_HEAP) sort_list(heap, SETTLED, RECENT);
    sort_list(heap, RECENT, SETTLED);
}

static size_t each_on_list(tn_heap *heap, int list, tn_slot_fn visit, void *context) {
    size_t count = 0;
    for (entry *item = heap->finalizers ? heap->finalizers->lists[list] : NULL; item;
         item = item->next, count++)
        visit(context, &item->object);
    return count;
}

size_t tn_each_queued_finalizer(tn_heap *heap, tn_slot_fn visit, void *context) {
    return each_on_list(heap, QUEUED, visit, context);
}
size_t tn_each_settled_finalizer(tn_heap *heap, tn_slot_fn visit, void *context) {
    return each_on_list(heap, SETTLED, visit, context) +
           each_on_list(heap, DOOMED + TN_WHOLE_HEAP, visit, context);
}
size_t tn_each_recent_finalizer(tn_heap *heap, tn_slot_fn visit, void *context) {
    return each_on_list(heap, RECENT, visit, context);
}

size_t tn_finalizers_count(const tn_heap *heap) {
    return heap->finalizers ? heap->finalizers->table.count : 0;
}
uint64_t tn_finalizers_queued_total(const tn_heap *heap) {
    return heap->finalizers ? heap->finalizers->queued_total : 0;
}

void tn_finalizers_destroy(tn_heap *heap) {
    if (!heap->finalizers) return;
    for (tn_table_node *node = tn_table_drain(&heap->memory, &heap->finalizers->table), *next; node;
         node = next) {
        next = node->next;
        tn_side_free(&heap->memory, node, sizeof(entry));
    }
    tn_side_free(&heap->memory, heap->finalizers, sizeof(finalizers));
}
