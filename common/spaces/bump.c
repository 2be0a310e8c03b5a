/* Cutting allocation buffers. */
#include "common/spaces/bump.h"
#include "runtime/heap/buffers.h"
#include "runtime/memory/occupancy.h"
#include "runtime/os/sanitizers.h"

/* A conservative lookup walks from the start of a claim, so there they are short. */
#define CONSERVATIVE_CLAIM (16 * TN_KIB)
#define SMALLEST_CLAIM 512
/* A request passes over holes that are too small for it, up to twice its size in all or this. */
#define ALWAYS_SKIPPED (4 * TN_KIB)
/* What is kept young is scanned in each collection, which so much allocation around it repays. */
#define LEAST_YIELD (TN_REGION_SIZE / 4)

bool tn_bump_spend(tn_bump_space *space, const tn_request *request, size_t bytes) {
    if (!request->forced && space->allocated + request->size > space->budget) return false;
    space->allocated += bytes;
    return true;
}

void tn_bump_add_region(tn_bump_space *space, tn_region *region) {
    region->next = space->regions;
    space->regions = region;
    space->held += region->bytes;
}

static size_t room_in(const tn_young_hole *hole) { return hole->end - hole->cursor; }

/* Moves to the hole after the resident at which this one ends. The bits of buffers are all behind.
 */
static bool next_hole(tn_bump_space *space, tn_young_hole *hole) {
    const tn_memory *memory = &space->heap->memory;
    if (hole->region && hole->end < tn_region_end(hole->region)) {
        hole->cursor = tn_object_end(tn_object_from(hole->end));
    } else {
        tn_region *region = space->with_holes;
        if (!region) return false;
        space->with_holes = region->next;
        space->held -= TN_REGION_SIZE;
        tn_bump_add_region(space, region);
        region->added_bytes = 0;
        *hole = (tn_young_hole){.region = region, .cursor = region->start};
    }
    void *resident = tn_region_object_from(memory, hole->region, hole->cursor);
    hole->end = resident ? tn_object_start(resident) : tn_region_end(hole->region);
    return true;
}

static tn_young_hole *find_hole(tn_bump_space *space, const tn_request *request) {
    size_t size = request->size;
    tn_memory *memory = &space->heap->memory;
    for (size_t skipped = 0;
         room_in(&space->reused) < size && skipped < tn_max(2 * size, ALWAYS_SKIPPED);) {
        skipped += room_in(&space->reused) + TN_WORD;
        if (!next_hole(space, &space->reused)) break;
    }
    if (room_in(&space->reused) >= size) return &space->reused;
    if (room_in(&space->fresh) >= size) return &space->fresh;
    tn_region *region = tn_may_take_region(memory, request)
                            ? tn_region_acquire(memory, TN_REGION_PACKED, TN_YOUNG)
                            : NULL;
    if (region) {
        tn_bump_add_region(space, region);
        space->fresh = (tn_young_hole){region, region->start, tn_region_end(region)};
        return &space->fresh;
    }
    while (next_hole(space, &space->reused))
        if (room_in(&space->reused) >= size) return &space->reused;
    return NULL;
}

/* What a thread takes under the lock, and then allocates in a buffer at a time. */
static size_t claim_size(const tn_bump_space *space) {
    const tn_heap *heap = space->heap;
    if (heap->settings.stress) return 0; /* every allocation must be counted */
    size_t most = heap->options.conservative_stacks ? CONSERVATIVE_CLAIM : TN_REGION_SIZE;
    size_t share = space->budget / 4 / heap->world.awake_count;
    /* Past the budget, as where collections are forbidden, there is no end left to aim at. */
    if (space->allocated < space->budget) share = tn_min(share, space->budget - space->allocated);
    return tn_round_down(tn_clamp(share, SMALLEST_CLAIM, most), TN_WORD);
}

