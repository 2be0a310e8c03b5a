/* Visiting the slots of any layout. The hot loops inline the simple layouts and come here for the
 * others. */
#include "runtime/memory/object.h"

void tn_each_fixed_slot(void *object, const tn_layout *layout, tn_slot_fn visit, void *context) {
    if (!(layout->flags & TN_LAYOUT_WIDE_)) {
        TN_FOR_EACH_MAPPED_SLOT (slot, object, layout) visit(context, slot);
        return;
    }
    for (const tn_field *field = layout->fields; field < layout->fields + layout->field_count;
         field++) {
        tn_word *slots = (tn_word *)((char *)object + field->offset);
        for (size_t i = 0; i < field->count; i++) visit(context, &slots[i]);
    }
}

void tn_each_tail_slot(void *object, const tn_layout *layout, size_t from, size_t to,
                       tn_slot_fn visit, void *context) {
    tn_word *tail = tn_tail_slots(object, layout);
    if ((layout->flags & TN_LAYOUT_TAIL) == TN_TAIL_REFS) {
        for (size_t i = from; i < to; i++) visit(context, &tail[i]);
    } else {
        for (size_t i = from; i < to; i++)
            tn_each_fixed_slot((char *)tail + i * layout->element_size, layout->element, visit,
                               context);
    }
}

static void pass_slot_on(tn_visitor *visitor, void *slot) {
    tn_slot_visitor *self = TN_CONTAINER(visitor, tn_slot_visitor, visitor);
    self->visit(self->context, slot);
}

tn_slot_visitor tn_slot_visitor_for(tn_slot_fn visit, void *context) {
    return (tn_slot_visitor){{pass_slot_on}, visit, context};
}

void tn_each_slot(void *object, tn_slot_fn visit, void *context) {
    const tn_layout *layout = tn_header_layout(tn_header(object));
    if (layout->flags & TN_LAYOUT_TRACED_) {
        tn_slot_visitor adapter = tn_slot_visitor_for(visit, context);
        layout->trace(object, &adapter.visitor);
        return;
    }
    tn_each_fixed_slot(object, layout, visit, context);
    if ((layout->flags & TN_LAYOUT_TAIL) >= TN_TAIL_REFS)
        tn_each_tail_slot(object, layout, 0, tn_length(object), visit, context);
}
