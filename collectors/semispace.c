/* Semispace copying, by Cheney's algorithm.
 *
 * From-space is every packed region, and to-space is a chain of new ones. The copies between `scan`
 * and the free pointer are the queue of grey objects, so there is no stack. Objects that cannot
 * move are kept in place, and wait in a bitmap instead. */
#include "collectors/modes.h"
#include "common/marking/marking.h"
#include "common/marking/sweep.h"
#include "common/planning.h"
#include "common/spaces/bump.h"
#include "common/spaces/copying.h"
#include "oldgen/compaction.h"
#include "runtime/heap/conservative.h"
#include "runtime/heap/defaults.h"
#include "runtime/heap/handles.h"
#include "runtime/heap/sizing.h"
#include "runtime/memory/regions.h"
#include "runtime/services/tracing.h"

typedef struct semispace {
    tn_bump_space space;
    tn_immobile_space immobile;
    size_t surviving;   /* bytes after the last collection */
    tn_marking marking; /* only for regain_reserve */
} semispace;

typedef struct cheney {
    tn_tracer tracer;
    tn_memory *memory;
    tn_destination free;
    tn_region *first, *scan_region; /* to-space, chained in the order it was filled */
    uintptr_t scan;
    tn_grey_set kept;
    size_t objects;
    bool out_of_regions;
} cheney;

static bool grow_to_space(cheney *self) {
    tn_region *last = self->free.region;
    self->out_of_regions =
        self->out_of_regions || !tn_destination_extend(self->memory, &self->free);
    if (self->out_of_regions) return false;
    if (last) {
        last->next = self->free.region;
    } else {
        self->first = self->scan_region = self->free.region;
        self->scan = self->free.cursor;
    }
    return true;
}

TN_NOINLINE static void *copy_or_keep(cheney *self, void *object) {
    uintptr_t header = *tn_header_of(object);
    if (header & TN_KEPT) return object;
    if (header & TN_AWAITED) tn_weak_key_reached(&self->tracer, object);
    self->objects++;
    bool movable =
        !(header & TN_PINNED) && tn_region_of(self->memory, object)->kind == TN_REGION_PACKED;
    if (movable && (tn_moved_size(object, header) <= self->free.limit - self->free.cursor ||
                    grow_to_space(self)))
        return tn_copy_object(self->memory, &self->free, object);
    tn_keep_in_place(self->memory, &self->kept, object);
    return object;
}

TN_HOT void forward(cheney *self, tn_word *slot, unsigned kind) {
    uintptr_t value = *slot;
    void *object = tn_referent(self->memory, value, kind);
    unsigned flags = tn_flags_of(self->memory, object);
    if (!(flags & TN_CONDEMNED)) return;
    uintptr_t header = *tn_header_of(object);
    void *copy = tn_header_forwardee(header);
    if (!(header & TN_FORWARDED)) {
        /* Regions of immobile objects are not young, and large objects are pinned. */
        copy = flags & TN_YOUNG ? tn_try_copy(&self->free, object, header, false) : NULL;
        if (TN_LIKELY(copy))
            self->objects++;
        else
            copy = copy_or_keep(self, object);
    }
    *slot = tn_retarget(value, object, copy);
}

static void forward_slot(void *self, tn_word *slot) { forward(self, slot, 0); }

TN_HOT void scan_object(cheney *self, void *object) {
    const tn_layout *layout = tn_header_layout(*tn_header_of(object));
    if (TN_LIKELY(tn_layout_is_simple(layout)))
        TN_EACH_SIMPLE_SLOT(object, layout, forward, self);
    else
        tn_trace_object(&self->tracer, object, forward_slot, self);
}

/* Advances `scan` until it catches up with the free pointer. */
static void scan_to_space(cheney *self) {
    /* The end of one region may be the start of another, so equal addresses are not enough. */
    while (self->scan != self->free.cursor || self->scan_region != self->free.region) {
        /* A region that has been left ends at its limit or at a zero word. */
        if (self->scan_region != self->free.region &&
            (self->scan == tn_region_end(self->scan_region) || !*(tn_word *)self->scan)) {
            self->scan_region = self->scan_region->next;
            self->scan = self->scan_region->start;
        }
        void *object = tn_object_from(self->scan);
        self->scan = tn_object_end(object);
        scan_object(self, object);
    }
}

static cheney *cheney_of(tn_tracer *tracer) { return TN_CONTAINER(tracer, cheney, tracer); }

static void drain(tn_tracer *tracer) {
    cheney *self = cheney_of(tracer);
    for (;;) {
        scan_to_space(self);
        void *kept = tn_grey_take(self->memory, &self->kept);
        if (kept)
            scan_object(self, kept);
        else if (!tn_weak_trace_ready(tracer))
            return;
    }
}

static void keep_slot(tn_tracer *tracer, void *holder, tn_word *slot) {
    (void)holder;
    forward_slot(cheney_of(tracer), slot);
}

static void keep_ambiguous(void *context, void *object) {
    cheney *self = context;
    if (!(*tn_header_of(object) & TN_KEPT)) tn_keep_in_place(self->memory, &self->kept, object);
}

/* Frees from-space, except the regions with objects that were kept, and makes to-space the heap. */
static tn_census flip(semispace *state, cheney *self) {
    tn_memory *memory = self->memory;
    tn_destination_seal(memory, &self->free);
    tn_census census = {.live = self->free.bytes};
    TN_FOR_EACH_REGION (region, memory) {
        if (!(tn_region_flags(memory, region) & TN_CONDEMNED) ||
            !tn_settle_condemned(memory, region))
            continue;
        tn_census_add(&census, region);
        tn_immobile_offer(memory, &state->immobile, region);
        if (region->kind == TN_REGION_PACKED) tn_bump_add_holes(&state->space, region);
    }
    return census;
}