void tn_bump_retire(tn_bump_space *space, tn_mutator *mutator) {
    uintptr_t cursor = mutator->thread.cursor,
              end = tn_max(mutator->claim_end, mutator->buffer_end);
    if (cursor != end) *(tn_word *)cursor = 0;
    /* If nothing has been cut since, the rest goes back, and the next claim follows without a gap.
     */
    tn_young_hole *hole = end == space->fresh.cursor ? &space->fresh : &space->reused;
    if (end == hole->cursor && cursor != end &&
        hole->region == tn_region_at(&space->heap->memory, cursor)) {
        hole->cursor = cursor;
        space->allocated -= end - cursor;
    }
    TN_STORE(mutator->allocated, mutator->allocated - (mutator->buffer_end - cursor));
    mutator->thread.cursor = mutator->buffer_end = TN_NO_BUFFER;
    mutator->claim_start = mutator->claim_end = 0;
    tn_world_publish_limit(mutator);
}

/* Cuts `wanted` bytes, or fewer, but enough for the request. Returns an empty hole if it cannot. */
static tn_hole cut(tn_bump_space *space, const tn_request *request, size_t wanted) {
    tn_memory *memory = &space->heap->memory;
    if (room_in(&space->fresh) < request->size) {
        /* The end of the region counts as spent, so that a budget of whole regions fills them. */
        space->allocated += room_in(&space->fresh);
        space->skipped += room_in(&space->fresh);
        space->fresh = (tn_young_hole){0};
    }
    tn_young_hole *hole = tn_bump_spend(space, request, 0) ? find_hole(space, request) : NULL;
    if (!hole) return (tn_hole){0};
    size_t size = tn_clamp(wanted, request->size, room_in(hole));
    uintptr_t start = hole->cursor;
    hole->cursor += size;
    hole->region->added_bytes += (uint32_t)size;
    if (room_in(hole)) *(tn_word *)hole->cursor = 0;
    tn_bit_set(memory->starts, tn_bit_at(memory, start));
    space->allocated += size;
    return (tn_hole){start, hole->cursor};
}

uintptr_t tn_bump_place_apart(tn_bump_space *space, const tn_request *request) {
    return cut(space, request, 0).cursor;
}

static bool renew_claim(tn_bump_space *space, tn_mutator *mutator, const tn_request *request) {
    tn_world_lock(space->heap);
    tn_bump_retire(space, mutator);
    tn_hole claim = cut(space, request, claim_size(space));
    if (claim.cursor) mutator->thread.cursor = mutator->buffer_end = claim.cursor;
    mutator->claim_start = claim.cursor;
    mutator->claim_end = claim.end;
    tn_world_unlock(space->heap);
    return claim.cursor;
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
    if (request->size > mutator->buffer_end - mutator->thread.cursor) {
        if (mutator->thread.cursor + request->size > mutator->claim_end &&
            !renew_claim(space, mutator, request))
            return NULL;
        /* So short that the inline path never makes a large object. */
        tn_extend_buffer(mutator, tn_min(mutator->claim_end,
                                         mutator->thread.cursor + request->size + TN_SMALL_MAX));
    }
    uintptr_t start = mutator->thread.cursor;
    mutator->thread.cursor += request->size;
    return tn_make_object(start, request);
}

void *tn_bump_allocate_immobile(tn_bump_space *space, tn_immobile_space *immobile,
                                tn_mutator *mutator, const tn_request *request) {
    tn_heap *heap = mutator->heap;
    tn_world_lock(heap);
    void *object = tn_bump_spend(space, request, tn_padded_size(request))
                       ? tn_immobile_allocate(&heap->memory, immobile, request)
                       : NULL;
    if (object) TN_STORE(mutator->allocated, mutator->allocated + request->size);
    tn_world_unlock(heap);
    return object;
}

