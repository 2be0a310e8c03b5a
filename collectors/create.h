/* Heap creation with the hooks that tests need. */
#ifndef TN_CREATE_H
#define TN_CREATE_H

#include "runtime/heap/heap.h"

tn_heap *tn_heap_create_for_test(const tn_options *options, const tn_test_hooks *hooks,
                                 tn_error *error);

#endif
