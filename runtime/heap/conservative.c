/* Conservative scanning. Only stacks are ambiguous; the heap stays precise. */
#include "runtime/heap/conservative.h"
#include "runtime/heap/collector.h"
#include "runtime/heap/roots.h"
#include "runtime/memory/side.h"
#include "runtime/os/sanitizers.h"

#define MOST_SAVED_WORDS (64 * TN_KIB / TN_WORD)

tn_c_stack *tn_c_stack_new(tn_memory *memory, uintptr_t top) {
    tn_c_stack *stack = tn_side_alloc(memory, sizeof *stack);
    if (!stack) return NULL;
    stack->top = tn_round_down(top, TN_WORD);
    stack->saved = stack->few;
    stack->saved_capacity = TN_SAVED_WORDS;
    return stack;
}

static void free_copy(tn_memory *memory, tn_c_stack *stack) {
    if (stack->saved != stack->few)
        tn_side_free(memory, stack->saved, stack->saved_capacity * TN_WORD);
}

void tn_c_stack_free(tn_memory *memory, tn_c_stack *stack) {
    if (stack) free_copy(memory, stack);
    tn_side_free(memory, stack, sizeof *stack);
}

/* The sanitizers intercept memcpy, and would object to reading other frames. */
typedef uintptr_t word_pair __attribute__((vector_size(16), aligned(8), may_alias));

/* A frame of its own puts the caller's saved registers above the address that it records. */
TN_NOINLINE TN_UNSANITIZED static void copy_innermost_words(tn_c_stack *stack, size_t most) {
    const volatile word_pair *pairs = __builtin_frame_address(0);
    stack->pointer = (uintptr_t)pairs;
    stack->saved_count =
        tn_round_down(tn_min(most, tn_excess(stack->top, stack->pointer) / TN_WORD), 2);
    word_pair *copy = (word_pair *)stack->saved;
    for (size_t i = 0, count = stack->saved_count / 2; i < count; i++) copy[i] = pairs[i];
}

TN_NOINLINE static void capture(tn_c_stack *stack, size_t most) {
    /* Saves in this frame every register that a call must preserve, AArch64's d8 to d15 included.
     * The others hold nothing across a call. */
    __builtin_unwind_init();
    copy_innermost_words(stack, most);
    stack->fake_stack = tn_sanitizer_fake_stack();
}

void tn_c_stack_capture(tn_c_stack *stack) {
    if (stack) capture(stack, TN_SAVED_WORDS);
}

void tn_c_stack_capture_with_callers(tn_memory *memory, tn_c_stack *stack) {
    if (!stack) return;
    size_t depth = tn_excess(stack->top, (uintptr_t)__builtin_frame_address(0)) / TN_WORD;
    size_t wanted =
        tn_min(tn_round_up(depth + TN_SAVED_WORDS / 2, TN_SAVED_WORDS), MOST_SAVED_WORDS);
    uintptr_t *larger =
        wanted > stack->saved_capacity ? tn_side_alloc_lasting(memory, wanted * TN_WORD) : NULL;
    if (larger) {
        free_copy(memory, stack);
        stack->saved = larger;
        stack->saved_capacity = wanted;
    }
    capture(stack, stack->saved_capacity);
}

typedef struct scan {
    tn_heap *heap;
    unsigned wanted;
    tn_found_fn found;
    void *context;
    size_t words;
    bool has_movable; /* the present stack refers to what a minor collection may move */
} scan;

/* Reports and returns the object at `address`, if there is one. */
static void *try_address(scan *self, uintptr_t address) {
    const tn_memory *memory = &self->heap->memory;
    if (tn_memory_contains(memory, address)) {
        const tn_region *region = tn_region_around(memory, address);
        unsigned flags = region ? tn_region_flags(memory, region) : 0;
        self->has_movable |= flags & TN_CANDIDATE;
        if (!region || (self->wanted && !(flags & self->wanted))) return NULL;
    }
    void *object = self->heap->collector->find_object(self->heap, address);
    if (object) self->found(self->context, object);
    self->has_movable |= object != NULL;
    return object;
}

static void try_word(scan *self, uintptr_t word) {
    const tn_encoding *encoding = &self->heap->memory.encoding;
    /* Keep the low bits: a low tag makes an interior pointer, or one past an empty object. */
    uintptr_t address = word & (encoding->rule.address_mask | (TN_WORD - 1));
    void *object = try_address(self, address);
    /* A compiler may keep only a pointer to the end of the object before. */
    if (!object || address < (uintptr_t)object)
        try_address(self, tn_round_down(address, TN_WORD) - 1);
}

/* The thread that owns a stack may be writing to it from a blocking region, but not references. */
TN_UNSANITIZED static uintptr_t read_word(const scan *self, const tn_word *place) {
    uintptr_t word = *(const volatile tn_word *)place;
    return self->heap->memory.sanitized ? tn_sanitizer_trust(word) : word;
}

static void scan_word(scan *self, void *fake_stack, uintptr_t word) {
    self->words++;
    try_word(self, word);
    void *begin, *end;
    if (!tn_sanitizer_fake_frame(fake_stack, word, &begin, &end)) return;
    for (const tn_word *local = begin; local < (const tn_word *)end; local++)
        try_word(self, read_word(self, local));
}

/* Since the copy was made, another thread or coroutine may have put a result into those frames.
 * Only the stopper's copy is sure to be current, and the collector now runs where it came from. */
static void scan_stack(scan *self, const tn_c_stack *stack, bool is_stoppers) {
    const tn_word *place = (tn_word *)stack->pointer;
    for (size_t i = 0; i < stack->saved_count; i++, place++) {
        uintptr_t copy = read_word(self, &stack->saved[i]);
        uintptr_t present = is_stoppers ? copy : read_word(self, place);
        scan_word(self, stack->fake_stack, copy);
        if (present != copy) scan_word(self, stack->fake_stack, present);
    }
    for (; place < (const tn_word *)stack->top; place++)
        scan_word(self, stack->fake_stack, read_word(self, place));
}

static size_t scan_stacks(scan self, bool only_changed) {
    tn_heap *heap = self.heap;
    if (!heap->options.conservative_stacks) return 0;
    tn_sanitizer_report_errors(false);
    TN_FOR_EACH_GROUP (group, &heap->root_stacks) {
        const tn_root_stack *roots = tn_stack_of(group);
        if (only_changed && group->is_settled) break;
        self.has_movable = false;
        if (roots->c_stack && roots->c_stack->pointer)
            scan_stack(&self, roots->c_stack, roots->user && roots->user == heap->world.stopper);
        if (only_changed && self.has_movable) group->has_movable = true;
    }
    tn_sanitizer_report_errors(true);
    return self.words;
}

size_t tn_each_ambiguous_root(tn_heap *heap, unsigned wanted, tn_found_fn found, void *context) {
    return scan_stacks((scan){heap, wanted, found, context, 0, false}, false);
}

size_t tn_each_changed_ambiguous_root(tn_heap *heap, tn_found_fn found, void *context) {
    return scan_stacks((scan){heap, TN_CONDEMNED, found, context, 0, false}, true);
}
