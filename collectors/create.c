/* The table that picks a collector. */
#include "collectors/create.h"
#include "collectors/modes.h"
#include "runtime/entry/lifecycle.h"

static const tn_collector *const modes[] = {
    [TN_MODE_GENERATIONAL] = &tn_generational_collector,
    [TN_MODE_MARKSWEEP] = &tn_marksweep_collector,
    [TN_MODE_SEMISPACE] = &tn_semispace_collector,
    [TN_MODE_REFCOUNT] = &tn_refcount_collector,
    [TN_MODE_ONEPASS] = &tn_onepass_collector,
};

tn_heap *tn_heap_create(const tn_options *options, tn_error *error) {
    return tn_heap_assemble(modes, options, NULL, error);
}

tn_heap *tn_heap_create_for_test(const tn_options *options, const tn_test_hooks *hooks,
                                 tn_error *error) {
    return tn_heap_assemble(modes, options, hooks, error);
}
