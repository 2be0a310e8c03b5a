/* Carrying out a compaction. One pass over each share, in address order, updates each object's
 * slots and moves it. New addresses come from the bitmaps alone, so the shares are independent. */
#include "oldgen/compaction.h"
#include "oldgen/compaction_plan.h"
#include "runtime/heap/conservative.h"
#include "runtime/heap/handles.h"
#include "runtime/memory/occupancy.h"
#include "runtime/memory/side.h"
#include "runtime/os/sanitizers.h"
#include "runtime/services/tracing.h"
#include <string.h>

/* Moving a region this full would gain nothing. */
#define DENSE (TN_REGION_SIZE - TN_REGION_SIZE / 64)

/* Of the regions that stay where they are, for one task. */
#define REGIONS_PER_TASK 32

typedef struct compaction {
    tn_memory *memory;
    bool moves_everything;
    size_t share_count;
    tn_region *shares[TN_MOST_WORKERS + 1]; /* lists of condemned regions, in address order */
    tn_region *fresh;
    size_t moved; /* bytes; atomic */
} compaction;

#define FOR_EACH_BLOCK(block, memory, region)                      \
    for (size_t(block) = tn_first_block(memory, region),           \
        last_ = (block) + tn_region_bitmap_size(region) / TN_WORD; \
         (block) < last_; (block)++)

static bool should_move(const compaction *self, const tn_region *region) {
    return region->kind == TN_REGION_PACKED && region->marked_bytes &&
           (self->moves_everything ||
            (region->marked_bytes < DENSE &&
             !tn_region_stays_shared(self->memory, region, region->marked_bytes)));
}

/* The shares have about as many live bytes each. */
static void condemn_sparse_regions(compaction *self, size_t threads, size_t regions_per_share) {
    tn_memory *memory = self->memory;
    size_t count = 0, bytes = 0, passed = 0;
    TN_FOR_EACH_REGION (region, memory) {
        if (should_move(self, region)) count++, bytes += region->marked_bytes;
    }
    self->share_count =
        self->moves_everything ? 1 : tn_clamp(count / regions_per_share, 1, threads);
    tn_region *last = NULL;
    TN_FOR_EACH_REGION (region, memory) {
        if (!should_move(self, region)) continue;
        tn_region_change_flags(memory, region, TN_TRACED, TN_CONDEMNED);
        if (memory->sanitized) tn_sanitizer_allow((void *)region->start, TN_REGION_SIZE);
        tn_region **share = &self->shares[passed * self->share_count / tn_max(bytes, 1)];
        *(*share ? &last->next : share) = region;
        (last = region)->next = NULL;
        passed += region->marked_bytes;
    }
}

TN_HOT void update_slot(const tn_memory *memory, tn_word *slot, unsigned kind) {
    uintptr_t value = *slot;
    void *object = tn_referent(memory, value, kind);
    if (tn_flags_of(memory, object) & TN_CONDEMNED)
        *slot = tn_retarget(value, object, tn_planned_address(memory, object));
}

static void visit_slot_as(void *memory, tn_word *slot, unsigned kind) {
    update_slot(memory, slot, kind);
}
static void visit_slot(void *memory, tn_word *slot) { update_slot(memory, slot, 0); }

/* The objects may have moved, and `starts` holds the plan. But what a live slot points into is
 * marked, and only matters if it is condemned. */
static void *find_base_by_marks(const tn_memory *memory, uintptr_t pointer) {
    if (!(tn_flags_at(memory, pointer - 1) & TN_CONDEMNED)) return NULL;
    size_t bit = tn_bit_previous(memory->marks,
                                 tn_bit_at(memory, tn_round_down(pointer - 1, TN_REGION_SIZE)),
                                 tn_bit_at(memory, pointer - 1));
    return bit == TN_NO_BIT ? NULL : (void *)(memory->base + (bit + 1) * TN_WORD);
}

/* A slot may be rooted twice, or also belong to an object, and a new address cannot be told from an
 * old one. So while objects move, each root that changes holds an alias of its new address, in a
 * range that no root pointed into. That takes no memory, however many roots there are. */
typedef struct root_aliases {
    tn_memory *memory;
    uintptr_t start;
    size_t size;
    bool taken;
} root_aliases;

static bool is_alias(const root_aliases *aliases, const void *address) {
    return (uintptr_t)address - aliases->start <= aliases->size;
}

static void look_for_clash(void *context, tn_word *slot) {
    root_aliases *aliases = context;
    aliases->taken |= is_alias(aliases, tn_decode(&aliases->memory->encoding, *slot));
}

/* Every encoding keeps the bits of addresses below TN_LARGEST_OBJECT. The range is `taken` only if
 * roots point all over those. */
