/* Weak slots, and the ephemerons among them, written once for every kind of trace.
 *
 * A trace passes over weak slots, and lists their holder, or a remembered slot by itself. At its
 * end it goes through the list, and keeps or clears each slot. Before that, an ephemeron whose key
 * has not been reached gets a proxy, a tn_weak outside the heap that waits for the key in its
 * place. Proxies only make the work linear: the trace ends after a pass over the list that keeps
 * nothing.
 *
 * Without memory for the list, a holder's slots are strong for that trace. So are the values of
 * ephemerons, if there is none for proxies and a few passes have not been enough. Either sets
 * `kept_weak_slots`. */
#ifndef TN_WEAK_SLOTS_H
#define TN_WEAK_SLOTS_H

#include "runtime/services/weak.h"

/* Returns false if there is no memory, and the caller must take all its slots for strong. */
bool tn_list_weak_holder(tn_memory *memory, tn_bag *holders, const void *object);

/* Visits the strong slots of `object`, which is no tn_weak and will stay where it is for the rest
 * of the trace. It skips those that point into the object itself. If it has weak ones, it is added
 * to `holders`. */
void tn_each_strong_slot(tn_memory *memory, tn_bag *holders, void *object, tn_kinded_fn visit,
                         void *context);

/* The whole of scanning an object whose layout is not simple, for a trace that records no slots. */
void tn_trace_object(tn_tracer *tracer, void *object, tn_slot_fn visit, void *context);

/* When the trace has nothing else to do: keeps the values of some ephemerons whose keys it has
 * reached. Returns false if there are none. */
bool tn_weak_trace_ready(tn_tracer *tracer);
/* When the trace can reach no more: clears what refers weakly to all that it has not reached. */
void tn_weak_clear_waiting(tn_tracer *tracer);
/* When a trace is given up: forgets them instead. */
void tn_weak_abandon(tn_tracer *tracer);

#endif
