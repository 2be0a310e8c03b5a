/* Visiting the slots of any layout. The hot loops inline the simple layouts and come here for the
 * others. */
#include "runtime/memory/slots.h"

static bool is_mapped(const tn_layout *layout) {
    return !(layout->flags & (TN_LAYOUT_WIDE_ | TN_FIXED_KIND_(TN_INNER | TN_WEAK)));
}

unsigned tn_kind_at(const tn_layout *layout, size_t offset) {
    if (offset >= layout->size) {
        if (!layout->element) return tn_tail_kind(layout);
        offset = (offset - layout->size) % layout->element_size;
        layout = layout->element;
    }
    if (is_mapped(layout)) return tn_pointer_map(layout) >> offset / TN_WORD & TN_POINTER;
    for (const tn_field *field = layout->fields; field < layout->fields + layout->field_count;
         field++)
        if ((offset - field->offset) / TN_WORD < tn_field_length(field))
            return tn_field_kind(field);
    return 0;
}

void *tn_inner_referent(const tn_memory *memory, uintptr_t pointer) {
    void *object = pointer ? memory->find_base(memory, pointer) : NULL;
    return object ? object : (void *)tn_round_down(pointer, TN_WORD);
}

/* Two copiers may visit a root that is listed twice, and then store the same. */
void tn_visit_plainly(const tn_memory *memory, tn_word *slot, unsigned kind, tn_slot_fn visit,
                      void *context) {
    if (!(kind & TN_INNER) && !(kind & TN_POINTER && memory->encoding.tagged)) {
        visit(context, slot);
        return;
    }
    uintptr_t bits = __atomic_load_n(slot, __ATOMIC_ACQUIRE);
    uintptr_t address = (uintptr_t)tn_referent(memory, bits, kind);
    tn_word before = tn_plain_value(&memory->encoding, address, TN_POINTER), stand_in = before;
    visit(context, &stand_in);
    if (stand_in != before) __atomic_store_n(slot, bits + (stand_in - before), __ATOMIC_RELEASE);
}

void tn_pass_plainly(void *plain_visitor, tn_word *slot, unsigned kind) {
    const tn_plain_visitor *self = plain_visitor;
    if (kind)
        tn_visit_plainly(self->memory, slot, kind, self->visit, self->context);
    else
        self->visit(self->context, slot);
}

void tn_each_fixed_slot(void *object, const tn_layout *layout, tn_kinded_fn visit, void *context) {
    if (is_mapped(layout)) {
        TN_FOR_EACH_MAPPED_SLOT (slot, object, layout) visit(context, slot, TN_MAPPED_KIND(layout));
        return;
    }
    for (const tn_field *field = layout->fields; field < layout->fields + layout->field_count;
         field++) {
        tn_word *slots = (tn_word *)((char *)object + field->offset);
        for (size_t i = 0; i < tn_field_length(field); i++)
            visit(context, &slots[i], tn_field_kind(field));
    }
}

void tn_each_tail_slot(void *object, const tn_layout *layout, size_t from, size_t to,
                       tn_kinded_fn visit, void *context) {
    tn_word *tail = tn_tail_slots(object, layout);
    if ((layout->flags & TN_LAYOUT_TAIL) == TN_TAIL_REFS) {
        for (size_t i = from; i < to; i++) visit(context, &tail[i], tn_tail_kind(layout));
    } else {
        for (size_t i = from; i < to; i++)
            tn_each_fixed_slot((char *)tail + i * layout->element_size, layout->element, visit,
                               context);
    }
}

/* Anything but these kinds would need the slot's neighbour. */
void tn_visit_as(tn_visitor *visitor, unsigned kind, void *slot) {
    tn_slot_visitor *self = TN_CONTAINER(visitor, tn_slot_visitor, visitor);
    self->visit(self->context, slot, kind & TN_INNER ? TN_INNER : kind & (TN_WEAK | TN_POINTER));
}

static void pass_slot_on(tn_visitor *visitor, void *slot) {
    tn_slot_visitor *self = TN_CONTAINER(visitor, tn_slot_visitor, visitor);
    self->visit(self->context, slot, 0);
}

tn_slot_visitor tn_slot_visitor_for(tn_kinded_fn visit, void *context) {
    return (tn_slot_visitor){{pass_slot_on}, visit, context};
}

void tn_each_slot_as(void *object, tn_kinded_fn visit, void *context) {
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

void tn_each_slot(const tn_memory *memory, void *object, tn_slot_fn visit, void *context) {
    tn_each_slot_as(object, tn_pass_plainly, &(tn_plain_visitor){memory, visit, context});
}

typedef struct inner_pass {
    const tn_memory *memory;
    uintptr_t object, size, moved_by;
    bool found;
} inner_pass;

static void look_for_outward(void *context, tn_word *slot, unsigned kind) {
    inner_pass *self = context;
    uintptr_t pointer = TN_LOAD(*slot);
    self->found |= kind & TN_INNER && pointer - self->object > self->size &&
                   tn_memory_contains(self->memory, pointer - 1);
}

bool tn_has_outward_inner_pointers(const tn_memory *memory, void *object) {
    inner_pass self = {memory, (uintptr_t)object, tn_payload_size(object, tn_layout_of(object)), 0,
                       false};
    tn_each_slot_as(object, look_for_outward, &self);
    return self.found;
}

static void move_if_inward(void *context, tn_word *slot, unsigned kind) {
    const inner_pass *self = context;
    if (kind & TN_INNER && *slot - self->object <= self->size) *slot += self->moved_by;
}

void tn_move_inward_pointers(void *copy, const void *original) {
    tn_each_slot_as(copy, move_if_inward,
                    &(inner_pass){.object = (uintptr_t)original,
                                  .size = tn_payload_size(copy, tn_layout_of(copy)),
                                  .moved_by = (uintptr_t)copy - (uintptr_t)original});
}
