/* The public calls that look at the whole heap. Each stops the world while it does. */
#include "runtime/heap/world.h"
#include "runtime/inspect/names.h"
#include "runtime/inspect/snapshot.h"
#include "runtime/inspect/state.h"
#include "runtime/os/files.h"
#include "runtime/os/sanitizers.h"
#include <stdlib.h>

#define SCRUBBED_WORDS 512
/* A printed path shows this many steps at each end. */
#define STEPS_SHOWN 12

static bool stop_world_for(tn_mutator *mutator, const char *call, tn_error *error) {
    if (!tn_may_use_heap(mutator, call))
        return tn_fail(error, "%s was called inside a blocking region or a pause", call);
    tn_world_stop(mutator);
    return true;
}

bool tn_walk(tn_thread *t, tn_walk_fn visit, void *data) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!visit) return tn_misuse(mutator->heap, __func__, "the callback is NULL");
    if (!stop_world_for(mutator, __func__, NULL)) return false;
    tn_graph graph = {.heap = mutator->heap};
    bool found = tn_graph_search(&graph);
    for (size_t i = 0; found && i < graph.nodes.count; i++) {
        void *object = tn_graph_node(&graph, i)->object;
        visit(object, tn_object_size(object), data);
    }
    tn_world_resume(mutator);
    tn_graph_free(&graph);
    return found;
}

bool tn_write_snapshot(tn_thread *t, const char *path, tn_error *error) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!path || !*path) return tn_fail(error, "cannot write a snapshot without a file name");
    /* The name is copied first, since it may be in an object that the stop lets move. */
    char pattern[PATH_MAX];
    if (strlen(path) >= sizeof pattern)
        return tn_fail(error, "cannot write a snapshot: the file name is too long");
    memcpy(pattern, path, strlen(path) + 1);
    if (!stop_world_for(mutator, __func__, error)) return false;
    tn_file_name name = {.pattern = pattern, .is_first = true, .process = tn_os_process_id()};
    bool written = tn_snapshot_write(mutator->heap, &name, false, error);
    tn_world_resume(mutator);
    return written;
}

bool tn_verify(tn_thread *t, tn_error *error) {
    tn_mutator *mutator = tn_mutator_of(t);
    tn_heap *heap = mutator->heap;
    if (!stop_world_for(mutator, __func__, error)) return false;
    tn_verifier temporary = {0};
    tn_verdict verdict = tn_verifier_check(
        heap->settings.verify ? &heap->inspection->verifier : &temporary, heap, error);
    tn_world_resume(mutator);
    tn_verifier_free(&temporary);
    if (verdict == TN_UNCHECKED) tn_fail(error, "not enough memory to verify the heap");
    return verdict == TN_SOUND ||
           tn_fail_as(error, verdict == TN_UNCHECKED ? TN_ERROR_MEMORY : TN_ERROR_CORRUPT);
}

static tn_phrase edge_phrase(const tn_graph *graph, const tn_edge *edge) {
    const tn_edge *holder = tn_graph_holder(graph, edge);
    return holder ? tn_slot_phrase(holder->object, edge->slot)
                  : tn_phrase_of("%s", tn_root_names[edge->from]);
}

/* Fills `path` with edges, from the object back to a root. */
static bool find_path(tn_graph *graph, void *object, tn_array *path) {
    if (!tn_graph_search(graph)) return false;
    size_t position = tn_graph_position(graph, object);
    /* The caller's own copy is likely to be on the C stack, so that is the answer of last resort.
     */
    const tn_edge on_stack = {object, TN_ROOT_C_STACK, NULL};
    const tn_edge *edge = position != TN_ABSENT      ? tn_graph_node(graph, position)
                          : graph->question_on_stack ? &on_stack
                                                     : NULL;
    for (; edge; edge = tn_graph_holder(graph, edge)) {
        tn_edge *step = TN_APPEND(path, tn_edge);
        if (!step) return false;
        *step = *edge;
    }
    return true;
}

static void print_path(const tn_graph *graph, void *object, const tn_array *path) {
    if (!path->count) {
        tn_say("nothing keeps the object at %p alive", object);
        return;
    }
    tn_text text = {0};
    tn_text_format(&text, "tenure: %s is kept alive by:\n", tn_object_phrase(object).text);
    for (size_t i = path->count; i--;) {
        const tn_edge *edge = TN_ITEMS(*path, tn_edge) + i;
        if (i < STEPS_SHOWN || i + STEPS_SHOWN >= path->count)
            tn_text_format(&text, "  %s -> %s\n", edge_phrase(graph, edge).text,
                           tn_object_phrase(edge->object).text);
        else if (i == STEPS_SHOWN)
            tn_text_format(&text, "  ... %zu more\n", path->count - 2 * STEPS_SHOWN);
    }
    tn_text_print(&text);
}

/* `question` is a root while another thread may collect, and is then left out of the search. */
TN_NOINLINE static ptrdiff_t answer(tn_mutator *mutator, tn_word *question, tn_path_fn step,
                                    void *data) {
    tn_slots_frame frame;
    tn_push_slots(&mutator->thread, &frame, question, 1);
    tn_world_stop(mutator);
    void *object = tn_decode(&mutator->heap->memory.encoding, *question);
    tn_graph graph = {.heap = mutator->heap, .question = question};
    tn_array path = {0};
    bool found = find_path(&graph, object, &path);
    if (found && !step) print_path(&graph, object, &path);
    for (size_t i = path.count; found && step && i--;) {
        const tn_edge *edge = TN_ITEMS(path, tn_edge) + i;
        step(edge_phrase(&graph, edge).text, edge->object, data);
    }
    TN_POP_ROOTS(&mutator->thread, frame);
    tn_world_resume(mutator);
    ptrdiff_t steps = found ? (ptrdiff_t)path.count : -1;
    tn_array_free(&path);
    tn_graph_free(&graph);
    return steps;
}

TN_NOINLINE static void pose(tn_mutator *mutator, tn_word *question, uintptr_t disguised) {
    *question = tn_encode(&mutator->heap->memory.encoding, (void *)~disguised);
}

/* Clears what earlier calls left where the next frames will be. */
TN_NOINLINE TN_UNSANITIZED static void scrub_stack(void) {
    volatile uintptr_t words[SCRUBBED_WORDS];
    for (size_t i = 0; i < TN_COUNT_OF(words); i++) words[i] = 0;
}

/* A conservative scan must not find the argument in these frames. So it is disguised before any
 * call can save it, and waits in a slot that is not on the stack. */
TN_UNSANITIZED ptrdiff_t tn_why_alive(tn_thread *t, void *object, tn_path_fn step, void *data) {
    tn_mutator *mutator = tn_mutator_of(t);
    volatile uintptr_t disguised = ~(uintptr_t)object;
    *(void *volatile *)&object = NULL;
    if (!tn_may_use_object(mutator, __func__, ~disguised ? (const void *)&disguised : NULL))
        return 0;
    tn_word *question = malloc(sizeof *question);
    if (!question) return -1;
    pose(mutator, question, disguised);
    scrub_stack();
    ptrdiff_t steps = answer(mutator, question, step, data);
    free(question);
    return steps;
}
