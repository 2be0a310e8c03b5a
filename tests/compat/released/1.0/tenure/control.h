/* Control over when the collector runs and what it may move. */
#ifndef TENURE_CONTROL_H
#define TENURE_CONTROL_H

#include "base.h"

/** How much `tn_collect` does. */
typedef enum tn_collection {
    TN_MINOR, /* the cheapest collection that the mode has */
    TN_FULL   /* frees everything unreachable, compacts, and returns spare memory to the OS */
} tn_collection;

/** Collects, and is complete on return. Returns false, having done nothing, while any thread is in
 * a no-collection scope. */
TN_API_ bool tn_collect(tn_thread *t, tn_collection kind);

/** Says that the program expects to be idle for `nanoseconds`. The collector uses about that long
 * at most to do work early and to return memory. Returns true if more is left. May collect. */
TN_API_ bool tn_idle(tn_thread *t, uint64_t nanoseconds);

/** Starts a scope in which no thread collects, so nothing moves or is freed. The heap grows
 * instead, and allocation fails at its cap. Scopes nest. Never collects. */
TN_API_ void tn_no_collect_begin(tn_thread *t);

/** Ends the scope. Never collects. */
TN_API_ void tn_no_collect_end(tn_thread *t);

/** Keeps `object` alive and at its address until a matching `tn_unpin`, from any thread. Pins are
 * counted. Never collects. Returns false when memory runs out. */
TN_API_ bool tn_pin(tn_thread *t, void *object);

/** Undoes one `tn_pin`. Never collects. */
TN_API_ void tn_unpin(tn_thread *t, void *object);

/** A well-mixed hash of the object's identity, which stays the same when it moves. A hashed object
 * grows by 8 bytes at its next move. Never collects and never fails. */
TN_API_ uint64_t tn_identity_hash(tn_thread *t, void *object);

/** Declares that objects now own `change` more bytes outside the heap, or fewer if it is negative.
 * Growth brings the next collection closer, but does not count against the cap. Never collects. */
TN_API_ void tn_external_memory(tn_thread *t, ptrdiff_t change);

#endif
