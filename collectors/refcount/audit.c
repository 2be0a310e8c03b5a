/* Checks that no count is lower than the references to its object, and that an object with a count
 * of zero is in the table. The check takes each reference off its count, then puts it back. */
#include "collectors/refcount/audit.h"
#include "collectors/refcount/counts.h"
#include "collectors/refcount/tallies.h"
#include "runtime/heap/handles.h"
#include "runtime/services/finalizers.h"

typedef struct audit {
    tn_refcount *counts;
    tn_slot_fn visit;
    size_t taken;
    void *holder;
    void *fault, *fault_holder; /* the first object whose count ran out */
} audit;

static tn_word *header_unless_stuck(const audit *self, const tn_word *slot) {
    void *object = tn_counted_object(self->counts, *slot);
    return object && tn_count_in(*tn_header_of(object)) != TN_COUNT_STUCK ? tn_header_of(object)
                                                                          : NULL;
}

static void take(void *context, tn_word *slot) {
    audit *self = context;
    tn_word *header = self->fault ? NULL : header_unless_stuck(self, slot);
    if (header && tn_count_in(*header)) {
        *header -= TN_COUNT_ONE;
        self->taken++;
    } else if (header) {
        self->fault = header + 1;
        self->fault_holder = self->holder;
    }
}

static void put_back(void *context, tn_word *slot) {
    audit *self = context;
    tn_word *header = self->taken ? header_unless_stuck(self, slot) : NULL;
    if (!header) return;
    *header += TN_COUNT_ONE;
    self->taken--;
}

static bool visit_if_watched(void *context, void *object) {
    audit *self = context;
    self->holder = object;
    if (!(*tn_header_of(object) & TN_WATCHED)) return true;
    if (tn_tally_is_outdated(object))
        tn_each_counted_slot(self->counts, object, self->visit, self);
    else
        tn_each_slot(&self->counts->heap->memory, object, self->visit, self);
    return true;
}

static void each_reference(audit *self, tn_slot_fn visit) {
    tn_heap *heap = self->counts->heap;
    self->visit = visit;
    self->holder = NULL;
    tn_each_handle(heap, visit, self);
    tn_each_unqueued_finalizer(heap, visit, self);
    tn_each_queued_finalizer(heap, TN_WHOLE_HEAP, visit, self);
    tn_map_each_object(&self->counts->map, visit_if_watched, self);
}

static bool is_counted_or_in_table(void *error, void *object) {
    uintptr_t header = *tn_header_of(object);
    return tn_count_in(header) || header & TN_IN_ZCT ||
           tn_fail(error, "the %s %p has a count of zero, but is not in the zero-count table",
                   tn_header_layout(header)->name, object);
}

bool tn_counts_audit(tn_heap *heap, tn_error *error) {
    audit self = {.counts = heap->state};
    each_reference(&self, take);
    each_reference(&self, put_back);
    if (!self.fault) return tn_map_each_object(&self.counts->map, is_counted_or_in_table, error);
    return tn_fail(error,
                   "the %s %p has more references than its count, one of them in the %s %p: a "
                   "store skipped the write barrier",
                   tn_layout_of(self.fault)->name, self.fault,
                   self.fault_holder ? tn_layout_of(self.fault_holder)->name : "handle",
                   self.fault_holder);
}
