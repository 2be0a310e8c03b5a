/* Changing the length of an array. */
#include "runtime/entry/allocation.h"
#include "runtime/heap/collector.h"
#include "runtime/heap/world.h"
#include "runtime/inspect/sampler.h"
#include <string.h>

static size_t bytes_with(const tn_layout *layout, size_t count) {
    return layout->size + count * layout->element_size;
}

/* A marker may be reading its length, and the verifier has a copy of a watched object's slots.
 * Under stress it always moves, which shows a use of the old address. */
static bool may_change(const tn_heap *heap, const void *array) {
    return !heap->settings.stress && !(tn_flags_of(&heap->memory, array) & TN_TRACED) &&
           !(heap->settings.verify && tn_header(array) & TN_WATCHED);
}

/* What the sampler counts. A large array keeps its pages when it shrinks, so only new ones are an
 * allocation. Otherwise one that shrinks and grows by turns would gather samples without end. */
static size_t bytes_held(const tn_mutator *mutator, const void *array) {
    size_t size = tn_object_size(array);
    return size > TN_SMALL_MAX ? tn_region_of(&mutator->heap->memory, array)->bytes : size;
}

static bool resize_in_place(tn_mutator *mutator, void *array, size_t count, uintptr_t caller) {
    const tn_collector *collector = mutator->heap->collector;
    const tn_layout *layout = tn_layout_of(array);
    size_t size = tn_size_for(layout, count), used = bytes_with(layout, tn_length(array)),
           payload = tn_payload_size(array, layout);
    if (size == SIZE_MAX || !may_change(mutator->heap, array)) return false;
    size_t old_size = tn_prefix_size(layout) + payload, held = 0;
    if (size != old_size) {
        if (tn_header(array) & TN_HASH_STORED || !collector->resize) return false;
        held = bytes_held(mutator, array);
        if (!collector->resize(mutator, array, size)) return false;
    }
    if (count > tn_length(array)) memset((char *)array + used, 0, payload - used);
    tn_header_of(array)[-1] = count << TN_LENGTH_SHIFT_ | TN_LENGTH_TAG_;
    if (size > old_size && mutator->is_sampled)
        tn_sampler_consider_growth(mutator, array, size - old_size,
                                   bytes_held(mutator, array) - held, caller);
    return true;
}

static void report_weak_read(void *t, tn_word *slot, unsigned kind) {
    if (kind & TN_WEAK) tn_weak_read_slow(t, *slot);
}

static void *resize_by_copy(tn_thread *t, void *array, size_t count, uintptr_t caller) {
    const tn_layout *layout = tn_layout_of(array);
    TN_ROOTS_AS(t, TN_POINTER, array);
    size_t kept = bytes_with(layout, tn_min(count, tn_length(array)));
    void *copy = tn_new_for(t, layout, count, kept, caller);
    if (!copy) return NULL;
    memcpy(copy, array, kept);
    if (tn_layout_traits(layout) & TN_LAYOUT_WEAK_SLOTS && !tn_mutator_of(t)->filter.mask)
        tn_each_slot_as(copy, report_weak_read, t);
    return copy;
}

TN_NOINLINE void *tn_resize(tn_thread *t, void *array, size_t count) {
    tn_mutator *mutator = tn_mutator_of(t);
    if (!tn_may_use_object(mutator, __func__, array)) return NULL;
    const tn_layout *layout = tn_layout_of(array);
    if (!layout->element_size || layout->trace) {
        tn_misuse(mutator->heap, __func__, "the layout %s has %s", layout->name,
                  layout->trace ? "a trace callback" : "no tail");
        return NULL;
    }
    return count == tn_length(array) || resize_in_place(mutator, array, count, TN_CALLER)
               ? array
               : resize_by_copy(t, array, count, TN_CALLER);
}
