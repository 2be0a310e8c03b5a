/* The built-in layouts, and those built at run time. Each of the latter is one block that holds
 * its fields and names too. */
#include "runtime/services/layouts.h"
#include "runtime/heap/collector.h"
#include "runtime/heap/external.h"
#include "runtime/heap/world.h"
#include "runtime/memory/side.h"
#include <stdlib.h>
#include <string.h>

#define LARGEST_PART ((size_t)1 << 31)
#define MAPPED_SIZE (64 * TN_WORD)

const tn_layout tn_refs_layout = {.element_size = TN_WORD, .flags = TN_TAIL_REFS, .name = "refs"};
const tn_layout tn_bytes_layout = {.element_size = 1, .flags = TN_TAIL_DATA, .name = "bytes"};

typedef struct tn_owned_layout {
    struct tn_owned_layout *next;
    size_t size;
    bool released;
    bool in_use; /* during a search */
    tn_layout layout;
    tn_field fields[];
} owned_layout;

/* A layout's first reserved word is the heap that owns it, if any does. */
static owned_layout *as_owned(const tn_heap *heap, const tn_layout *layout) {
    return layout && layout->reserved_[0] == (uintptr_t)heap
               ? TN_CONTAINER(layout, owned_layout, layout)
               : NULL;
}

static bool is_kind(uintptr_t kind) {
    return kind <= (TN_WEAK | TN_POINTER) && kind != (TN_INNER | TN_POINTER);
}

static bool has_role(const tn_field *field, unsigned role) {
    return (tn_field_kind(field) & ~TN_POINTER) == role && tn_field_length(field) == 1;
}

static const char *tail_fault(const tn_layout_spec *spec) {
    if ((unsigned)spec->tail > TN_TAIL_STRUCTS) return "the tail is not a tn_tail";
    if (spec->tail == TN_TAIL_DATA && (!spec->element_size || spec->element_size > LARGEST_PART))
        return "a data tail needs an element_size from 1 byte to 2 GiB";
    if (spec->tail >= TN_TAIL_REFS && spec->size % TN_WORD)
        return "a tail with references needs a size that is a multiple of 8";
    if (spec->tail_kind && (spec->tail != TN_TAIL_REFS || !is_kind(spec->tail_kind)))
        return "a tail_kind needs TN_TAIL_REFS, and is TN_POINTER, TN_INNER, TN_WEAK or TN_WEAK | "
               "TN_POINTER";
    const tn_layout *element = spec->element;
    if (spec->tail == TN_TAIL_STRUCTS &&
        (!element || element->flags & ~(TN_LAYOUT_WIDE_ | TN_FIXED_KIND_(TN_INNER | TN_WEAK)) ||
         !element->size || element->size % TN_WORD))
        return "a struct tail needs an element layout of fields alone, whose size is a multiple of "
               "8";
    return NULL;
}

static const char *spec_fault(const tn_layout_spec *spec) {
    if (!spec || (spec->field_count && !spec->fields)) return "the spec or its fields are NULL";
    if (spec->size > LARGEST_PART) return "the fixed part is over 2 GiB";
    if (spec->trace && (spec->field_count || spec->tail > TN_TAIL_DATA))
        return "a trace callback must report all the slots, so fields and reference tails cannot "
               "go with it";
    if (spec->trace && !spec->size && spec->tail == TN_TAIL_NONE)
        return "a traced object cannot be empty";
    for (size_t i = 0; i < spec->field_count; i++) {
        const tn_field *field = &spec->fields[i];
        if (field->offset % TN_WORD || !tn_field_length(field) ||
            field->offset + tn_field_length(field) * TN_WORD > spec->size)
            return "each field needs an offset that is a multiple of 8 and a count of at least 1, "
                   "within the size";
        if (!is_kind(tn_field_kind(field)) && !has_role(field, TN_EPHEMERON_KEY) &&
            !has_role(field, TN_EPHEMERON_VALUE))
            return "a field's kind is not a tn_slot_kind, or is an ephemeron's with a count above "
                   "1";
    }
    return tail_fault(spec);
}

static size_t text_size(const char *text) { return text ? strlen(text) + 1 : 0; }

static const char *copy_text(char **cursor, const char *text) {
    if (!text) return NULL;
    char *copy = memcpy(*cursor, text, text_size(text));
    *cursor += text_size(text);
    return copy;
}

static int by_offset(const void *a, const void *b) {
    uint32_t left = ((const tn_field *)a)->offset, right = ((const tn_field *)b)->offset;
    return (left > right) - (left < right);
}

static size_t element_size_of(const tn_layout_spec *spec) {
    if (spec->tail == TN_TAIL_STRUCTS) return spec->element->size;
    if (spec->tail == TN_TAIL_DATA) return spec->element_size;
    return spec->tail == TN_TAIL_REFS ? TN_WORD : 0;
}

/* Tells each slot of an ephemeron the other's kind. Returns false if one is alone. */
static bool pair_up(tn_field *fields, size_t count) {
    for (tn_field *key = fields; key < fields + count; key++) {
        if (tn_field_kind(key) & TN_IS_VALUE) return false;
        if (!(tn_field_kind(key) & TN_IS_KEY)) continue;
        tn_field *value = key + 1;
        if (value == fields + count || !(tn_field_kind(value) & TN_IS_VALUE) ||
            value->offset != key->offset + TN_WORD)
            return false;
        unsigned kind =
            tn_field_kind(key) | (tn_field_kind(value) & TN_POINTER) * TN_MATE_IS_POINTER_;
        key->count = TN_SLOTS_AS(kind, 1);
        value->count = TN_SLOTS_AS(tn_mate_kind(kind), 1);
        key = value;
    }
    return true;
}

