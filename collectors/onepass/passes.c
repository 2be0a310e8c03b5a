/* The one pass, and the second that assignment makes necessary.
 *
 * A marked object is grey until its children are marked. Where objects refer only to older ones, a
 * pass from the newest to the oldest comes to each after all that could mark it. So a grey one
 * marks its children and stays, and any other is dead.
 *
 * An older object that refers to a newer one marks it too late, and leaves it grey behind the pass.
 * Sweeping writes nothing into objects, so that can be put right. To repeat the pass until none is
 * grey would be quadratic for a chain of such references. The second pass takes the grey objects in
 * any order instead, each once. Both passes work from bitmaps, and need no stack and no memory. */
#include "collectors/onepass/passes.h"
#include "runtime/heap/conservative.h"
#include "runtime/heap/handles.h"
#include "runtime/memory/grey_set.h"
#include "runtime/services/tracing.h"
#include <string.h>

#define RUNS_FETCHED_AHEAD 8

typedef struct passes {
    tn_tracer tracer;
    tn_memory *memory;
    tn_grey_set grey; /* its bits are in `scratch` */
    size_t objects;   /* scanned */
} passes;

static passes *passes_of(tn_tracer *tracer) { return TN_CONTAINER(tracer, passes, tracer); }

TN_HOT void *object_at(const tn_memory *memory, size_t bit) {
    return (void *)(memory->base + (bit + 1) * TN_WORD);
}

TN_HOT bool is_unmarked(const tn_memory *memory, const void *object) {
    return tn_flags_of(memory, object) & TN_TRACED &&
           !tn_bit_test(memory->marks, tn_bit_of(memory, object));
}

/* The pass in order needs only the grey bit, and not the set's list of regions. */
TN_HOT void mark(passes *self, bool in_order, void *object) {
    tn_memory *memory = self->memory;
    if (!is_unmarked(memory, object)) return;
    size_t bit = tn_bit_of(memory, object);
    tn_bit_set(memory->marks, bit);
    if (in_order)
        tn_bit_set(memory->scratch, bit);
    else
        tn_grey_add(memory, &self->grey, object);
}

TN_HOT void mark_slot(passes *self, bool in_order, const tn_word *slot, unsigned kind) {
    mark(self, in_order, tn_referent(self->memory, *slot, kind));
}

static void visit_object(void *self, void *object) { mark(self, false, object); }
static void visit_slot(void *self, tn_word *slot) { mark_slot(self, false, slot, 0); }

static void keep(tn_tracer *tracer, void *holder, tn_word *slot) {
    (void)holder;
    mark_slot(passes_of(tracer), false, slot, 0);
}

static bool survives(tn_tracer *tracer, const tn_word *slot) {
    const tn_memory *memory = passes_of(tracer)->memory;
    return !is_unmarked(memory, tn_decode(&memory->encoding, *slot));
}

/* Returns the object's size. */
TN_HOT size_t mark_children(passes *self, bool in_order, void *object) {
    uintptr_t header = *tn_header_of(object);
    const tn_layout *layout = tn_header_layout(header);
    size_t size = tn_prefix_size(layout) + tn_payload_size(object, layout);
    self->objects++;
    if (TN_UNLIKELY(header & TN_AWAITED)) {
        tn_clear_flags(object, TN_AWAITED);
        tn_weak_key_reached(&self->tracer, object);
    }
    if (TN_LIKELY(tn_layout_is_simple(layout)))
        TN_EACH_SIMPLE_SLOT(object, layout, mark_slot, self, in_order);
    else
        tn_trace_object(&self->tracer, object, visit_slot, self);
    return size;
}

/* The highest bit of `word`, which is word `index` of its bitmap. Neighbours tend to be of one
 * size, so `guess` is often right, and the processor then need not wait for the marks just made. */
TN_HOT size_t highest_bit(uint64_t word, size_t index, size_t guess) {
    if (TN_LIKELY(guess / 64 == index && word >> guess % 64 == 1)) return guess;
    return index * 64 + 63 - (size_t)__builtin_clzl(word);
}

