/* On the way down, each object's current slot is made to point at its parent, so the path back is
 * kept in the objects themselves. The slot's number goes into header bits that nothing else uses
 * in a mode that reverses pointers, or into the region of a large object. */
#include "common/marking/reversal.h"

#define INDEX_SHIFT 51
#define INDEX_BITS (~(uintptr_t)0 << INDEX_SHIFT)

_Static_assert(TN_SMALL_MAX / TN_WORD <= (size_t)1 << (64 - INDEX_SHIFT),
               "a word's index must fit");

static void save_index(tn_memory *memory, void *object, size_t index) {
    tn_region *region = tn_region_of(memory, object);
    if (region->kind == TN_REGION_LARGE)
        region->progress = index;
    else
        *tn_header_of(object) |= index << INDEX_SHIFT;
}

static size_t take_index(tn_memory *memory, void *object) {
    const tn_region *region = tn_region_of(memory, object);
    if (region->kind == TN_REGION_LARGE) return region->progress;
    size_t index = *tn_header_of(object) >> INDEX_SHIFT;
    *tn_header_of(object) &= ~INDEX_BITS;
    return index;
}

static bool fixed_word_is_slot(const tn_layout *layout, size_t index) {
    if (!(layout->flags & TN_LAYOUT_WIDE_)) return layout->slot_map >> index & 1;
    for (const tn_field *field = layout->fields; field < layout->fields + layout->field_count;
         field++)
        if (index - field->offset / TN_WORD < field->count) return true;
    return false;
}

/* The index of the first word from `index` on that is a slot, or SIZE_MAX. */
static size_t next_slot(const void *object, size_t index) {
    const tn_layout *layout = tn_header_layout(tn_header(object));
    size_t fixed = layout->size / TN_WORD, tail = layout->flags & TN_LAYOUT_TAIL;
    for (; index < fixed; index++)
        if (fixed_word_is_slot(layout, index)) return index;
    if (tail < TN_TAIL_REFS) return SIZE_MAX;
    size_t stride = layout->element_size / TN_WORD;
    for (size_t end = fixed + tn_length(object) * stride; index < end; index++)
        if (tail == TN_TAIL_REFS || fixed_word_is_slot(layout->element, (index - fixed) % stride))
            return index;
    return SIZE_MAX;
}

/* Marks what `value` refers to, and returns it if it is to be descended into. */
static void *discover(tn_memory *memory, uintptr_t value, tn_grey_set *deferred) {
    void *object = tn_decode(&memory->encoding, value);
    if (!(tn_flags_of(memory, object) & TN_TRACED) ||
        tn_bit_test(memory->marks, tn_bit_of(memory, object)))
        return NULL;
    tn_bit_set(memory->marks, tn_bit_of(memory, object));
    if (tn_can_be_reversed(tn_header(object))) return object;
    tn_grey_add(memory, deferred, object);
    return NULL;
}

size_t tn_mark_by_pointer_reversal(tn_memory *memory, void *root, tn_grey_set *deferred) {
    tn_word *parent = NULL, *current = root;
    size_t scanned = 0;
    for (size_t index = 0;;) {
        index = next_slot(current, index);
        if (index != SIZE_MAX) {
            tn_word *child = discover(memory, current[index], deferred);
            if (!child) {
                index++;
                continue;
            }
            save_index(memory, current, index);
            current[index] = tn_retarget(current[index], child, parent);
            parent = current;
            current = child;
            index = 0;
            continue;
        }
        tn_region_of(memory, current)->marked_bytes += tn_object_size(current);
        scanned++;
        if (!parent) return scanned;
        index = take_index(memory, parent);
        tn_word *grandparent = tn_address_in(&memory->encoding, parent[index]);
        parent[index] = tn_retarget(parent[index], grandparent, current);
        current = parent;
        parent = grandparent;
        index++;
    }
}
