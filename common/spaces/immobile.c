/* Allocating small immobile objects. */
#include "common/spaces/immobile.h"

#include "runtime/memory/occupancy.h"
#include <string.h>

/* Nothing else can close these holes, so almost any are worth a pass over their region. */
#define LEAST_ROOM (TN_REGION_SIZE / 64)

static bool take_new_region(tn_memory *memory, tn_immobile_space *space) {
    tn_region *region = tn_region_acquire(memory, TN_REGION_IMMOBILE, 0);
    if (!region) return false;
    region->exact = true;
    region->live_bytes = 0;
    space->hole = (tn_hole){region->start, tn_region_end(region)};
    return true;
}

static bool find_room(tn_memory *memory, tn_immobile_space *space, const tn_request *request,
                      size_t size) {
    if (tn_find_hole(memory, &space->holes, &space->finder, &space->hole, size) ||
        (tn_may_take_region(memory, request) && take_new_region(memory, space)))
        return true;
    while (tn_holes_are_left(&space->holes, &space->finder))
        if (tn_find_hole(memory, &space->holes, &space->finder, &space->hole, size)) return true;
    return false;
}

void *tn_immobile_allocate(tn_memory *memory, tn_immobile_space *space, const tn_request *request) {
    size_t alignment = tn_max(request->alignment, TN_WORD),
           prefix = tn_prefix_size(request->layout);
    size_t needed = request->size + alignment - TN_WORD;
    if (tn_room_in(space->hole) < needed && !find_room(memory, space, request, needed)) return NULL;
    uintptr_t start = tn_round_up(space->hole.cursor + prefix, alignment) - prefix;
    tn_return_hole(&space->finder, &(tn_hole){space->hole.cursor, start});
    space->hole.cursor = start + request->size;
    memset((void *)start, 0, request->size);
    void *object = tn_object_format(start, request->layout, request->length);
    tn_bit_set(memory->starts, tn_bit_of(memory, object));
    tn_region_count_added(tn_region_at(memory, start), request->size);
    return object;
}

tn_hole tn_immobile_claim(tn_memory *memory, tn_immobile_space *space, const tn_request *request,
                          size_t most, bool needed) {
    size_t least = request->size;
    if (tn_room_in(space->hole) < least &&
        !(needed ? find_room(memory, space, request, least)
                 : tn_find_hole(memory, &space->holes, &space->finder, &space->hole, least)))
        return (tn_hole){0};
    uintptr_t start = space->hole.cursor;
    space->hole.cursor += tn_min(most, tn_room_in(space->hole));
    return (tn_hole){start, space->hole.cursor};
}

bool tn_immobile_give_back(tn_immobile_space *space, tn_hole rest) {
    if (rest.end != space->hole.cursor || rest.end % TN_REGION_SIZE == 0)
        return tn_return_hole(&space->finder, &rest);
    space->hole.cursor = rest.cursor;
    return true;
}

void tn_immobile_close(tn_immobile_space *space) {
    tn_holes_close(&space->holes);
    space->hole = (tn_hole){0};
}

void tn_immobile_clear(tn_immobile_space *space) {
    tn_holes_clear(&space->holes);
    space->hole = (tn_hole){0};
}

void tn_immobile_offer(tn_memory *memory, tn_immobile_space *space, tn_region *region) {
    space->holes.finds_slivers = true;
    if (region->kind == TN_REGION_IMMOBILE && region->live_bytes)
        tn_holes_offer(memory, &space->holes, region, LEAST_ROOM);
}
