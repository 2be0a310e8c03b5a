/* Filling threads' queues of holes, and listing what they have made. */
#include "collectors/onepass/space.h"
#include "common/spaces/bump.h"
#include "runtime/heap/buffers.h"

#define LEAST_QUEUED_BYTES (TN_SMALL_MAX / TN_HOLES_PER_QUEUE)

static bool may_spend(const tn_aged_space *space, const tn_request *request) {
    return request->forced || space->allocated + request->size <= space->budget;
}

static void list_new_objects(tn_aged_space *space, tn_mutator *mutator) {
    tn_memory *memory = &mutator->heap->memory;
    tn_hole_queue *queue = mutator->local;
    if (!mutator->hole) return;
    mutator->hole->cursor = mutator->thread.cursor;
    for (size_t i = 0; &queue->holes[i] <= mutator->hole; i++) {
        uintptr_t start = queue->unlisted[i], end = queue->holes[i].cursor;
        if (start == end) continue;
        tn_ages_add(memory, &space->ages, start, end);
        queue->unlisted[i] = end;
    }
}

static void give_queue_back(tn_aged_space *space, tn_mutator *mutator) {
    tn_hole_queue *queue = mutator->local;
    if (!mutator->hole) return;
    list_new_objects(space, mutator);
    tn_leave_buffer(mutator);
    /* What is lost counts as spent, or threads that come and go could fill the heap unnoticed. */
    for (tn_hole *hole = queue->holes; hole <= mutator->last_hole; hole++)
        if (tn_immobile_give_back(&space->immobile, *hole)) space->allocated -= tn_room_in(*hole);
    mutator->hole = mutator->last_hole = NULL;
    mutator->thread.cursor = mutator->buffer_end = TN_NO_BUFFER;
    tn_world_publish_limit(mutator);
}

void tn_aged_retire(tn_aged_space *space, tn_mutator *mutator) {
    give_queue_back(space, mutator);
    ((tn_hole_queue *)mutator->local)->doublings = 0;
}

/* No more than a small object, so that the inline path never makes a large one. */
static size_t bytes_to_queue(const tn_aged_space *space, const tn_heap *heap, unsigned doublings) {
    if (heap->settings.stress) return 0; /* every allocation must be counted */
    size_t share = tn_min(space->budget / 4 / heap->world.awake_count,
                          tn_excess(space->budget, space->allocated));
    return tn_round_down(tn_clamp(share, LEAST_QUEUED_BYTES, LEAST_QUEUED_BYTES << doublings),
                         TN_WORD);
}

/* Each hole has room for the request, and only the first may take a new region. Returns how many
 * there are. */
static size_t fill_queue(tn_aged_space *space, tn_heap *heap, tn_hole_queue *queue,
                         const tn_request *request) {
    size_t size = request->size, count = 0, most = (size_t)1 << queue->doublings,
           wanted = tn_max(bytes_to_queue(space, heap, queue->doublings), size);
    queue->doublings += most < TN_HOLES_PER_QUEUE;
    for (; count < most && wanted >= size; count++) {
        tn_hole hole = tn_immobile_claim(&heap->memory, &space->immobile, request, wanted, !count);
        if (!hole.cursor) break;
        queue->holes[count] = hole;
        queue->unlisted[count] = hole.cursor;
        space->allocated += tn_room_in(hole);
        wanted -= tn_room_in(hole);
    }
    return count;
}

static bool renew_queue(tn_aged_space *space, tn_mutator *mutator, const tn_request *request) {
    tn_heap *heap = mutator->heap;
    tn_hole_queue *queue = mutator->local;
    tn_world_lock(heap);
    give_queue_back(space, mutator);
    size_t count = may_spend(space, request) ? fill_queue(space, heap, queue, request) : 0;
    tn_world_unlock(heap);
    if (!count) return false;
    mutator->last_hole = &queue->holes[count - 1];
    tn_enter_buffer(mutator, queue->holes);
    return true;
}

/* A large or aligned object is a run of its own. */
static void *allocate_apart(tn_aged_space *space, tn_mutator *mutator, const tn_request *request) {
    tn_heap *heap = mutator->heap;
    tn_memory *memory = &heap->memory;
    bool is_large = tn_wants_own_pages(heap, request);
    void *object = NULL;
    tn_world_lock(heap);
    if (may_spend(space, request)) {
        if (is_large) {
            tn_world_unlock(heap); /* zeroing it may take long */
            object = tn_large_allocate(memory, request, 0);
            tn_world_lock(heap);
        } else {
            object = tn_immobile_allocate(memory, &space->immobile, request);
        }
    }
    if (object) {
        list_new_objects(space, mutator);
        tn_ages_add(memory, &space->ages, tn_object_start(object),
                    is_large ? (uintptr_t)object : tn_object_end(object));
        space->allocated += request->size > TN_SMALL_MAX ? tn_large_size(request) : request->size;
        TN_STORE(mutator->allocated, mutator->allocated + request->size);
    }
    tn_world_unlock(heap);
    return object;
}

void *tn_aged_allocate(tn_aged_space *space, tn_mutator *mutator, const tn_request *request) {
    if (request->alignment || tn_wants_own_pages(mutator->heap, request))
        return allocate_apart(space, mutator, request);
    if (request->size > mutator->buffer_end - mutator->thread.cursor &&
        !tn_next_buffer(mutator, request->size) && !renew_queue(space, mutator, request))
        return NULL;
    uintptr_t start = mutator->thread.cursor;
    mutator->thread.cursor += request->size;
    return tn_make_object(start, request);
}
