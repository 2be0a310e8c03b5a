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

typedef struct mixed {
    uint64_t data;
    tn_word plain, value, more[2];
    tn_word values[];
} mixed;
TN_LAYOUT(static, mixed_type, NULL, TN_REFS_TAIL(mixed, values), TN_AS(TN_POINTER, plain), value,
          TN_AS(TN_POINTER, more));

typedef struct slice {
    uint64_t data;
    tn_word inner, value, plain, weak;
} slice;
TN_STRUCT(slice_type, slice, TN_AS(TN_INNER, inner), value, TN_AS(TN_POINTER, plain),
          TN_AS(TN_WEAK, weak));

TN_LAYOUT(static, pointers_type, NULL, TN_REFS_TAIL_AS(TN_POINTER, closure, captured), code);

typedef struct weak_fields {
    uint64_t data;
    tn_word weak, strong, weak_plain, key, value;
} weak_fields;
TN_STRUCT(weak_fields_type, weak_fields, TN_AS(TN_WEAK, weak), strong,
          TN_AS(TN_WEAK | TN_POINTER, weak_plain), TN_EPHEMERON(key, value));

TN_STRUCT(weak_entry_type, pair, TN_EPHEMERON_AS(TN_POINTER, first, 0, second));
typedef struct weak_table {
    uint64_t data;
    pair entries[];
} weak_table;
TN_LAYOUT(static, weak_table_type, NULL, TN_STRUCTS_TAIL(weak_table, entries, weak_entry_type));

static void trace_slice(void *object, tn_visitor *visitor) {
    slice *traced_slice = object;
    tn_visit_as(visitor, TN_INNER, &traced_slice->inner);
    tn_visit(visitor, &traced_slice->value);
    tn_visit_as(visitor, TN_POINTER, &traced_slice->plain);
    tn_visit_as(visitor, TN_WEAK, &traced_slice->weak);
}
TN_LAYOUT(static, traced_kinds_type, NULL, TN_TRACED(slice, trace_slice));

/* One letter per word: 'd' for data, one of these for a slot, and anything else for neither. */
static const char slot_letters[] = "spiwWkKvV";
static const uint8_t letter_kinds[] = {0,
                                       TN_POINTER,
                                       TN_INNER,
                                       TN_WEAK,
                                       TN_WEAK | TN_POINTER,
                                       TN_EPHEMERON_KEY,
                                       TN_EPHEMERON_KEY | TN_POINTER,
                                       TN_EPHEMERON_VALUE,
                                       TN_EPHEMERON_VALUE | TN_POINTER};

static picture draw(const char *words) {
    picture drawn = {.size = strlen(words) * TN_WORD};
    for (size_t word = 0; words[word]; word++) {
        const char *letter = strchr(slot_letters, words[word]);
        if (letter) {
            drawn.slot_kinds[drawn.slot_count] = letter_kinds[letter - slot_letters];
            drawn.slot_words[drawn.slot_count++] = (uint8_t)word;
        }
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

static picture draw_kinds_at_random(uint64_t *random, size_t least_words) {
    static const char *const pieces[] = {"d", "s", "p", "w", "W", "kv", "kV", "KV", "i"};
    char words[MOST_WORDS + 1] = {0};
    size_t choices = TN_COUNT_OF(pieces) - random_below(random, 2);
    for (char *end = stpcpy(words, "p"); end < words + least_words;)
        end = stpcpy(end, pieces[random_below(random, choices)]);
    return draw(words);
}

static const tn_layout *create_layout(tn_thread *t, const picture *fixed, tn_tail tail,
                                      unsigned tail_kind, const tn_layout *element) {
    tn_field fields[MOST_WORDS];
    for (size_t i = 0; i < fixed->slot_count; i++)
        fields[i] = (tn_field){"field", fixed->slot_words[i] * TN_WORD,
                               TN_SLOTS_AS(fixed->slot_kinds[i], 1)};
    tn_layout_spec spec = {.name = "class",
                           .size = fixed->size,
                           .fields = fields,
                           .field_count = fixed->slot_count,
                           .tail = tail,
                           .tail_kind = tail_kind,
                           .element = element};
    return tn_layout_create(t, &spec);
}

const tn_layout *create_layout_like(tn_thread *t, const shape *s) {
    return create_layout(t, &s->fixed, s->tail,
                         s->tail == TN_TAIL_REFS ? s->element.slot_kinds[0] : 0, s->element_layout);
}

static shape build_class(tn_thread *t, picture fixed, tn_tail tail, picture element) {
    shape built = {.fixed = fixed, .element = element, .tail = tail};
    if (tail == TN_TAIL_STRUCTS)
        REQUIRE(built.element_layout = create_layout(t, &element, TN_TAIL_NONE, 0, NULL));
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
    shapes[SHAPE_MIXED] = describe(&mixed_type, draw("dpspp"), slot);
    shapes[SHAPE_SLICE] = describe(&slice_type, draw("dispw"), none);
    shapes[SHAPE_POINTERS] = describe(&pointers_type, draw("ds"), draw("p"));
    shapes[SHAPE_WEAK_REFS] = describe(&tn_weak_refs_layout, none, draw("w"));
    shapes[SHAPE_WEAK_FIELDS] = describe(&weak_fields_type, draw("dwsWkv"), none);
    shapes[SHAPE_WEAK_TABLE] = describe(&weak_table_type, draw("d"), draw("Kv"));
    shapes[SHAPE_TRACED_KINDS] = describe(&traced_kinds_type, draw("dispw"), none);

    shapes[SHAPE_EMPTY] = build_class(t, none, TN_TAIL_NONE, none);
    shapes[SHAPE_CLASS] = build_class(t, draw_at_random(&seed, 1, 12), TN_TAIL_NONE, none);
    shapes[SHAPE_WIDE_CLASS] = build_class(t, draw_at_random(&seed, 63, 70), TN_TAIL_NONE, none);
    shapes[SHAPE_CLASS_WITH_REFS] =
        build_class(t, draw_at_random(&seed, 1, MOST_WORDS), TN_TAIL_REFS, slot);
    picture element = draw_at_random(&seed, 2, 5);
    shapes[SHAPE_CLASS_WITH_STRUCTS] =
        build_class(t, draw_at_random(&seed, 1, 4), TN_TAIL_STRUCTS, element);
    bool has_structs = random_below(&seed, 2);
    element =
        has_structs ? draw_kinds_at_random(&seed, 3) : draw(random_below(&seed, 2) ? "i" : "W");
    shapes[SHAPE_CLASS_WITH_KINDS] =
        build_class(t, draw_kinds_at_random(&seed, random_below(&seed, 2) ? 4 : 66),
                    has_structs ? TN_TAIL_STRUCTS : TN_TAIL_REFS, element);
    shapes[SHAPE_WEAK] = describe(NULL, draw("ss"), none);
    for (shape *s = shapes; s < shapes + SHAPE_COUNT; s++) {
        s->kind = (enum shape_kind)(s - shapes);
        for (size_t i = 0; i < MOST_WORDS; i++)
            s->kinds |= s->fixed.slot_kinds[i] | s->element.slot_kinds[i];
    }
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
