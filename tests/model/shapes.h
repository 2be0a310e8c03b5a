/* The kinds of object that the mutator makes. Each is described twice: by a layout, and by a
 * picture from which the model finds slots without trusting the library. */
#ifndef MODEL_SHAPES_H
#define MODEL_SHAPES_H

#include "runtime/os/support.h"

enum shape_kind {
    SHAPE_PAIR,
    SHAPE_RECORD,
    SHAPE_LEAF,
    SHAPE_WIDE,
    SHAPE_BYTES,
    SHAPE_REFS,
    SHAPE_TEXT,
    SHAPE_CLOSURE,
    SHAPE_TABLE,
    SHAPE_TRACED,
    SHAPE_TRACED_TAIL,
    SHAPE_MIXED,
    SHAPE_SLICE,
    SHAPE_POINTERS,
    SHAPE_WEAK_REFS,
    SHAPE_WEAK_FIELDS,
    SHAPE_WEAK_TABLE,
    SHAPE_TRACED_KINDS,
    /* Those from here on are built at run time. */
    SHAPE_EMPTY,
    SHAPE_CLASS,
    SHAPE_WIDE_CLASS,
    SHAPE_CLASS_WITH_REFS,
    SHAPE_CLASS_WITH_STRUCTS,
    SHAPE_CLASS_WITH_KINDS,
    SHAPE_WEAK, /* the library's own */
    SHAPE_COUNT
};

#define MOST_WORDS 96

/* Which words of a struct are slots. */
typedef struct picture {
    size_t size;
    size_t slot_count;
    uint8_t slot_words[MOST_WORDS], slot_kinds[MOST_WORDS];
    bool is_data[MOST_WORDS];
} picture;

typedef struct shape {
    enum shape_kind kind;
    const tn_layout *layout;
    picture fixed, element;
    unsigned kinds; /* of all its slots together */
    /* For those that are built at run time. */
    tn_tail tail;
    const tn_layout *element_layout;
} shape;

/* The slots of a SHAPE_TRACED object. They stay until the heap is gone, because a collector may
 * still trace an object that the model knows to be dead. */
typedef struct outside_slots {
    struct outside_slots *next;
    tn_word *slots;
    size_t count, capacity;
} outside_slots;

typedef struct traced {
    uint64_t data;
    outside_slots *outside;
} traced;

void build_shapes(shape shapes[SHAPE_COUNT], tn_thread *t, uint64_t seed);
/* Another layout for a shape that is built at run time, or NULL if memory has run out. */
const tn_layout *create_layout_like(tn_thread *t, const shape *s);

/* `length` is that of the tail, or the number of outside slots. */
static inline size_t shape_slot_count(const shape *s, size_t length) {
    return s->kind == SHAPE_TRACED ? length : s->fixed.slot_count + length * s->element.slot_count;
}
static inline size_t shape_payload_size(const shape *s, size_t length) {
    return s->fixed.size + length * s->element.size;
}
/* Whether the slots after the fixed ones are adjacent. */
static inline bool shape_has_slot_run(const shape *s) {
    return s->kind == SHAPE_TRACED || (s->element.slot_count == 1 && s->element.size == TN_WORD);
}

/* A tn_slot_kind, or 0. */
static inline unsigned shape_slot_kind(const shape *s, size_t index) {
    if (!s->kinds) return 0;
    if (index < s->fixed.slot_count) return s->fixed.slot_kinds[index];
    return s->element.slot_kinds[(index - s->fixed.slot_count) % s->element.slot_count];
}

static inline tn_word *shape_slot(const shape *s, void *object, size_t index) {
    if (s->kind == SHAPE_TRACED) return &((traced *)object)->outside->slots[index];
    if (index < s->fixed.slot_count) return (tn_word *)object + s->fixed.slot_words[index];
    index -= s->fixed.slot_count;
    tn_word *tail = (tn_word *)object + s->fixed.size / TN_WORD;
    if (s->element.size == TN_WORD) return tail + index;
    return tail + index / s->element.slot_count * (s->element.size / TN_WORD) +
           s->element.slot_words[index % s->element.slot_count];
}

/* Fills all that is not a slot with a pattern, or says whether the pattern is still there. Word 0
 * gets `stamp`, and word 1 gets `lure`: an address that the collector must not take for a slot. */
void shape_write_data(const shape *s, void *object, size_t length, uint64_t stamp, uintptr_t lure);
bool shape_data_is_intact(const shape *s, void *object, size_t length, uint64_t stamp,
                          uintptr_t lure);

#endif