static root_aliases find_unused_range(tn_heap *heap) {
    tn_memory *memory = &heap->memory;
    root_aliases aliases = {memory, TN_LARGEST_OBJECT / 4, memory->size, true};
    while (aliases.taken && (aliases.start += aliases.size) + aliases.size < TN_LARGEST_OBJECT) {
        aliases.taken = is_alias(&aliases, (void *)memory->base) ||
                        tn_memory_contains(memory, aliases.start - TN_WORD);
        tn_each_unwatched_root(heap, look_for_clash, &aliases);
    }
    return aliases;
}

static void give_alias(void *context, tn_word *slot) {
    const root_aliases *aliases = context;
    uintptr_t before = *slot;
    update_slot(aliases->memory, slot, 0);
    if (*slot != before) *slot += aliases->start - aliases->memory->base;
}

static void resolve_alias(void *context, tn_word *slot) {
    const root_aliases *aliases = context;
    if (is_alias(aliases, tn_decode(&aliases->memory->encoding, *slot)))
        *slot -= aliases->start - aliases->memory->base;
}

static void pin_object(void *memory, void *object) { tn_plan_pin(memory, object); }

static void pin_root(void *memory, tn_word *slot) {
    tn_plan_pin(memory, tn_decode(&((tn_memory *)memory)->encoding, *slot));
}

static void update_roots(tn_heap *heap, root_aliases *aliases) {
    tn_memory *memory = &heap->memory;
    if (!aliases->taken) tn_each_unwatched_root(heap, resolve_alias, aliases);
    tn_each_handle(heap, visit_slot, memory);
    tn_each_unqueued_finalizer(heap, visit_slot, memory);
    tn_tracked_move(heap, visit_slot, memory);
}

static void update_and_move(compaction *self, tn_region *region, bool moving) {
    tn_memory *memory = self->memory;
    size_t moved = 0;
    FOR_EACH_BLOCK(block, memory, region) {
        for (uint64_t marks = memory->marks[block]; marks; marks &= marks - 1) {
            void *object = tn_object_in_block(memory, block, marks);
            uintptr_t header = *tn_header_of(object);
            /* Only what changes is written, since the page may be shared with another process. */
            if (!(header & TN_WATCHED)) TN_STORE(*tn_header_of(object), header | TN_WATCHED);
            const tn_layout *layout = tn_header_layout(header);
            if (tn_layout_is_simple(layout))
                TN_EACH_SIMPLE_SLOT(object, layout, update_slot, memory);
            else if (layout->flags & TN_LAYOUT_TRACED_)
                region->has_traced = true;
            else
                tn_each_slot_as(object, visit_slot_as, memory);
            void *target = moving ? tn_planned_address(memory, object) : object;
            if (target != object)
                moved += tn_object_size(
                    tn_object_move(memory, object, (uintptr_t)target - tn_prefix_size(layout)));
        }
    }
    if (moved) TN_ADD(self->moved, moved);
}

/* The first tasks are the shares, and the rest are stretches of the regions that stay. */
static void update_and_move_some(void *context, size_t task) {
    compaction *self = context;
    tn_memory *memory = self->memory;
    if (task < self->share_count) {
        for (tn_region *region = self->shares[task]; region; region = region->next)
            update_and_move(self, region, true);
        return;
    }
    size_t unit = (task - self->share_count) * REGIONS_PER_TASK * TN_UNITS_PER_REGION,
           end = unit + REGIONS_PER_TASK * TN_UNITS_PER_REGION;
    for (tn_region *region; (region = tn_region_between(memory, unit, end));
         unit = tn_unit_at(memory, region->start) + 1)
        if (tn_region_flags(memory, region) & TN_TRACED && region->marked_bytes)
            update_and_move(self, region, false);
}

/* Trace callbacks run on the embedder's threads. The objects have moved, but the plan is intact. */
static void update_traced(tn_memory *memory, tn_region *region) {
    bool moved = tn_region_flags(memory, region) & TN_CONDEMNED;
    region->has_traced = false;
    TN_STORE(memory->has_old_traced, true);
    FOR_EACH_BLOCK(block, memory, region) {
        for (uint64_t marks = memory->marks[block]; marks; marks &= marks - 1) {
            void *object = tn_object_in_block(memory, block, marks);
            if (moved) object = tn_planned_address(memory, object);
            if (tn_is_traced_by_callback(object)) tn_each_slot_as(object, visit_slot_as, memory);
        }
    }
}

static void enter_object(tn_memory *memory, const void *object) {
    tn_bit_set(memory->starts, tn_bit_of(memory, object));
    tn_region_of(memory, object)->live_bytes += tn_object_size(object);
}