/* Live data that grows past half the cap takes the room that copying needs. When most of it has
 * died again, each region may still hold a survivor, and only sliding them together can free any.
 */
static tn_census regain_reserve(tn_pause *pause) {
    tn_heap *heap = pause->heap;
    tn_memory *memory = &heap->memory;
    semispace *state = heap->state;
    tn_pause_phase(pause, "compact");
    tn_bump_take_regions(&state->space);
    tn_immobile_clear(&state->immobile);
    tn_sweep_prepare(memory, 0);
    tn_marking_start(&state->marking, tn_plan_whole_heap(pause, 0).sorting, SIZE_MAX);
    tn_marking_advance(&state->marking, SIZE_MAX, TN_NO_DEADLINE);
    tn_census census = tn_compact(&state->marking.workers, SIZE_MAX);
    TN_FOR_EACH_REGION (region, memory) {
        tn_immobile_offer(memory, &state->immobile, region);
        TN_FOR_EACH_IN_REGION (object, memory, region) *tn_header_of(object) &= ~TN_WATCHED;
        if (region->kind == TN_REGION_PACKED) tn_bump_add_holes(&state->space, region);
    }
    return census;
}

/* The holes between immobile objects are room only for a program that is making more of those. */
static void set_budget(tn_heap *heap, size_t movable, const tn_request *waiting) {
    semispace *state = heap->state;
    size_t room = tn_regions_room(&heap->memory);
    heap->memory.scope_reserve = tn_reserve_for_scopes(room);
    if (waiting && tn_is_small_and_immobile(heap, waiting)) room += state->immobile.holes.bytes;
    size_t holes = tn_excess(state->space.held, state->space.surviving);
    state->space.budget =
        tn_budget_for_copying(&heap->settings, state->surviving, movable, room, holes);
}

static void collect(tn_pause *pause) {
    tn_heap *heap = pause->heap;
    semispace *state = heap->state;
    cheney self = {.tracer = {.heap = heap, .survives = tn_survives_copying, .keep = keep_slot},
                   .memory = &heap->memory,
                   .free.flags = TN_YOUNG};
    pause->summary.name = "full";

    tn_pause_phase(pause, "roots");
    tn_bump_take_regions(&state->space);
    tn_immobile_clear(&state->immobile);
    TN_FOR_EACH_REGION (region, self.memory) tn_condemn(self.memory, region);
    size_t roots = tn_each_ambiguous_root(heap, TN_CONDEMNED, keep_ambiguous, &self);
    roots += tn_each_unwatched_root(heap, forward_slot, &self);
    roots += tn_each_handle(heap, forward_slot, &self);

    tn_pause_phase(pause, "copy");
    tn_trace_to_end(&self.tracer, drain, TN_WHOLE_HEAP);
    tn_census census = flip(state, &self);
    size_t movable = self.free.bytes;
    if (self.out_of_regions &&
        tn_is_worth_regaining(census.live, tn_sizing_capacity(heap), pause->goal == TN_GOAL_FULL)) {
        census = regain_reserve(pause);
        movable = state->space.surviving;
    }

    tn_census_publish(&census, pause);
    heap->stats.roots_scanned += roots;
    heap->stats.objects_traced += self.objects;
    heap->stats.copied_bytes += self.free.bytes;
    heap->paths.evacuation_failures += self.out_of_regions;
    state->surviving = census.live;
    set_budget(heap, movable, pause->request);
    tn_watch_for_verifier(heap);
    tn_plan plan = tn_plan_whole_heap(pause, state->space.budget + movable);
    tn_release_memory(pause, &plan);
}

static bool create(tn_heap *heap) {
    semispace *state = heap->state;
    state->space.heap = heap;
    tn_marking_init(&state->marking, heap, NULL);
    if (!tn_sizing_reserve(heap, heap->memory.cap)) return false;
    set_budget(heap, 0, NULL);
    return true;
}

static void destroy(tn_heap *heap) { tn_marking_destroy(&((semispace *)heap->state)->marking); }

static void *allocate(tn_mutator *mutator, const tn_request *request) {
    semispace *state = mutator->heap->state;
    if (tn_is_small_and_immobile(mutator->heap, request))
        return tn_bump_allocate_immobile(&state->space, &state->immobile, mutator, request);
    return tn_bump_allocate(&state->space, mutator, request);
}

static void retire(tn_mutator *mutator) {
    tn_bump_retire(&((semispace *)mutator->heap->state)->space, mutator);
}

static bool resize(tn_mutator *mutator, void *object, size_t size) {
    return tn_bump_resize(&((semispace *)mutator->heap->state)->space, mutator, object, size);
}

static size_t used_bytes(tn_heap *heap) {
    const semispace *state = heap->state;
    return state->surviving + state->space.allocated;
}

const tn_collector tn_semispace_collector = {
    .name = "semispace",
    .state_size = sizeof(semispace),
    .create = create,
    .destroy = destroy,
    .retire = retire,
    .allocate = allocate,
    .record = tn_record_nothing,
    .may_find_base = tn_bump_may_walk_to,
    .resize = resize,
    .collect = collect,
    .used_bytes = used_bytes,
    .find_object = tn_find_in_regions,
    .each_object = tn_each_in_regions,
    .owns = tn_owns_regions,
};
