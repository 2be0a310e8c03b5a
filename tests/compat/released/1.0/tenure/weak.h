/* Weak references, ephemerons and finalizers. */
#ifndef TENURE_WEAK_H
#define TENURE_WEAK_H

#include "layout.h"

/** A heap object, rooted and stored like any other, that refers to a key without keeping it alive.
 * It may also hold a value, which stays alive only as long as the key does (an ephemeron). Once
 * the key is unreachable, a collection clears both, before any finalizer of the key can run. Keys
 * and values are a slot's bits, tagged if references are; an immediate key is never cleared. */
typedef struct tn_weak tn_weak;

/** The layout of `tn_weak` objects. Its `data` is NULL. */
TN_API_ const tn_layout tn_weak_layout;

/** Makes a weak reference to `key`, or an ephemeron if `value` is not NULL. May collect, and roots
 * its arguments meanwhile. Returns NULL when memory runs out. */
TN_API_ tn_weak *tn_new_weak(tn_thread *t, void *key, void *value);

/** The key, or NULL once it has been cleared. Never collects. */
TN_API_ void *tn_weak_key(tn_thread *t, const tn_weak *weak);

/** The value, or NULL once it has been cleared. Never collects. */
TN_API_ void *tn_weak_value(tn_thread *t, const tn_weak *weak);

/** Replaces the value, unless the key is NULL or has been cleared. Never collects. */
TN_API_ void tn_weak_set_value(tn_thread *t, tn_weak *weak, void *value);

/** Receives an object that was found unreachable, with all that it refers to intact. It may
 * allocate (root `object` first), store the object to resurrect it, and set finalizers. If it
 * leaves by `longjmp`, `tn_roots_unwind` lets the others run later. */
typedef void (*tn_finalizer_fn)(tn_thread *t, void *object, void *data);

/** Arranges one call of `finalizer` after `object` becomes unreachable, replacing any call already
 * arranged. Objects that die together are finalized in no particular order, cycles included. Never
 * collects. Returns false when memory runs out, or when finalizers have kept setting new ones for
 * 16 rounds of `tn_heap_destroy`. */
TN_API_ bool tn_finalizer_set(tn_thread *t, void *object, tn_finalizer_fn finalizer, void *data);

/** Cancels the call, even if it is queued. Returns whether there was one. Never collects. */
TN_API_ bool tn_finalizer_cancel(tn_thread *t, void *object);

/** Runs queued finalizers on this thread until none is left, and returns how many ran. Finalizers
 * run only here and in `tn_heap_destroy`. Inside a finalizer it does nothing. May collect. */
TN_API_ size_t tn_run_finalizers(tn_thread *t);

/** As `tn_run_finalizers`, but runs one at most. Returns whether it did. */
TN_API_ bool tn_run_one_finalizer(tn_thread *t);

#endif