/* Rebuilds the tables of objects, now that nothing needs the plan. */
static void enter_moved_objects(tn_memory *memory, const tn_region *source) {
    FOR_EACH_BLOCK(block, memory, source) {
        uintptr_t next = memory->scratch[block];
        bool stayed = next == TN_STAYS;
        for (uint64_t marks = memory->marks[block]; marks; marks &= marks - 1) {
            void *object = stayed ? tn_object_in_block(memory, block, marks) : tn_object_from(next);
            enter_object(memory, object);
            next = tn_object_end(object);
        }
        memory->marks[block] = memory->scratch[block] = 0;
    }
}

/* When objects go to fresh regions, the old ones keep their contents, and the fault handler needs
 * their tables to say what a stale pointer was pointing at. */
typedef struct saved_table {
    struct saved_table *next;
    tn_region *region;
    bool exact;
    uint64_t starts[TN_BITMAP_WORDS];
} saved_table;

static saved_table *save_tables(tn_memory *memory, tn_region *sources) {
    saved_table *all = NULL;
    for (saved_table *saved; sources && (saved = tn_side_alloc_raw(memory, sizeof *saved));
         sources = sources->next) {
        saved->next = all;
        saved->region = sources;
        saved->exact = sources->exact;
        memcpy(saved->starts, tn_region_bits(memory, memory->starts, sources), TN_BITMAP_SIZE);
        all = saved;
    }
    return all;
}

static void restore_vacated_tables(tn_memory *memory, saved_table *saved) {
    for (saved_table *next; saved; saved = next) {
        next = saved->next;
        if (saved->region->kind == TN_REGION_QUARANTINED) {
            saved->region->exact = saved->exact;
            memcpy(tn_region_bits(memory, memory->starts, saved->region), saved->starts,
                   TN_BITMAP_SIZE);
        }
        tn_side_free(memory, saved, sizeof *saved);
    }
}

static void finish_regions(tn_memory *memory, tn_region *list, tn_census *census) {
    for (tn_region *region = list, *next; region; region = next) {
        next = region->next;
        tn_region_change_flags(memory, region, TN_CONDEMNED, 0);
        region->exact = true;
        region->has_unmoved = false;
        if (!region->live_bytes) {
            tn_region_release(memory, region);
            continue;
        }
        tn_region_forbid_gaps(memory, region);
        tn_census_add(census, region);
    }
}

static void plan_share(void *context, size_t index) {
    compaction *self = context;
    tn_region *fresh =
        tn_plan_compaction(self->memory, self->shares[index], self->moves_everything);
    if (fresh) self->fresh = fresh;
}

static void rebuild_share(void *context, size_t index) {
    compaction *self = context;
    tn_memory *memory = self->memory;
    for (tn_region *region = self->shares[index]; region; region = region->next) {
        region->live_bytes = 0;
        memset(tn_region_bits(memory, memory->starts, region), 0, TN_BITMAP_SIZE);
    }
    for (tn_region *region = self->shares[index]; region; region = region->next)
        enter_moved_objects(memory, region);
}

tn_census tn_compact(tn_workers *workers, size_t regions_per_share) {
    tn_heap *heap = workers->heap;
    tn_memory *memory = &heap->memory;
    compaction self = {.memory = memory, .moves_everything = !regions_per_share};
    condemn_sparse_regions(&self, workers->started + 1, regions_per_share);
    heap->paths.shared_compactions += self.share_count > 1;
    saved_table *saved = self.moves_everything ? save_tables(memory, self.shares[0]) : NULL;
    tn_find_base_fn find_base = memory->find_base;
    memory->find_base = find_base_by_marks;
    root_aliases aliases = find_unused_range(heap);
    tn_each_ambiguous_root(heap, TN_CONDEMNED, pin_object, memory);
    if (aliases.taken) tn_each_unwatched_root(heap, pin_root, memory);
    tn_workers_for_each(workers, self.share_count, plan_share, &self);
    tn_each_unwatched_root(heap, give_alias, &aliases);

    tn_workers_for_each(
        workers, self.share_count + (memory->frontier + REGIONS_PER_TASK - 1) / REGIONS_PER_TASK,
        update_and_move_some, &self);
    TN_FOR_EACH_REGION (region, memory) {
        if (region->has_traced) update_traced(memory, region);
    }
    update_roots(heap, &aliases);
    memory->find_base = find_base;
    heap->stats.copied_bytes += self.moved;

    for (tn_region *region = self.fresh; region; region = region->next) region->live_bytes = 0;
    tn_workers_for_each(workers, self.share_count, rebuild_share, &self);
    tn_census census = tn_sweep_finish(memory, NULL, NULL);
    for (size_t i = 0; i < self.share_count; i++) finish_regions(memory, self.shares[i], &census);
    finish_regions(memory, self.fresh, &census);
    restore_vacated_tables(memory, saved);
    return census;
}
