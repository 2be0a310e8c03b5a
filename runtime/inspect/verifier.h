/* Checks a heap, for TENURE_VERIFY and tn_verify. The world must be stopped. */
#ifndef TN_VERIFIER_H
#define TN_VERIFIER_H

#include "runtime/inspect/shadow.h"

/* Starts zeroed. */
typedef struct tn_verifier {
    tn_graph present;
    tn_graph recorded; /* as the last collection left it; the shadow's index */
    tn_shadow shadow;
    tn_hash_map sound_layouts;
    bool has_warned;
} tn_verifier;

typedef enum tn_verdict { TN_SOUND, TN_FAULTY, TN_UNCHECKED /* memory ran out */ } tn_verdict;

/* Checks headers, barriers, references and the collector's invariants, in that order: an earlier
 * kind of fault is often the cause of a later one. */
tn_verdict tn_verifier_check(tn_verifier *verifier, tn_heap *heap, tn_error *error);
/* The same after a collection, where it starts a new shadow in place of comparing the old one. */
tn_verdict tn_verifier_check_and_record(tn_verifier *verifier, tn_heap *heap, tn_error *error);
/* Checks headers and barriers alone. By a heap's end, the program may have freed the memory of its
 * roots and of its traced objects' slots. */
tn_verdict tn_verifier_check_at_end(tn_verifier *verifier, tn_heap *heap, tn_error *error);
void tn_verifier_free(tn_verifier *verifier);

#endif
