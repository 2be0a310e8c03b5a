/* Names from layouts. */
#include "runtime/inspect/names.h"
#include "runtime/memory/slots.h"

const char *tn_type_name(const tn_layout *layout) {
    return layout->name && *layout->name ? layout->name : "(unnamed)";
}

tn_phrase tn_object_phrase(const void *object) {
    tn_span type = tn_span_of(tn_type_name(tn_layout_of(object)));
    return tn_phrase_of("%s at %p", tn_printable_phrase(type).text, object);
}

static tn_phrase fixed_part_phrase(const tn_layout *layout, size_t offset) {
    if (layout->flags & TN_LAYOUT_WEAK) return tn_phrase_of(offset ? "value" : "key");
    for (uint32_t i = 0; i < layout->field_count; i++) {
        const tn_field *field = &layout->fields[i];
        size_t index = (offset - field->offset) / TN_WORD;
        if (offset < field->offset || index >= tn_field_length(field) || !field->name) continue;
        tn_phrase name = tn_printable_phrase(tn_span_of(field->name));
        if (tn_field_length(field) > 1) tn_phrase_extend(&name, "[%zu]", index);
        return name;
    }
    return tn_phrase_of("+%zu", offset);
}

tn_phrase tn_offset_phrase(const tn_layout *layout, size_t offset) {
    if (offset < layout->size || !layout->element_size) return fixed_part_phrase(layout, offset);
    offset -= layout->size;
    tn_phrase name = tn_phrase_of("[%zu]", offset / layout->element_size);
    if ((layout->flags & TN_LAYOUT_TAIL) == TN_TAIL_STRUCTS) {
        tn_phrase member = fixed_part_phrase(layout->element, offset % layout->element_size);
        tn_phrase_extend(&name, "%s%s", member.text[0] == '+' ? "" : ".", member.text);
    }
    return name;
}

typedef struct slot_search {
    const tn_word *wanted;
    size_t seen, position;
} slot_search;

static void count_slot(void *context, tn_word *slot, unsigned kind) {
    (void)kind;
    slot_search *search = context;
    if (slot == search->wanted) search->position = search->seen;
    search->seen++;
}

tn_phrase tn_slot_phrase(void *object, const tn_word *slot) {
    const tn_layout *layout = tn_layout_of(object);
    if (!layout->trace) return tn_offset_phrase(layout, (uintptr_t)slot - (uintptr_t)object);
    slot_search search = {.wanted = slot};
    tn_each_slot_as(object, count_slot, &search);
    return tn_phrase_of("[%zu]", search.position);
}

tn_phrase tn_place_phrase(void *object, const tn_word *slot) {
    tn_phrase name = tn_slot_phrase(object, slot);
    return tn_phrase_of("%s %s of %s", name.text[0] == '[' ? "slot" : "field", name.text,
                        tn_object_phrase(object).text);
}
