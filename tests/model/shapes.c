/* See shapes.h. */
#include "tests/model/shapes.h"
#include "tests/support/process.h"
#include "tests/support/random.h"
#include <string.h>

#include "tests/model/deeds.h"

typedef struct pair {
    tn_word first, second;
} pair;
TN_STRUCT(pair_type, pair, first, second);

typedef struct record {
    uint64_t data[2];
    tn_word one;
    uint64_t gap;
    tn_word several[3];
} record;
TN_STRUCT(record_type, record, one, several);

typedef struct leaf {
    uint32_t data[5];
} leaf;
TN_STRUCT(leaf_type, leaf);

typedef struct wide {
    uint64_t data;
    tn_word near;
    uint64_t gap[61];
    tn_word across[3]; /* the end of the slot map */
    uint64_t more;
    tn_word far;
} wide;
TN_STRUCT(wide_type, wide, near, across, far);

typedef struct text {
    uint64_t data;
    tn_word owner;
    uint16_t units[];
} text;
TN_LAYOUT(static, text_type, NULL, TN_DATA_TAIL(text, units), owner);

typedef struct closure {
    uint64_t data;
    tn_word code;
    tn_word captured[];
} closure;
TN_LAYOUT(static, closure_type, NULL, TN_REFS_TAIL(closure, captured), code);

typedef struct entry {
    tn_word key;
    uint64_t data;
    tn_word value;
} entry;
TN_STRUCT(entry_type, entry, key, value);

typedef struct table {
    uint64_t data;
    tn_word parent;
    entry entries[];
} table;
TN_LAYOUT(static, table_type, NULL, TN_STRUCTS_TAIL(table, entries, entry_type), parent);

static void trace_outside(void *object, tn_visitor *visitor) {
    outside_slots *outside = ((traced *)object)->outside;
    for (size_t i = 0; outside && i < outside->count; i++) tn_visit(visitor, &outside->slots[i]);
}
TN_LAYOUT(static, traced_type, NULL, TN_TRACED(traced, trace_outside));

static void trace_closure(void *object, tn_visitor *visitor) {
    closure *traced_closure = object;
    tn_visit(visitor, &traced_closure->code);
    for (size_t i = 0; i < tn_length(object); i++) tn_visit(visitor, &traced_closure->captured[i]);
}
TN_LAYOUT(static, traced_tail_type, NULL, TN_TRACED_TAIL(closure, captured, trace_closure));

/* One letter per word: 's' for a slot, 'd' for data, and anything else for neither. */
static picture draw(const char *words) {
    picture drawn = {.size = strlen(words) * TN_WORD};
    for (size_t word = 0; words[word]; word++) {
        if (words[word] == 's') drawn.slot_words[drawn.slot_count++] = (uint8_t)word;
        drawn.is_data[word] = words[word] == 'd';
    }
    return drawn;
}

static picture draw_at_random(uint64_t *random, size_t least_words, size_t most_words) {
    char words[MOST_WORDS + 1] = {0};
    size_t count = least_words + random_below(random, most_words - least_words + 1);
    for (size_t word = 0; word < count; word++) words[word] = random_below(random, 3) ? 'd' : 's';
    words[count - 1] = 's';
    return draw(words);
}

static const tn_layout *create_layout(tn_thread *t, const picture *fixed, tn_tail tail,
                                      const tn_layout *element) {
    tn_field fields[MOST_WORDS];
    for (size_t i = 0; i < fixed->slot_count; i++)
        fields[i] = (tn_field){"field", fixed->slot_words[i] * TN_WORD, 1};
    tn_layout_spec spec = {.name = "class",
                           .size = fixed->size,
                           .fields = fields,
                           .field_count = fixed->slot_count,
                           .tail = tail,
                           .element = element};
    return tn_layout_create(t, &spec);
}

const tn_layout *create_layout_like(tn_thread *t, const shape *s) {
    return create_layout(t, &s->fixed, s->tail, s->element_layout);
}

static shape build_class(tn_thread *t, picture fixed, tn_tail tail, picture element) {
    shape built = {.fixed = fixed, .element = element, .tail = tail};
    if (tail == TN_TAIL_STRUCTS)
        REQUIRE(built.element_layout = create_layout(t, &element, TN_TAIL_NONE, NULL));
    REQUIRE(built.layout = create_layout_like(t, &built));
    return built;
}

