/* What the calls in the table of library functions do. */
#include "flow.h"

static void register_roots(flow *w, const instruction *i) {
    size_t subject = i->call->callee->library->subject;

    const argument *slots = &i->call->arguments.at[subject];
    const node *count = subject + 1 < i->call->arguments.count ? slots[1].node : NULL;
    if (i->frame && slots->variables.count) {
        FOR_RANGE (v, slots->variables)
            if (!fact_of(w, v)->frame) fact_of(w, v)->frame = i->frame;
        return;
    }
    let_escape(w, slots);
    size_t number = !count ? 1 : count->kind == NODE_CONSTANT ? count->value : SIZE_MAX;
    if (slots->place) register_place(slots->place, number);
    if (slots->node->kind == NODE_CONSTANT) return;
    if (!slots->place || whole_of(slots->place)->kind == NODE_INDEX ||
        (whole_of(slots->place)->kind == NODE_DEREFERENCE && !field_of(slots->place)))
        w->program->registers_by_pointer = true;
    const record *whole = pointee_record(without_casts(slots->node)->type);
    if (!whole || slots->place) return;
    FOR_EACH (member, whole->fields) member->storage.is_registered |= member->offset / 8 < number;
}

void pin(flow *w, const argument *object, bool is_pinned) {
    fact value = value_of(w, object->value);
    set_pinned(w, value, is_pinned);
    *(is_pinned ? &w->function->summary->pins : &w->function->summary->unpins) |= value.parameters;
    const node *place = without_casts(object->node);
    if (is_pinned && whole_of(place)->kind != NODE_LOCAL && storage_of(place) &&
        !(field_of(place) && field_of(place)->is_slot))
        storage_of(place)->is_pinned = true;
}

/* Drops `frame` and those pushed after it. */
static void pop_frames(flow *w, unsigned frame) {
    if (w->state->open_frame >= frame) w->state->open_frame = 0;
    for (unsigned slot = 1; slot < w->function->code->slot_count; slot++)
        if (w->state->facts[slot].frame >= frame) w->state->facts[slot].frame = 0;
}

unsigned frame_given(const argument *given) {
    const node *whole = given->place ? whole_of(given->place) : NULL;
    return whole && whole->kind == NODE_LOCAL ? whole->local->frame : 0;
}

/* `memcpy` is how C turns a word into a pointer or a double. */
static void copy_variables(flow *w, const instruction *i) {
    const argument *to = &i->call->arguments.at[0], *from = to + 1;
    fact value = read_variables(w, from->variables);
    value.made_at = 0;
    if (!to->place || whole_of(to->place)->kind != NODE_LOCAL) return use(w, value, from->node);
    if (!from->place || whole_of(from->place)->kind != NODE_LOCAL)
        value = (fact){.traits = traits_by_type(to->place->type)};
    write_variables(w, &(instruction){.node = from->node, .variables = to->variables}, value);
}

void play_role(flow *w, const instruction *i) {
    const library_function *callee = i->call->callee->library;
    if (callee->subject >= i->call->arguments.count) return;
    const argument *subject = &i->call->arguments.at[callee->subject];
    switch (callee->role) {
    case ROLE_PUSHES_SLOTS:
        if (!w->state->open_frame && !i->roots) w->state->open_frame = i->frame;
        return register_roots(w, i);
    case ROLE_REGISTERS:
        return register_roots(w, i);
    case ROLE_REGISTERS_RANGE:
        w->program->registers_by_pointer = true;
        return;
    case ROLE_VISITS: /* a scanner that nothing refers to registers nothing */
        if (w->function->is_external || w->function->is_address_taken || w->function->callers.count)
            register_roots(w, i);
        return;
    case ROLE_POPS:
        if (frame_given(subject))
            pop_frames(w, frame_given(subject));
        else
            w->state->open_frame = 0;
        return;
    case ROLE_UNWINDS:
    case ROLE_LEAVES_FRAMES:
        w->state->open_frame = 0;
        return;
    case ROLE_READS_SUBJECT:
        return use(w, read_variables(w, subject->variables), subject->node);
    case ROLE_KEEPS_ALIVE:
        return keep(w, value_of(w, i->call->arguments.at[i->call->arguments.count - 1].value));
    case ROLE_DEFERS_CALLBACK:
        FOR_EACH (given, i->call->arguments)
            if (!(traits_of(w, value_of(w, given.value)) & IN_HEAP)) let_escape(w, &given);
        return;
    case ROLE_PINS:
    case ROLE_UNPINS:
        return pin(w, subject, callee->role == ROLE_PINS);
    case ROLE_COPIES:
        if (i->call->arguments.count < 3) return;
        copy_variables(w, i);
        return check_bulk_store(w, i);
    case ROLE_FILLS:
        FOR_RANGE (v, subject->variables) set_value(w, v, (fact){0});
        return check_bulk_store(w, i);
    case ROLE_SORTS:
        return check_bulk_store(w, i);
    default:
        return;
    }
}

fact library_result_of(const flow *w, const call *c) {
    const library_function *callee = c->callee->library;
    switch (callee->result) {
    case RETURNS_NEW_OBJECT:
        return (fact){.traits = REFERENCE};
    case RETURNS_NEW_SLOTS:
        return (fact){.traits = REFERENCE | AT_SLOTS};
    case RETURNS_IMMOBILE:
        return (fact){.traits = IN_HEAP | PERISHABLE};
    case RETURNS_REFERENCE:
        return (fact){.traits = REFERENCE | OLD};
    case RETURNS_RESIZED:
        return (fact){.traits = REFERENCE | OLD |
                                (traits_of(w, value_of(w, c->arguments.at[callee->subject].value)) &
                                 AT_SLOTS)};
    case RETURNS_SUBJECT:
    case RETURNS_INSIDE_SUBJECT: {
        if (callee->subject >= c->arguments.count) return (fact){0};
        fact result = value_of(w, c->arguments.at[callee->subject].value);
        if (callee->result == RETURNS_INSIDE_SUBJECT && traits_of(w, result) & IN_HEAP)
            result.traits |= DERIVED;
        return result;
    }
    default:
        return (fact){0};
    }
}
