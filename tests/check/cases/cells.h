/* What the cases share. A comment `expect: RULE` marks each line that must have a finding. */
#include <tenure.h>

typedef struct cell {
    struct cell *next, *other;
    long value;
} cell;
TN_STRUCT(cell_type, cell, next, other);

static inline cell *make(tn_thread *t) { return tn_new(t, &cell_type); }