/* Whether a search for the object at `address` would start in the thread's claim. */
static bool starts_in_claim(const tn_mutator *mutator, uintptr_t address) {
    const tn_memory *memory = &mutator->heap->memory;
    if (!mutator->claim_end || address < mutator->claim_start ||
        (address ^ mutator->claim_start) >= TN_REGION_SIZE)
        return false;
    size_t end = tn_bit_at(memory, address) + 1;
    return tn_bit_next(memory->starts, tn_bit_at(memory, mutator->claim_end), end) == end;
}

/* A run that another thread is adding to has no end yet. */
bool tn_bump_may_walk_to(tn_mutator *mutator, uintptr_t pointer) {
    TN_FOR_EACH_AWAKE (each, mutator->heap) {
        if (!starts_in_claim(each, pointer - 1)) continue;
        if (each != mutator) return false;
        if (mutator->thread.cursor < mutator->claim_end) *(tn_word *)mutator->thread.cursor = 0;
    }
    return true;
}

static bool resize_large(tn_bump_space *space, tn_mutator *mutator, void *object, size_t size) {
    tn_memory *memory = &space->heap->memory;
    const tn_region *region = tn_region_of(memory, object);
    size_t held = region->bytes, grown = tn_excess(size, tn_object_size(object));
    tn_world_lock(space->heap);
    bool resized = tn_large_resize(memory, object, size);
    if (tn_region_flags(memory, region) & TN_YOUNG) {
        space->held += region->bytes - held;
        space->allocated += region->bytes - held;
    }
    tn_world_unlock(space->heap);
    if (resized) TN_STORE(mutator->allocated, mutator->allocated + grown);
    return resized;
}

bool tn_bump_resize(tn_bump_space *space, tn_mutator *mutator, void *object, size_t size) {
    uintptr_t start = tn_object_start(object), end = tn_object_end(object);
    if (end - start > TN_SMALL_MAX || size > TN_SMALL_MAX)
        return end - start > TN_SMALL_MAX && size > TN_SMALL_MAX &&
               resize_large(space, mutator, object, size);
    /* Only the last object in the buffer has room behind it. It gives none up, since an inner
     * pointer, even in a dead object, must stay inside some object. */
    if (end != mutator->thread.cursor || start + size < end ||
        start - mutator->claim_start >= mutator->claim_end - mutator->claim_start ||
        start + size > mutator->claim_end)
        return false;
    if (start + size > mutator->buffer_end) tn_extend_buffer(mutator, start + size);
    memset((void *)end, 0, start + size - end);
    mutator->thread.cursor = start + size;
    return true;
}

tn_region *tn_bump_take_regions(tn_bump_space *space) {
    tn_region *all = space->regions;
    /* These two have not had their whole turn. */
    if (space->reused.region) space->reused.region->added_bytes = TN_REGION_SIZE;
    if (space->fresh.region) space->fresh.region->added_bytes = TN_REGION_SIZE;
    for (tn_region *region = space->with_holes, *next; region; region = next) {
        next = region->next;
        region->next = all;
        all = region;
    }
    *space = (tn_bump_space){.heap = space->heap, .budget = space->budget};
    return all;
}

bool tn_bump_wants_holes(const tn_region *region) {
    return tn_min(region->added_bytes, TN_REGION_SIZE - region->live_bytes) >= LEAST_YIELD;
}

void tn_bump_add_holes(tn_bump_space *space, tn_region *region) {
    tn_memory *memory = &space->heap->memory;
    if (memory->sanitized) tn_sanitizer_allow((void *)region->start, TN_REGION_SIZE);
    /* Each resident becomes a run, ended by a zero word unless the next one follows at once. */
    uintptr_t end = region->start;
    bool hashed = false;
    TN_FOR_EACH_IN_REGION (object, memory, region) {
        if (end < tn_object_start(object)) *(tn_word *)end = 0;
        end = tn_object_end(object);
        hashed |= tn_grows_when_moved(tn_header(object));
    }
    if (end < tn_region_end(region)) *(tn_word *)end = 0;
    region->exact = false;
    region->added_bytes = TN_REGION_SIZE; /* until its turn comes */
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