/* Returns what is wrong with the fields, or NULL. */
static const char *fill(owned_layout *owned, const tn_layout_spec *spec, const char *name) {
    char *text = (char *)&owned->fields[spec->field_count];
    tn_layout *layout = &owned->layout;
    *layout = (tn_layout){
        .size = (uint32_t)spec->size,
        .element_size = (uint32_t)element_size_of(spec),
        .flags = spec->tail | (spec->size > MAPPED_SIZE ? TN_LAYOUT_WIDE_ : 0) |
                 (spec->trace ? TN_LAYOUT_TRACED_ : 0) | TN_TAIL_KIND_(spec->tail_kind),
        .field_count = (uint32_t)spec->field_count,
        .fields = owned->fields,
        .element = spec->tail == TN_TAIL_STRUCTS ? spec->element : NULL,
        .trace = spec->trace,
        .name = copy_text(&text, name),
        .data = spec->data,
    };
    for (size_t i = 0; i < spec->field_count; i++) {
        owned->fields[i] = spec->fields[i];
        owned->fields[i].name = copy_text(&text, spec->fields[i].name);
    }
    qsort(owned->fields, spec->field_count, sizeof(tn_field), by_offset);
    size_t word = 0;
    for (const tn_field *field = owned->fields; field < owned->fields + spec->field_count;
         field++) {
        size_t first = field->offset / TN_WORD;
        if (first < word) return "two fields overlap";
        layout->flags |= TN_FIXED_KIND_(tn_field_kind(field));
        for (word = first; word < first + tn_field_length(field); word++) {
            layout->slot_map |= word < 64 ? (uint64_t)1 << word : 0;
            layout->reserved_[1] |= (uint64_t)(tn_field_kind(field) & TN_POINTER) << word % 64;
        }
    }
    return pair_up(owned->fields, spec->field_count)
               ? NULL
               : "a TN_EPHEMERON_KEY needs a TN_EPHEMERON_VALUE right after it";
}

const tn_layout *tn_layout_create(tn_thread *t, const tn_layout_spec *spec) {
    tn_heap *heap = tn_mutator_of(t)->heap;
    if (!tn_may_use_heap(tn_mutator_of(t), __func__)) return NULL;
    const char *fault = spec_fault(spec);
    if (fault) {
        tn_misuse(heap, __func__, "%s", fault);
        return NULL;
    }
    const char *name = spec->name ? spec->name : "unnamed";
    size_t size = sizeof(owned_layout) + spec->field_count * sizeof(tn_field) + text_size(name);
    for (size_t i = 0; i < spec->field_count; i++) size += text_size(spec->fields[i].name);
    owned_layout *owned = tn_bookkeeping_alloc(tn_mutator_of(t), size);
    if (!owned) return NULL;
    if ((fault = fill(owned, spec, name))) {
        tn_side_free(&heap->memory, owned, size);
        tn_misuse(heap, __func__, "%s", fault);
        return NULL;
    }
    owned->size = size;
    owned->layout.reserved_[0] = (uintptr_t)heap;
    tn_external_grow(tn_mutator_of(t), size);
    tn_world_lock(heap);
    owned->next = heap->layouts;
    heap->layouts = owned;
    tn_world_unlock(heap);
    return &owned->layout;
}

void tn_layout_release(tn_thread *t, const tn_layout *layout) {
    tn_heap *heap = tn_mutator_of(t)->heap;
    if (!layout || !tn_may_use_heap(tn_mutator_of(t), __func__)) return;
    owned_layout *owned = as_owned(heap, layout);
    if (!owned || __atomic_exchange_n(&owned->released, true, __ATOMIC_RELAXED))
        tn_misuse(heap, __func__,
                  "the layout %s is not from this heap's tn_layout_create, or is released already",
                  layout->name);
    else
        TN_ADD(heap->released_layout_bytes, owned->size);
}

static void flag_in_use(const tn_heap *heap, const tn_layout *layout) {
    owned_layout *owned = as_owned(heap, layout);
    if (owned) owned->in_use = true;
}

static bool flag_layout_of(void *heap, void *object) {
    flag_in_use(heap, tn_header_layout(tn_header(object)));
    return true;
}

void tn_layouts_free_unused(tn_pause *pause) {
    tn_heap *heap = pause->heap;
    /* Under stress, the fault handler names objects that are long gone. */
    if (heap->settings.stress || heap->released_layout_bytes <=
                                     (pause->goal == TN_GOAL_FULL ? 0 : heap->stats.live_bytes / 8))
        return;
    tn_pause_phase(pause, "free layouts");
    heap->collector->each_object(heap, flag_layout_of, heap);
    for (const owned_layout *owned = heap->layouts; owned; owned = owned->next)
        if (owned->in_use || !owned->released) flag_in_use(heap, owned->layout.element);
    heap->released_layout_bytes = 0;
    for (owned_layout **link = &heap->layouts, *owned; (owned = *link);) {
        if (owned->in_use || !owned->released) {
            /* One byte, so that it calls for another walk only in a full collection. */
            heap->released_layout_bytes += owned->released ? 1 : 0;
            owned->in_use = false;
            link = &owned->next;
        } else {
            *link = owned->next;
            tn_external_shrink(heap, owned->size);
            tn_side_free(&heap->memory, owned, owned->size);
        }
    }
}

void tn_layouts_destroy(tn_heap *heap) {
    for (owned_layout *owned = heap->layouts, *next; owned; owned = next) {
        next = owned->next;
        tn_side_free(&heap->memory, owned, owned->size);
    }
}