/* Takes the grey objects of a run, from its newest down. Returns whether there were any. */
TN_HOT bool pass_over_run(passes *self, tn_hole run, bool marking) {
    tn_memory *memory = self->memory;
    size_t first = tn_bit_at(memory, run.cursor), last = tn_bit_at(memory, run.end) - 1;
    uint64_t ahead = tn_bit_mask(last) * 2 - 1; /* the bits of this word that are still to come */
    bool has_survivor = false;
    size_t bytes = 0, previous = last + 1, step = 0;
    for (size_t index = last / 64 + 1; index-- > first / 64; ahead = UINT64_MAX) {
        if (index == first / 64) ahead &= -tn_bit_mask(first);
        for (uint64_t grey; (grey = memory->scratch[index] & ahead);) {
            size_t bit = highest_bit(grey, index, previous - step);
            step = previous - bit;
            previous = bit;
            has_survivor = true;
            memory->scratch[index] &= ~(marking ? tn_bit_mask(bit) : grey);
            ahead &= tn_bit_mask(bit) - 1;
            if (marking) bytes += mark_children(self, true, object_at(memory, bit));
        }
    }
    if (bytes) tn_region_of(memory, (void *)(run.cursor + TN_WORD))->marked_bytes += bytes;
    return has_survivor;
}

/* Scattered survivors make for short runs, each far from the next. */
TN_HOT void prefetch_run(const tn_memory *memory, uintptr_t entry, bool with_objects) {
    tn_hole run = tn_stretch_bounds(entry);
    __builtin_prefetch(&memory->scratch[tn_bit_at(memory, run.cursor) / 64], 1);
    for (size_t third = 0; with_objects && third <= 3; third++)
        __builtin_prefetch((void *)(run.cursor + (tn_room_in(run) - TN_WORD) * third / 3));
}

/* The newer runs that one encloses have lost their grey bits by the time that its turn comes. */
TN_HOT void pass_from_newest_to_oldest(passes *self, tn_ages *ages, bool marking) {
    for (size_t i = ages->count; i-- > 0;) {
        prefetch_run(self->memory, ages->runs[tn_excess(i, RUNS_FETCHED_AHEAD)], marking);
        uintptr_t run = ages->runs[i] & ~TN_RUN_DEAD;
        bool stays = pass_over_run(self, tn_stretch_bounds(run), marking);
        ages->runs[i] = stays ? run : run | TN_RUN_DEAD;
    }
}

/* Puts the regions in which the pass has left grey objects on the set's list. */
static void find_stragglers(passes *self) {
    tn_memory *memory = self->memory;
    TN_FOR_EACH_REGION (region, memory) {
        size_t end = tn_bit_at(memory, tn_region_end(region)),
               bit = tn_bit_next(memory->scratch, tn_bit_at(memory, region->start), end);
        if (bit < end) tn_grey_add(memory, &self->grey, object_at(memory, bit));
    }
}

static void catch_up(tn_tracer *tracer) {
    passes *self = passes_of(tracer);
    do {
        for (void *object; (object = tn_grey_take(self->memory, &self->grey));) {
            size_t size = mark_children(self, false, object);
            tn_region_of(self->memory, object)->marked_bytes += size;
        }
    } while (tn_weak_trace_ready(tracer));
}

/* Takes back the runs that the first pass swept too early. This reads only bitmaps. */
static void sweep_again(passes *self, tn_ages *ages) {
    tn_memory *memory = self->memory;
    TN_FOR_EACH_REGION (region, memory)
        memcpy(tn_region_bits(memory, memory->scratch, region),
               tn_region_bits(memory, memory->marks, region), tn_region_bitmap_size(region));
    pass_from_newest_to_oldest(self, ages, false);
    /* Objects that are not listed still have their bits. */
    TN_FOR_EACH_REGION (region, memory)
        memset(tn_region_bits(memory, memory->scratch, region), 0, tn_region_bitmap_size(region));
}

unsigned tn_mark_and_sweep_by_age(tn_pause *pause, tn_ages *ages) {
    tn_heap *heap = pause->heap;
    passes self = {.tracer = {.heap = heap, .survives = survives, .keep = keep},
                   .memory = &heap->memory};

    tn_pause_phase(pause, "roots");
    heap->stats.roots_scanned += tn_each_ambiguous_root(heap, TN_TRACED, visit_object, &self);
    heap->stats.roots_scanned += tn_each_unwatched_root(heap, visit_slot, &self);
    heap->stats.roots_scanned += tn_each_handle(heap, visit_slot, &self);

    tn_pause_phase(pause, "pass");
    pass_from_newest_to_oldest(&self, ages, true);
    size_t in_order = self.objects;

    tn_pause_phase(pause, "catch up");
    find_stragglers(&self);
    tn_trace_to_end(&self.tracer, catch_up, TN_WHOLE_HEAP);
    bool one_was_enough = self.objects == in_order;
    if (!one_was_enough) sweep_again(&self, ages);

    tn_ages_drop_dead(self.memory, ages);
    heap->stats.objects_traced += self.objects;
    return one_was_enough ? 1 : 2;
}
