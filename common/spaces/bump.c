/* Cutting allocation buffers. */
#include "common/spaces/bump.h"
#include "runtime/heap/world.h"
#include "runtime/memory/regions.h"
#include "runtime/os/sanitizers.h"
#include <string.h>

/* No more than TN_SMALL_MAX, so that the inline path never makes a large object. A conservative
 * lookup walks from the start of a buffer, so there they are shorter. */
#define BUFFER_SIZE (64 * TN_KIB)
#define CONSERVATIVE_BUFFER_SIZE (16 * TN_KIB)
#define SMALLEST_BUFFER 512
/* Only requests up to this size pass over holes that are too small for them. */
#define SMALL_ENOUGH_TO_SEARCH 1024

bool tn_bump_spend(tn_bump_space *space, const tn_request *request, size_t bytes) {
    if (!request->forced && space->allocated + request->size > space->budget) return false;
    space->allocated += bytes;
    return true;
}

void tn_bump_add_region(tn_bump_space *space, tn_region *region) {
    region->next = space->regions;
    space->regions = region;
    space->held += tn_region_bytes(region);
}

static size_t room_in(const tn_hole *hole) { return hole->end - hole->cursor; }

/* Moves to the hole after the resident at which this one ends. The bits of buffers are all behind.
 */
static bool next_hole(tn_bump_space *space, tn_hole *hole) {
    const tn_memory *memory = &space->heap->memory;
    if (hole->region && hole->end < tn_region_end(memory, hole->region)) {
        hole->cursor = tn_object_end(tn_object_from(hole->end));
    } else {
        tn_region *region = space->with_holes;
        if (!region) return false;
        space->with_holes = region->next;
        space->held -= TN_REGION_SIZE;
        tn_bump_add_region(space, region);
        *hole = (tn_hole){.region = region, .cursor = tn_region_start(memory, region)};
    }
    void *resident = tn_region_object_from(memory, hole->region, hole->cursor);
    hole->end = resident ? tn_object_start(resident) : tn_region_end(memory, hole->region);
    return true;
}

static tn_hole *find_hole(tn_bump_space *space, size_t size) {
    tn_memory *memory = &space->heap->memory;
    while (room_in(&space->reused) < size && size <= SMALL_ENOUGH_TO_SEARCH &&
           next_hole(space, &space->reused))
        continue;
    if (room_in(&space->reused) >= size) return &space->reused;
    if (room_in(&space->fresh) >= size) return &space->fresh;
    tn_region *region = tn_regions_acquire(memory, 1, TN_REGION_PACKED, TN_YOUNG);
    if (region) {
        tn_bump_add_region(space, region);
        space->fresh =
            (tn_hole){region, tn_region_start(memory, region), tn_region_end(memory, region)};
        return &space->fresh;
    }
    while (next_hole(space, &space->reused))
        if (room_in(&space->reused) >= size) return &space->reused;
    return NULL;
}

static size_t buffer_size(const tn_bump_space *space) {
    const tn_heap *heap = space->heap;
    if (heap->settings.stress) return 0; /* every allocation must be counted */
    size_t most = heap->options.conservative_stacks ? CONSERVATIVE_BUFFER_SIZE : BUFFER_SIZE;
    size_t share = tn_min(space->budget / 4 / heap->world.thread_count,
                          tn_excess(space->budget, space->allocated));
    return tn_round_down(tn_clamp(share, SMALLEST_BUFFER, most), TN_WORD);
}

void tn_bump_retire(tn_bump_space *space, tn_mutator *mutator) {
    uintptr_t cursor = mutator->thread.cursor;
    size_t unused = mutator->buffer_end - cursor;
    if (unused) *(tn_word *)cursor = 0;
    /* If nothing has been cut since, the rest goes back, and the next buffer follows without a gap.
     */
    tn_hole *hole = mutator->buffer_end == space->fresh.cursor ? &space->fresh : &space->reused;
    if (mutator->buffer_end == hole->cursor && unused &&
        hole->region == tn_region_at(&space->heap->memory, cursor)) {
        hole->cursor = cursor;
        space->allocated -= unused;
    }
    TN_STORE(mutator->allocated, mutator->allocated - unused);
    mutator->thread.cursor = mutator->buffer_end = TN_NO_BUFFER;
    tn_world_publish_limit(mutator);
}

