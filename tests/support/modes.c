/* The table of modes. */
#include "tests/support/modes.h"

const test_mode test_modes[MODE_COUNT] = {
    {GENERATIONAL, "generational", "mode=generational"},
    {SEGREGATED_FIT, "marksweep", "mode=marksweep"},
    {FIRST_FIT, "first-fit", "mode=marksweep; fit=first"},
    {BEST_FIT, "best-fit", "mode=marksweep; fit=best"},
    {SEMISPACE, "semispace", "mode=semispace"},
    {REFCOUNT, "refcount", "mode=refcount"},
    {ONEPASS, "onepass", "mode=onepass"},
    {BUDDY_FIT, "buddy", "mode=marksweep; fit=buddy"},
    {FIBONACCI_FIT, "fibonacci", "mode=marksweep; fit=fibonacci"},
};
