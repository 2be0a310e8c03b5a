/* Filling and closing a thread's queue of holes. */
#include "nursery/pretenuring.h"

#include "runtime/heap/buffers.h"
#include <string.h>

/* It also bounds one buffer, so that the inline path makes nothing large. */
#define QUEUED_BYTES TN_SMALL_MAX
/* A smaller hole would seldom hold more than half of something that belongs together. */
#define LEAST_QUEUED (4 * TN_WORD)

#define MOST_PLACED_APART 2 /* in a row */

static void note_stretch(tn_pretenurer *own, uintptr_t start, uintptr_t end) {
    if (start == end || tn_bag_try_add(&own->stretches, tn_stretch(start, end))) return;
    tn_bag_add_packet(&own->stretches, own->spare);
    own->spare = NULL;
    tn_bag_try_add(&own->stretches, tn_stretch(start, end));
}

static bool has_spare(tn_memory *memory, tn_pretenurer *own) {
    return own->spare || (own->spare = tn_packet_new(memory));
}

/* Returns the bytes that were allocated in it. */
static size_t close_queue(tn_pretenurer *own, tn_mutator *mutator) {
    if (!own->count) return 0;
    tn_leave_buffer(mutator);
    size_t bytes = 0;
    for (size_t i = 0; i < own->count; i++) {
        bytes += own->queue[i].cursor - own->starts[i];
        note_stretch(own, own->starts[i], own->queue[i].cursor);
        if (tn_room_in(own->queue[i]) > TN_SKIPS_BUFFERS)
            tn_return_hole(&own->finder, &own->queue[i]);
    }
    own->count = 0;
    mutator->hole = mutator->last_hole = NULL;
    mutator->thread.cursor = mutator->buffer_end = TN_NO_BUFFER;
    return bytes;
}

/* The first hole has room for `size` bytes, and the others for something like it. */
static void fill_queue(tn_pretenuring *shared, tn_pretenurer *own, size_t size) {
    tn_memory *memory = &shared->nursery->heap->memory;
    tn_hole hole = {0};
    size_t least = size > TN_SKIPS_BUFFERS ? size / 2 : LEAST_QUEUED;
    for (size_t left = QUEUED_BYTES; own->count < TN_QUEUED_HOLES && left >= size &&
                                     tn_find_hole(memory, shared->holes, &own->finder, &hole, size);
         size = least) {
        size_t taken = tn_min(tn_room_in(hole), left);
        own->starts[own->count] = hole.cursor;
        own->queue[own->count++] = (tn_hole){hole.cursor, hole.cursor + taken};
        hole.cursor += taken;
        left -= taken;
    }
    tn_return_hole(&own->finder, &hole);
}

static void count_allocated(tn_pretenuring *shared, size_t bytes) {
    shared->nursery->allocated += bytes;
    shared->allocated += bytes;
}

/* Ends the thread's buffer, of whichever kind. Returns whether the budget allows another. */
static bool settle_up(tn_pretenuring *shared, tn_pretenurer *own, tn_mutator *mutator,
                      const tn_request *request) {
    size_t bytes = close_queue(own, mutator);
    tn_world_lock(mutator->heap);
    count_allocated(shared, bytes);
    tn_bump_retire(shared->nursery, mutator);
    bool allowed = tn_bump_spend(shared->nursery, request, 0);
    tn_world_unlock(mutator->heap);
    return allowed;
}

/* For an object that would pass over too many of the queue's holes. Returns its start, or 0. */
static uintptr_t place_apart(tn_pretenuring *shared, tn_pretenurer *own, tn_mutator *mutator,
                             const tn_request *request) {
    tn_memory *memory = &mutator->heap->memory;
    tn_hole hole = {0};
    bool found = tn_find_hole(memory, shared->holes, &own->finder, &hole, request->size);
    uintptr_t start = hole.cursor;
    tn_world_lock(mutator->heap);
    if (found && tn_bump_spend(shared->nursery, request, 0) &&
        tn_bag_add(memory, &own->stretches, tn_stretch(start, start + request->size))) {
        count_allocated(shared, request->size);
        hole.cursor += request->size;
    } else {
        start = tn_bump_place_apart(shared->nursery, request);
    }
    tn_world_unlock(mutator->heap);
    tn_return_hole(&own->finder, &hole);
    if (start) TN_STORE(mutator->allocated, mutator->allocated + request->size);
    return start;
}

/* Whether nothing that the program is making fits the queue's next holes. */
static bool is_stuck(tn_pretenurer *own, const tn_mutator *mutator) {
    own->placed_apart = own->stuck_at == mutator->thread.cursor ? own->placed_apart + 1 : 0;
    own->stuck_at = mutator->thread.cursor;
    return own->placed_apart >= MOST_PLACED_APART;
}

void *tn_pretenure(tn_pretenuring *shared, tn_pretenurer *own, tn_mutator *mutator,
                   const tn_request *request) {
    size_t size = request->size;
    if (size <= mutator->buffer_end - mutator->thread.cursor || tn_next_buffer(mutator, size) ||
        (!own->count && !tn_holes_are_left(shared->holes, &own->finder)))
        return tn_bump_allocate(shared->nursery, mutator, request);
    if (size > TN_SKIPS_BUFFERS && mutator->hole != mutator->last_hole && !is_stuck(own, mutator)) {
        uintptr_t start = place_apart(shared, own, mutator, request);
        return start ? tn_make_object(start, request) : NULL;
    }
    if (!settle_up(shared, own, mutator, request)) return NULL;
    if (has_spare(&mutator->heap->memory, own)) fill_queue(shared, own, size);
    if (own->count) {
        mutator->last_hole = &own->queue[own->count - 1];
        tn_enter_buffer(mutator, own->queue);
    }
    return tn_bump_allocate(shared->nursery, mutator, request);
}

void tn_pretenurer_retire(tn_pretenuring *shared, tn_pretenurer *own, tn_mutator *mutator) {
    count_allocated(shared, close_queue(own, mutator));
    if (own->spare) tn_packet_free(&mutator->heap->memory, own->spare);
    own->spare = NULL;
    tn_bag_merge(&shared->stretches, &own->stretches);
}

void tn_pretenuring_each_object(tn_pretenuring *shared, void (*visit)(void *context, void *object),
                                void *context) {
    TN_FOR_EACH_IN_BAG (stretch, &shared->stretches) {
        for (tn_hole run = tn_stretch_bounds(*stretch); run.cursor < run.end;) {
            void *object = tn_object_from(run.cursor);
            visit(context, object);
            run.cursor = tn_object_end(object);
        }
    }
}

static void enter(void *context, void *object) {
    tn_memory *memory = context;
    tn_bit_set(memory->starts, tn_bit_of(memory, object));
}

void tn_pretenuring_enter(tn_pretenuring *shared) {
    if (shared->entered == shared->allocated) return;
    tn_pretenuring_each_object(shared, enter, &shared->nursery->heap->memory);
    shared->entered = shared->allocated;
}

size_t tn_pretenuring_promote(tn_pretenuring *shared, tn_recorder *recorder) {
    tn_memory *memory = &shared->nursery->heap->memory;
    size_t bytes = tn_promote_stretches(memory, &shared->stretches, recorder);
    tn_bag_clear(memory, &shared->stretches);
    shared->allocated = shared->entered = 0;
    return bytes;
}