static shape describe(const tn_layout *layout, picture fixed, picture element) {
    return (shape){.layout = layout, .fixed = fixed, .element = element};
}

void build_shapes(shape shapes[SHAPE_COUNT], tn_thread *t, uint64_t seed) {
    picture none = {0}, slot = draw("s");
    shapes[SHAPE_PAIR] = describe(&pair_type, draw("ss"), none);
    shapes[SHAPE_RECORD] = describe(&record_type, draw("ddsdsss"), none);
    shapes[SHAPE_LEAF] = describe(&leaf_type, draw("ddd"), none);
    shapes[SHAPE_LEAF].fixed.size = sizeof(leaf);
    shapes[SHAPE_WIDE] = describe(
        &wide_type, draw("dsdddddddddddddddddddddddddddddddddddddddddddddddddddddddddddddsssds"),
        none);
    REQUIRE(shapes[SHAPE_WIDE].fixed.size == sizeof(wide));
    shapes[SHAPE_BYTES] = describe(&tn_bytes_layout, none, (picture){.size = 1});
    shapes[SHAPE_REFS] = describe(&tn_refs_layout, none, slot);
    shapes[SHAPE_TEXT] = describe(&text_type, draw("ds"), (picture){.size = 2});
    shapes[SHAPE_CLOSURE] = describe(&closure_type, draw("ds"), slot);
    shapes[SHAPE_TABLE] = describe(&table_type, draw("ds"), draw("sds"));
    shapes[SHAPE_TRACED] = describe(&traced_type, draw("d-"), none);
    shapes[SHAPE_TRACED_TAIL] = describe(&traced_tail_type, draw("ds"), slot);

    shapes[SHAPE_EMPTY] = build_class(t, none, TN_TAIL_NONE, none);
    shapes[SHAPE_CLASS] = build_class(t, draw_at_random(&seed, 1, 12), TN_TAIL_NONE, none);
    shapes[SHAPE_WIDE_CLASS] = build_class(t, draw_at_random(&seed, 63, 70), TN_TAIL_NONE, none);
    shapes[SHAPE_CLASS_WITH_REFS] =
        build_class(t, draw_at_random(&seed, 1, MOST_WORDS), TN_TAIL_REFS, slot);
    picture element = draw_at_random(&seed, 2, 5);
    shapes[SHAPE_CLASS_WITH_STRUCTS] =
        build_class(t, draw_at_random(&seed, 1, 4), TN_TAIL_STRUCTS, element);
    shapes[SHAPE_WEAK] = describe(NULL, draw("ss"), none);
    for (int kind = 0; kind < SHAPE_COUNT; kind++) shapes[kind].kind = kind;
}

/* Only a sample of a long tail has the pattern, which keeps checks quick. */
#define DENSE_WORDS 128
#define SPARSE_STEP 61

TN_HOT bool visit_data(const shape *s, void *object, size_t length, uint64_t stamp, uintptr_t lure,
                       bool write) {
    size_t size = shape_payload_size(s, length), words = tn_round_up(size, TN_WORD) / TN_WORD;
    size_t fixed_words = tn_round_up(s->fixed.size, TN_WORD) / TN_WORD;
    if (shape_has_slot_run(s)) words = fixed_words;
    for (size_t word = 0; word < words;
         word += word < DENSE_WORDS || word + SPARSE_STEP >= words ? 1 : SPARSE_STEP) {
        bool is_data =
            word < fixed_words
                ? s->fixed.is_data[word]
                : !s->element.slot_count ||
                      s->element.is_data[(word - fixed_words) % (s->element.size / TN_WORD)];
        if (!is_data) continue;
        uint64_t pattern = word == 1 ? lure : stamp + word;
        size_t bytes_left = size - word * TN_WORD;
        if (bytes_left < TN_WORD) pattern &= ((uint64_t)1 << 8 * bytes_left) - 1;
        if (write) ((tn_word *)object)[word] = pattern;
        if (((tn_word *)object)[word] != pattern) return false;
    }
    return true;
}

void shape_write_data(const shape *s, void *object, size_t length, uint64_t stamp, uintptr_t lure) {
    visit_data(s, object, length, stamp, lure, true);
}

bool shape_data_is_intact(const shape *s, void *object, size_t length, uint64_t stamp,
                          uintptr_t lure) {
    return visit_data(s, object, length, stamp, lure, false);
}
