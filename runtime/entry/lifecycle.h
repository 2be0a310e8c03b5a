/* Building a heap around a collector. */
#ifndef TN_LIFECYCLE_H
#define TN_LIFECYCLE_H

#include "runtime/heap/collector.h"

/* `modes` is indexed by tn_mode. `options` and `hooks` may be NULL. */
tn_heap *tn_heap_assemble(const tn_collector *const modes[], const tn_options *options,
                          const tn_test_hooks *hooks, tn_error *error);

#endif
