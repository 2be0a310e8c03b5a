/* What a JIT that was compiled for 1.0 emits: the recipes in 1.0's jit.h, with every offset and
 * mask read from the library, and no field that was added since. */
#include <1.0/tenure.h>

#include "layouts.h"
#include <string.h>

static tn_jit_info jit;

__attribute__((constructor)) static void read_description(void) { jit = *tn_jit_describe(); }

static word *at(const void *base, ptrdiff_t offset) { return (word *)((char *)base + offset); }
static word load(const void *base, ptrdiff_t offset) {
    return __atomic_load_n(at(base, offset), __ATOMIC_RELAXED);
}

static void push_frame(tn_thread *t, tn_slots_frame *frame, word *slots, size_t count) {
    tn_frame **innermost = (tn_frame **)at(t, jit.roots_offset);
    *frame = (tn_slots_frame){{*innermost, 0}, slots, count};
    *innermost = &frame->link;
}

static void pop_frame(tn_thread *t, const tn_slots_frame *frame) {
    *(tn_frame **)at(t, jit.roots_offset) = frame->link.previous;
}

static void *bump(tn_thread *t, const tn_layout *layout, size_t length) {
    size_t payload = layout->size + length * layout->element_size;
    payload = (payload + jit.object_alignment - 1) / jit.object_alignment * jit.object_alignment;
    word start = load(t, jit.cursor_offset) +
                 (layout->element_size ? jit.array_header_size : jit.header_size);
    if (length > jit.inline_length_max || start + payload > load(t, jit.limit_offset)) return NULL;
    void *object = (void *)start;
    *at(t, jit.cursor_offset) = start + payload;
    *at(object, jit.header_offset) = (word)layout;
    if (layout->element_size)
        *at(object, jit.length_offset) = length << jit.length_shift | jit.length_tag;
    return memset(object, 0, payload);
}

static void *allocate(tn_thread *t, kind of, size_t count, word first, unsigned variant) {
    (void)variant;
    size_t length = tail_length(of, count);
    void *object = of == IMMOBILE ? NULL : bump(t, layouts[of], length);
    if (!object) {
        tn_slots_frame frame;
        push_frame(t, &frame, &first, 1);
        object = of == IMMOBILE ? tn_new_immobile(t, layouts[of], length, 0)
                                : jit.allocate(t, layouts[of], length);
        pop_frame(t, &frame);
    }
    if (object && of != TRACED && of != BYTES) *slots_of(object, of) = first;
    return object;
}

static void store(tn_thread *t, range to, word value, unsigned variant) {
    (void)variant;
    word *slot = slots_of(to.object, to.kind) + to.index;
    if (__atomic_load_n((uint8_t *)to.object + jit.header_offset, __ATOMIC_RELAXED) &
        jit.barrier_mask)
        jit.write(t, to.object, slot, value);
    else
        *slot = value;
}

static void copy(tn_thread *t, range to, const word *from) {
    bool forwards = (word)(slots_of(to.object, to.kind) + to.index) < (word)from;
    for (size_t done = 0; done < to.count; done++) {
        size_t i = forwards ? done : to.count - 1 - done;
        store(t, (range){to.object, to.kind, to.index + i, 1}, from[i], 0);
    }
}

static void fill(tn_thread *t, range to, word value) {
    for (size_t end = to.index + to.count; to.index < end; to.index++) store(t, to, value, 0);
}

/* The description has no recipe for these three, so a JIT calls C. */
static tn_heap *create_heap(const char *settings, encoding values,
                            void (*on_event)(const tn_event *, void *), void *data) {
    return released_macros.create_heap(settings, values, on_event, data);
}
static bool swap_if(tn_thread *t, range to, word expected, word value) {
    return tn_cas_slot(t, to.object, slots_of(to.object, to.kind) + to.index, expected, value);
}
static word read_handle(const tn_handle *handle) { return released_macros.read_handle(handle); }

static void poll(tn_thread *t) {
    if (load(t, jit.limit_offset) < load(t, jit.cursor_offset)) jit.safepoint(t);
}

static void with_roots(tn_thread *t, word *slots, void (*run)(void *), void *data) {
    tn_slots_frame frame;
    push_frame(t, &frame, slots, ROOTS_PER_DIALECT);
    run(data);
    pop_frame(t, &frame);
}

static const char *type_name(const void *object) {
    return ((const tn_layout *)(load(object, jit.header_offset) & jit.layout_mask))->name;
}

static size_t length_of(const void *array) {
    return load(array, jit.length_offset) >> jit.length_shift;
}

const dialect released_description = {create_heap, allocate,  store,    copy,
                                      fill,        swap_if,   poll,     with_roots,
                                      read_handle, type_name, length_of};
