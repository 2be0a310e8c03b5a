/* Ephemerons, written once for every kind of trace.
 *
 * An ephemeron whose key has not been reached is undecided. When a trace has nothing else to do, it
 * passes over those, in either direction by turns, which settles tables and chains that are in
 * order. What a few passes leave waits in a hash table, and its keys get TN_AWAITED. A tracer that
 * reaches such a key says so, which readies just the ephemerons that wait for it. The work is
 * therefore linear in any order. All lists are chained through the ephemerons themselves, so
 * running out of memory only slows it. */
#ifndef TN_WEAK_H
#define TN_WEAK_H

#include "runtime/heap/heap.h"
#include "runtime/memory/packets.h"

/* Its layout has TN_LAYOUT_WEAK. */
struct tn_weak {
    tn_word key;
    tn_word value;
    tn_weak *next; /* on one of a trace's lists */
};

/* A trace in progress, as the weak references and finalizers see it. */
typedef struct tn_tracer {
    tn_heap *heap;
    /* Whether what `slot` holds survives, as far as is known. Immediates do. */
    bool (*survives)(struct tn_tracer *tracer, const tn_word *slot);
    /* Makes it survive, and updates the slot. `holder` is NULL outside the heap. */
    void (*keep)(struct tn_tracer *tracer, void *holder, tn_word *slot);
    /* Optional, for a trace that records slots: the same for one that has a kind. Here `holder` is
     * NULL for a slot that was listed by itself. */
    void (*keep_as)(struct tn_tracer *tracer, void *holder, tn_word *slot, unsigned kind);
    /* Optional: hears of a reference that is about to be cleared from `holder`. */
    void (*drop)(struct tn_tracer *tracer, void *holder, uintptr_t value);

    /* Set while the trace follows only what finalizers will be given: whether `value` is one of
     * their objects. It survives, but weak references to it must not. */
    bool (*is_doomed)(const struct tn_tracer *tracer, uintptr_t value);
    unsigned doomed_scope;

    tn_weak *undecided;
    tn_weak *passing; /* what the present pass has yet to look at */
    unsigned passes;
    tn_weak **waiting, *only_bucket; /* `waiting` is NULL until the passes are over */
    size_t bucket_count, waiting_count;
    tn_weak *ready;
    tn_weak *valueless; /* nothing depends on their keys, so they are just judged at the end */

    /* See weak_slots.h. */
    tn_bag new_holders, holders, proxies;
    bool lacks_proxies;
    unsigned passes_without_proxies;
} tn_tracer;

/* Takes the place of scanning the slots of a surviving ephemeron. */
void tn_weak_scan(tn_tracer *tracer, tn_weak *weak);
/* Leaves the decision about one, which a trace has reached, for later. */
static inline void tn_weak_put_off(tn_weak **list, tn_weak *weak) {
    weak->next = *list;
    *list = weak;
}
/* The trace has reached `key`, which had TN_AWAITED. The tracer clears that flag. */
void tn_weak_key_reached(tn_tracer *tracer, void *key);
/* These three are the part of tn_weak objects in their namesakes in weak_slots.h. */
bool tn_weak_cells_trace_ready(tn_tracer *tracer);
void tn_weak_cells_clear_waiting(tn_tracer *tracer);
void tn_weak_cells_abandon(tn_tracer *tracer);

#endif
