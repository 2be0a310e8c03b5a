/* Defines DIALECT with the macros and inline functions of whichever tenure.h came before this. */
#include "layouts.h"
#include <stdio.h>
#include <stdlib.h>

static void refuse_misuse(const char *message, void *data) {
    (void)data;
    (void)fprintf(stderr, "misuse: %s\n", message);
    abort();
}

static tn_heap *create_heap(const char *settings, encoding values,
                            void (*on_event)(const tn_event *, void *), void *data) {
    tn_options options = tn_default_options();
    options.settings = settings;
    options.ignore_environment = true;
    options.on_event = on_event;
    options.on_misuse = refuse_misuse;
    options.data = data;
    if (values == LOW_TAGS) options.values = tn_low_tags(TAG_BITS, REFERENCE_TAGS);
    if (values == NAN_BOXES) options.values = tn_nan_boxes(BOX, BOX);
    tn_error error;
    tn_heap *heap = tn_heap_create(&options, &error);
    if (!heap) (void)fprintf(stderr, "%s\n", error.message);
    return heap;
}

static void *allocate_rooted(tn_thread *t, kind of, size_t length, word *root) {
    word first = *root;
    TN_ROOTS(t, first);
    /* A constant layout leads the compiler down other branches of the inline code. */
    void *object = of == PAIR       ? tn_new(t, &pair_type)
                   : of == REFS     ? tn_new_refs(t, length)
                   : of == BYTES    ? tn_new_bytes(t, length)
                   : of == IMMOBILE ? tn_new_immobile(t, &vector_type, length, 0)
                   : length         ? tn_new_array(t, layouts[of], length)
                                    : tn_new(t, layouts[of]);
    *root = first;
    return object;
}

static void *allocate_spilling(tn_thread *t, kind of, size_t length, word *root) {
    void *object = tn_new_fast(t, layouts[of], length);
    if (object) return object;
    tn_slots_frame frame;
    tn_push_slots(t, &frame, root, 1);
    object = tn_new_slow(t, layouts[of], length);
    TN_POP_ROOTS(t, frame);
    return object;
}

static void *allocate(tn_thread *t, kind of, size_t count, word first, unsigned variant) {
    size_t length = tail_length(of, count);
    void *object = variant % 2 && of != IMMOBILE ? allocate_spilling(t, of, length, &first)
                                                 : allocate_rooted(t, of, length, &first);
    if (!object || of == TRACED || of == BYTES) return object;
    if (of == PAIR)
        TN_INIT((pair *)object, first, first);
    else
        TN_INIT_AT(slots_of(object, of), 0, first);
    return object;
}

static word *start_of(range slots) { return slots_of(slots.object, slots.kind) + slots.index; }

static void store(tn_thread *t, range to, word value, unsigned variant) {
    if (to.kind == TRACED || variant % 4 == 0)
        TN_WRITE_SLOT(t, to.object, start_of(to), value);
    else if (to.kind == REFS)
        TN_WRITE_AT(t, (word *)to.object, to.index, value);
    else if (to.kind == PAIR && to.index == 0)
        TN_WRITE(t, (pair *)to.object, first, value);
    else if (to.kind == PAIR)
        TN_WRITE(t, (pair *)to.object, second, value);
    else if (to.kind == ENTRIES && to.index % 2 == 0)
        TN_WRITE(t, (entries *)to.object, items[to.index / 2].key, value);
    else if (to.kind == ENTRIES)
        TN_WRITE(t, (entries *)to.object, items[to.index / 2].value, value);
    else if (to.kind == WIDE)
        TN_WRITE(t, (wide *)to.object, slots[to.index], value);
    else
        TN_WRITE(t, (vector *)to.object, slots[to.index], value);
}

static void copy(tn_thread *t, range to, const word *from) {
    TN_COPY(t, to.object, start_of(to), from, to.count);
}

static void fill(tn_thread *t, range to, word value) {
    TN_FILL(t, to.object, start_of(to), to.count, value);
}

static bool swap_if(tn_thread *t, range to, word expected, word value) {
    return TN_CAS(t, to.object, start_of(to), expected, value);
}

static void poll(tn_thread *t) { tn_safepoint(t); }

static void with_roots(tn_thread *t, word *slots, void (*run)(void *), void *data) {
    TN_ROOTS(t, slots[0], slots[1]);
    TN_PUSH_ROOTS(t, variables, slots[2], slots[3]);
    tn_slots_frame array;
    tn_push_slots(t, &array, slots + 4, ROOTS_PER_DIALECT - 4);
    run(data);
    TN_POP_ROOTS(t, variables);
}

static word read_handle(const tn_handle *handle) { return (word)tn_handle_get(handle); }
static const char *type_name(const void *object) { return tn_layout_of(object)->name; }
static size_t length_of(const void *array) { return tn_length(array); }

const dialect DIALECT = {create_heap, allocate,   store,       copy,      fill,     swap_if,
                         poll,        with_roots, read_handle, type_name, length_of};
