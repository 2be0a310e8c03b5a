/* A header is sound if it points at readable memory that makes sense as a layout, and if the object
 * that it describes fits where it is. */
#include "runtime/inspect/headers.h"
#include "runtime/inspect/names.h"
#include "runtime/os/faults.h"
#include "runtime/os/sanitizers.h"

#define KNOWN_FLAGS                                                                            \
    (TN_LAYOUT_TAIL | TN_LAYOUT_WIDE_ | TN_LAYOUT_TRACED_ | TN_LAYOUT_WEAK | TN_LAYOUT_INNER | \
     TN_LAYOUT_WEAK_SLOTS | TN_TAIL_KIND_(TN_POINTER))
/* How far an overrun is taken to reach, across the slack of a cell or a malloc block. */
#define LONGEST_GAP 256

typedef struct listing {
    tn_graph *graph;
    tn_hash_map *sound_layouts;
    const tn_layout *last_layout;
    void *damaged;
} listing;

TN_UNSANITIZED static bool looks_like_layout(const tn_layout *layout) {
    if (!tn_os_is_readable(layout, sizeof *layout) || layout->flags & ~KNOWN_FLAGS) return false;
    unsigned tail = layout->flags & TN_LAYOUT_TAIL;
    size_t words = layout->size / TN_WORD;
    return (layout->name ? tn_os_is_readable(layout->name, 1) : layout->size || tail) &&
           !tail == !layout->element_size &&
           !(layout->flags & TN_LAYOUT_TRACED_) == !layout->trace &&
           (words >= 64 || !(layout->slot_map >> words)) &&
           tn_os_is_readable(layout->fields, layout->field_count * sizeof(tn_field)) &&
           (tail != TN_TAIL_STRUCTS || tn_os_is_readable(layout->element, sizeof *layout));
}

static bool layout_is_sound(listing *list, const tn_layout *layout) {
    if (!layout) return false;
    if (layout != list->last_layout && !tn_hash_map_find(list->sound_layouts, (uintptr_t)layout)) {
        if (tn_memory_contains(&list->graph->heap->memory, (uintptr_t)layout) ||
            !looks_like_layout(layout))
            return false;
        (void)tn_hash_map_add(list->sound_layouts, (uintptr_t)layout);
    }
    list->last_layout = layout;
    return true;
}

static bool size_is_sound(const tn_memory *memory, const void *object, const tn_layout *layout) {
    if (layout->element_size && (tn_header_of(object)[-1] % TN_WORD != TN_LENGTH_TAG_ ||
                                 tn_length(object) > TN_LARGEST_OBJECT / layout->element_size))
        return false;
    if (!tn_memory_contains(memory, (uintptr_t)tn_header_of(object))) return true;
    const tn_region *region = tn_region_of(memory, object);
    return tn_object_end(object) <= region->start + region->bytes;
}

static bool list_if_sound(void *context, void *object) {
    listing *list = context;
    uintptr_t header = tn_header(object);
    const tn_layout *layout = tn_header_layout(header);
    if (!(header & (TN_FORWARDED | TN_LENGTH_TAG_)) && layout_is_sound(list, layout) &&
        size_is_sound(&list->graph->heap->memory, object, layout))
        return tn_graph_list(list->graph, object);
    list->damaged = object;
    return false;
}

static const void *listed_object_before(const tn_graph *graph, const void *object) {
    uintptr_t nearest = 0;
    for (size_t i = 0; i < graph->positions.capacity; i++) {
        uintptr_t other = graph->positions.entries[i].key;
        if (other < (uintptr_t)object) nearest = tn_max(nearest, other);
    }
    bool close = nearest && tn_object_end((void *)nearest) + LONGEST_GAP >= (uintptr_t)object;
    return close ? (void *)nearest : NULL;
}

bool tn_fail_at_header(const tn_graph *graph, const void *object, tn_error *error) {
    const void *before = listed_object_before(graph, object);
    tn_phrase cause = before ? tn_phrase_of("a write past the end of %s, which comes before it",
                                            tn_object_phrase(before).text)
                             : tn_phrase_of("a write at a negative index, or through a stale "
                                            "pointer");
    return tn_fail(error,
                   "overwritten header: the object at %p has a damaged header (%#zx) or length. "
                   "The likely cause is %s.",
                   object, (size_t)tn_header(object), cause.text);
}

bool tn_list_checked_objects(tn_graph *graph, tn_hash_map *sound_layouts, tn_error *error) {
    listing list = {.graph = graph, .sound_layouts = sound_layouts};
    graph->heap->collector->each_object(graph->heap, list_if_sound, &list);
    return list.damaged ? tn_fail_at_header(graph, list.damaged, error) : !graph->failed;
}
