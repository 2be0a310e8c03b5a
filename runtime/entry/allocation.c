/* The allocation slow path. It tries harder at each step: the collector's own allocator, the
 * collection that is due, a full one, the embedder's callback. Then it returns NULL. */
#include "runtime/entry/allocation.h"
#include "runtime/entry/collection.h"
#include "runtime/heap/buffers.h"
#include "runtime/heap/roots.h"
#include "runtime/inspect/inspection.h"
#include "runtime/inspect/sampler.h"
#include <string.h>

#define LARGEST_ALIGNMENT 4096
#define MOST_FULL_COLLECTIONS 4 /* for one allocation */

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
    /* A trace that had no memory for weak slots may have freed enough for the next to have it. */
    for (int tries = 0; !object && tries < MOST_FULL_COLLECTIONS; tries++) {
        TN_STORE(heap->memory.kept_weak_slots, false);
        object = allocate_after(mutator, *request, TN_GOAL_FULL, tn_heap_is_full);
        if (!TN_LOAD(heap->memory.kept_weak_slots)) break;
    }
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

static void *offer_to_sampler(tn_mutator *mutator, const tn_request *request, void *object) {
    if (object && mutator->is_sampled)
        tn_sampler_consider(mutator, object, request->size, request->caller);
    return object;
}

TN_HOT bool is_ordinary(const tn_mutator *mutator, const tn_request *request) {
    return TN_LIKELY(!tn_poll_wanted(mutator)) && TN_LIKELY(request->size <= TN_SMALL_MAX) &&
           TN_LIKELY(!request->length || request->layout->element_size);
}

/* The modes that have no buffer to bump come here for every object, so the common case is short. */
TN_NOINLINE static void *ask_collector(tn_mutator *mutator, const tn_layout *layout, size_t length,
                                       size_t unzeroed) {
    tn_request request = {.layout = layout,
                          .length = length,
                          .size = tn_size_for(layout, length),
                          .unzeroed = unzeroed};
    if (TN_LIKELY(is_ordinary(mutator, &request))) {
        void *object = mutator->heap->collector->allocate(mutator, &request);
        if (TN_LIKELY(object)) return object;
    }
    tn_check_frames_are_live(mutator, "tn_new", __builtin_frame_address(0));
    return allocate_carefully(mutator, &request, "tn_new");
}

TN_NOINLINE static void *allocate_near_sample(tn_mutator *mutator, const tn_request *request) {
    tn_heap *heap = mutator->heap;
    void *object = is_ordinary(mutator, request) && !heap->settings.stress
                       ? heap->collector->allocate(mutator, request)
                       : NULL;
    if (!object) {
        tn_check_frames_are_live(mutator, "tn_new", __builtin_frame_address(0));
        object = allocate_carefully(mutator, request, "tn_new");
    }
    return offer_to_sampler(mutator, request, object);
}

/* A twin of ask_collector, so that threads which are not sampled pay nothing. Under TENURE_STRESS
 * every allocation reaches `sample_at`. */
TN_NOINLINE static void *ask_while_sampled(tn_mutator *mutator, const tn_layout *layout,
                                           size_t length, size_t unzeroed, uintptr_t caller) {
    tn_request request = {.layout = layout,
                          .length = length,
                          .size = tn_size_for(layout, length),
                          .caller = caller,
                          .unzeroed = unzeroed};
    if (TN_LIKELY(is_ordinary(mutator, &request) &&
                  mutator->allocated + request.size <= mutator->sample_at)) {
        void *object = mutator->heap->collector->allocate(mutator, &request);
        if (TN_LIKELY(object)) return object;
    }
    return allocate_near_sample(mutator, &request);
}

TN_HOT void *ask(tn_mutator *mutator, const tn_layout *layout, size_t length, size_t unzeroed,
                 uintptr_t caller) {
    return TN_UNLIKELY(mutator->is_sampled)
               ? ask_while_sampled(mutator, layout, length, unzeroed, caller)
               : ask_collector(mutator, layout, length, unzeroed);
}

TN_NOINLINE static void *take_from_queue(tn_mutator *mutator, const tn_layout *layout,
                                         size_t length, size_t unzeroed, uintptr_t caller) {
    if (tn_poll_wanted(mutator) || length > (layout->element_size ? TN_INLINE_LENGTH_MAX_ : 0))
        return ask(mutator, layout, length, unzeroed, caller);
    size_t payload = tn_round_up(layout->size + length * layout->element_size, TN_WORD),
           size = tn_prefix_size(layout) + payload;
    if (!tn_next_buffer(mutator, size) || mutator->allocated > mutator->sample_at)
        return ask(mutator, layout, length, unzeroed, caller);
    void *object = tn_object_format(mutator->thread.cursor, layout, length);
    mutator->thread.cursor += size;
    if (unzeroed < payload) memset((char *)object + unzeroed, 0, payload - unzeroed);
    return object;
}

TN_HOT void *allocate(tn_mutator *mutator, const tn_layout *layout, size_t length, size_t unzeroed,
                      uintptr_t caller) {
    return mutator->hole == mutator->last_hole
               ? ask(mutator, layout, length, unzeroed, caller)
               : take_from_queue(mutator, layout, length, unzeroed, caller);
}

void *tn_new_for(tn_thread *t, const tn_layout *layout, size_t length, size_t unzeroed,
                 uintptr_t caller) {
    return allocate(tn_mutator_of(t), layout, length, unzeroed, caller);
}

TN_NOINLINE void *tn_new_slow(tn_thread *t, const tn_layout *layout, size_t length) {
    return allocate(tn_mutator_of(t), layout, length, 0, TN_CALLER);
}

TN_NOINLINE void *tn_new_bytes_uninit_slow(tn_thread *t, size_t size) {
    return allocate(tn_mutator_of(t), &tn_bytes_layout, size, SIZE_MAX, TN_CALLER);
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
                          .alignment = tn_max(alignment, TN_WORD),
                          .caller = TN_CALLER};
    tn_mutator *mutator = tn_mutator_of(t);
    return offer_to_sampler(mutator, &request, allocate_carefully(mutator, &request, __func__));
}
