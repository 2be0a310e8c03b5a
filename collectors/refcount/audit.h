/* The checker of the reference counts. */
#ifndef TN_AUDIT_H
#define TN_AUDIT_H

#include "runtime/heap/heap.h"

bool tn_counts_audit(tn_heap *heap, tn_error *error);

#endif