/* Returns where the request's object starts in the new buffer, or 0. */
static uintptr_t refill(tn_bump_space *space, tn_mutator *mutator, const tn_request *request) {
    tn_memory *memory = &space->heap->memory;
    tn_bump_retire(space, mutator);
    if (room_in(&space->fresh) < request->size) {
        /* The end of the region counts as spent, so that a budget of whole regions fills them. */
        space->allocated += room_in(&space->fresh);
        space->skipped += room_in(&space->fresh);
        space->fresh = (tn_hole){0};
    }
    tn_hole *hole = tn_bump_spend(space, request, 0) ? find_hole(space, request->size) : NULL;
    if (!hole) return 0;
    size_t size = tn_clamp(buffer_size(space), request->size, room_in(hole));
    uintptr_t start = hole->cursor;
    hole->cursor += size;
    if (room_in(hole)) *(tn_word *)hole->cursor = 0;
    tn_bit_set(memory->starts, tn_bit_at(memory, start));
    space->allocated += size;
    TN_STORE(mutator->allocated, mutator->allocated + size);
    mutator->thread.cursor = start + request->size;
    mutator->buffer_end = hole->cursor;
    tn_world_publish_limit(mutator);
    return start;
}

static void *allocate_large(tn_bump_space *space, tn_mutator *mutator, const tn_request *request) {
    tn_heap *heap = space->heap;
    size_t size = tn_large_size(request);
    tn_world_lock(heap);
    bool allowed = tn_bump_spend(space, request, size);
    tn_world_unlock(heap);
    if (!allowed) return NULL;
    void *object = tn_large_allocate(&heap->memory, request, TN_YOUNG);
    tn_world_lock(heap);
    if (object)
        tn_bump_add_region(space, tn_region_of(&heap->memory, object));
    else
        space->allocated -= size;
    tn_world_unlock(heap);
    if (object) TN_STORE(mutator->allocated, mutator->allocated + request->size);
    return object;
}

void *tn_bump_allocate(tn_bump_space *space, tn_mutator *mutator, const tn_request *request) {
    if (request->size > TN_SMALL_MAX || request->alignment)
        return allocate_large(space, mutator, request);
    uintptr_t start = mutator->thread.cursor;
    if (request->size <= mutator->buffer_end - start) {
        mutator->thread.cursor += request->size;
    } else {
        tn_world_lock(space->heap);
        start = refill(space, mutator, request);
        tn_world_unlock(space->heap);
        if (!start) return NULL;
    }
    if (!request->unzeroed) memset((void *)start, 0, request->size);
    return tn_object_format(start, request->layout, request->length);
}

tn_region *tn_bump_take_regions(tn_bump_space *space) {
    tn_region *all = space->regions;
    for (tn_region *region = space->with_holes, *next; region; region = next) {
        next = region->next;
        region->next = all;
        all = region;
    }
    *space = (tn_bump_space){.heap = space->heap, .budget = space->budget};
    return all;
}

void tn_bump_add_holes(tn_bump_space *space, tn_region *region) {
    tn_memory *memory = &space->heap->memory;
    if (memory->sanitized)
        tn_sanitizer_allow((void *)tn_region_start(memory, region), TN_REGION_SIZE);
    /* Each resident becomes a run, ended by a zero word unless the next one follows at once. */
    uintptr_t end = tn_region_start(memory, region);
    bool hashed = false;
    TN_FOR_EACH_IN_REGION (object, memory, region) {
        if (end < tn_object_start(object)) *(tn_word *)end = 0;
        end = tn_object_end(object);
        hashed |= tn_grows_when_moved(tn_header(object));
    }
    if (end < tn_region_end(memory, region)) *(tn_word *)end = 0;
    region->exact = false;
    /* The objects to come must not repeat the hashes of those that were here. */
    region->reuses++;
    if (!hashed) region->serial = ++memory->serial;
    tn_region_change_flags(memory, region, TN_AGE_BITS, TN_YOUNG);
    region->next = space->with_holes;
    space->with_holes = region;
    space->held += TN_REGION_SIZE;
    space->surviving += region->live_bytes;
}

void tn_bump_each_object(tn_bump_space *space, void (*visit)(void *context, void *object),
                         void *context) {
    const tn_memory *memory = &space->heap->memory;
    tn_region *lists[] = {space->regions, space->with_holes};
    for (size_t i = 0; i < TN_COUNT_OF(lists); i++) {
        for (tn_region *region = lists[i]; region; region = region->next) {
            TN_FOR_EACH_IN_REGION (object, memory, region) {
                __builtin_prefetch((char *)object + 2048);
                visit(context, object);
            }
        }
    }
}
