/* The allocation slow path. It tries harder at each step: the collector's own allocator, the
 * collection that is due, a full one, the embedder's callback. Then it returns NULL. */
#include "runtime/entry/allocation.h"
#include "runtime/entry/collection.h"
#include "runtime/heap/buffers.h"
#include "runtime/heap/roots.h"
#include "runtime/inspect/inspection.h"
#include <string.h>

#define LARGEST_ALIGNMENT 4096

/* Returns NULL if this collection was not enough. */
static void *allocate_after(tn_mutator *mutator, tn_request request, tn_goal goal,
                            const char *cause) {
    const tn_collector *collector = mutator->heap->collector;
    tn_request forced = request;
    forced.forced = true;
    for (;;) {
        tn_outcome outcome = tn_run_collection(
            mutator, (tn_order){.goal = goal, .cause = cause, .request = &forced, .yields = true});
        if (outcome.result == TN_COLLECTED) return outcome.object;
        if (outcome.result == TN_FORBIDDEN) {
            tn_world_want_collection(mutator, cause); /* once the scopes have ended */
            return collector->allocate(mutator, &forced);
        }
        void *object = collector->allocate(mutator, &request);
        if (object) return object;
    }
}

/* The callback may leave by longjmp, so what shows that it is running is a frame on the root
 * stack, which unwinding removes. */
static bool callback_wants_retry(tn_mutator *mutator, size_t size) {
    const tn_options *options = &mutator->heap->options;
    if (!options->on_out_of_memory) return false;
    for (const tn_frame *frame = mutator->thread.roots; frame; frame = frame->previous)
        if (!frame->variables && TN_CONTAINER(frame, tn_slots_frame, link)->slots == mutator)
            return false;
    tn_slots_frame marker;
    tn_push_slots(&mutator->thread, &marker, mutator, 0);
    bool retry = options->on_out_of_memory(&mutator->thread, size, options->data);
    TN_POP_ROOTS(&mutator->thread, marker);
    return retry;
}

static void *allocate_or_fail(tn_mutator *mutator, const tn_request *request) {
    tn_heap *heap = mutator->heap;
    void *object = allocate_after(mutator, *request, TN_GOAL_PROGRESS, "allocation");
    if (!object) object = allocate_after(mutator, *request, TN_GOAL_FULL, tn_heap_is_full);
    if (object) return object;
    if (heap->settings.snapshot[0]) {
        tn_world_stop(mutator);
        tn_inspection_out_of_memory(heap);
        tn_world_resume(mutator);
    }
    return callback_wants_retry(mutator, request->size)
               ? allocate_after(mutator, *request, TN_GOAL_FULL, tn_heap_is_full)
               : NULL;
}

TN_NOINLINE static void *allocate_carefully(tn_mutator *mutator, const tn_request *request,
                                            const char *call) {
    tn_heap *heap = mutator->heap;
    if (!tn_may_use_heap(mutator, call)) return NULL;
    if (request->length && !request->layout->element_size) {
        tn_misuse(heap, call, "the layout %s has no tail, so the length must be 0",
                  request->layout->name);
        return NULL;
    }
    if (request->size > heap->memory.cap) {
        /* No collection could help, but the embedder may want to raise its exception. */
        callback_wants_retry(mutator, request->size);
        return NULL;
    }
    if (tn_poll_wanted(mutator)) tn_safepoint_slow(&mutator->thread);
    void *object = NULL;
    if (heap->settings.stress && ++mutator->since_stress >= heap->settings.stress) {
        mutator->since_stress = 0;
        object = allocate_after(mutator, *request, TN_GOAL_STRESS, "stress");
    }
    if (!object) object = heap->collector->allocate(mutator, request);
    return object ? object : allocate_or_fail(mutator, request);
}

/* The modes that have no buffer to bump come here for every object, so the common case is short. */
TN_NOINLINE static void *ask_collector(tn_mutator *mutator, const tn_layout *layout, size_t length,
                                       size_t unzeroed) {
    tn_heap *heap = mutator->heap;
    tn_request request = {.layout = layout,
                          .length = length,
                          .size = tn_size_for(layout, length),
                          .unzeroed = unzeroed};
    if (TN_LIKELY(!tn_poll_wanted(mutator) && !heap->settings.stress &&
                  request.size <= TN_SMALL_MAX && (!length || layout->element_size))) {
        void *object = heap->collector->allocate(mutator, &request);
        if (TN_LIKELY(object)) return object;
    }
    tn_check_frames_are_live(mutator, "tn_new", __builtin_frame_address(0));
    return allocate_carefully(mutator, &request, "tn_new");
}

TN_HOT void *allocate(tn_mutator *mutator, const tn_layout *layout, size_t length,
                      size_t unzeroed) {
    if (mutator->hole == mutator->last_hole || tn_poll_wanted(mutator) ||
        length > (layout->element_size ? TN_INLINE_LENGTH_MAX_ : 0))
        return ask_collector(mutator, layout, length, unzeroed);
    size_t payload = tn_round_up(layout->size + length * layout->element_size, TN_WORD),
           size = tn_prefix_size(layout) + payload;
    if (!tn_next_buffer(mutator, size)) return ask_collector(mutator, layout, length, unzeroed);
    void *object = tn_object_format(mutator->thread.cursor, layout, length);
    mutator->thread.cursor += size;
    if (unzeroed < payload) memset((char *)object + unzeroed, 0, payload - unzeroed);
    return object;
}

TN_NOINLINE void *tn_new_slow(tn_thread *t, const tn_layout *layout, size_t length) {
    return allocate(tn_mutator_of(t), layout, length, 0);
}

TN_NOINLINE void *tn_new_bytes_uninit_slow(tn_thread *t, size_t size) {
    return allocate(tn_mutator_of(t), &tn_bytes_layout, size, SIZE_MAX);
}

TN_NOINLINE void *tn_allocate_to_fill(tn_mutator *mutator, const tn_layout *layout, size_t length,
                                      size_t unzeroed) {
    return allocate(mutator, layout, length, unzeroed);
}

void *tn_new_immobile(tn_thread *t, const tn_layout *layout, size_t length, size_t alignment) {
    if (alignment > LARGEST_ALIGNMENT || alignment & (alignment - 1)) {
        tn_misuse(tn_mutator_of(t)->heap, __func__,
                  "the alignment %zu is not a power of two up to %d", alignment, LARGEST_ALIGNMENT);
        return NULL;
    }
    tn_request request = {.layout = layout,
                          .length = length,
                          .size = tn_size_for(layout, length),
                          .alignment = tn_max(alignment, TN_WORD)};
    return allocate_carefully(tn_mutator_of(t), &request, __func__);
}
