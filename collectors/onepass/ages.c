/* The list of runs, in one array. */
#include "collectors/onepass/ages.h"
#include "runtime/memory/side.h"
#include <string.h>

#define LEAST_CAPACITY 256

static bool resize(tn_memory *memory, tn_ages *ages, size_t capacity) {
    uintptr_t *runs = tn_side_alloc_optional(memory, capacity * sizeof *runs);
    if (!runs) return false;
    if (ages->count) memcpy(runs, ages->runs, ages->count * sizeof *runs);
    tn_ages_destroy(memory, ages);
    ages->runs = runs;
    ages->capacity = capacity;
    return true;
}

void tn_ages_add(tn_memory *memory, tn_ages *ages, uintptr_t start, uintptr_t end) {
    if (ages->count > ages->entered && start % TN_REGION_SIZE) {
        uintptr_t *newest = &ages->runs[ages->count - 1];
        tn_hole run = tn_stretch_bounds(*newest);
        if (run.end == start) {
            *newest = tn_stretch(run.cursor, end);
            return;
        }
    }
    if (ages->count < ages->capacity ||
        resize(memory, ages, tn_max(2 * ages->capacity, LEAST_CAPACITY)))
        ages->runs[ages->count++] = tn_stretch(start, end);
    else
        tn_region_enter_run(memory, start, end);
}

bool tn_ages_enter_new(tn_memory *memory, tn_ages *ages, tn_object_fn visit, void *context) {
    for (; ages->entered < ages->count; ages->entered++) {
        tn_hole run = tn_stretch_bounds(ages->runs[ages->entered]);
        for (void *object; run.cursor < run.end; run.cursor = tn_object_end(object)) {
            object = tn_object_from(run.cursor);
            size_t bit = tn_bit_of(memory, object);
            if (visit && !tn_bit_test(memory->starts, bit) && !visit(context, object)) return false;
            tn_bit_set(memory->starts, bit);
        }
    }
    return true;
}

void tn_ages_drop_dead(tn_memory *memory, tn_ages *ages) {
    size_t listed = ages->count, kept = 0;
    for (size_t i = 0; i < listed; i++) {
        ages->runs[kept] = ages->runs[i];
        kept += !(ages->runs[i] & TN_RUN_DEAD);
    }
    ages->count = ages->entered = kept;
    /* The list is likely to grow as long again before the next collection. */
    size_t enough = tn_max(2 * listed, LEAST_CAPACITY);
    if (ages->capacity > 2 * enough) resize(memory, ages, enough);
}

void tn_ages_destroy(tn_memory *memory, tn_ages *ages) {
    tn_side_free(memory, ages->runs, ages->capacity * sizeof *ages->runs);
}
