/* Counts a heap's objects by type. It reads only headers: at a heap's end, roots and the memory
 * that objects own may be gone. */
#ifndef TN_CENSUS_H
#define TN_CENSUS_H

#include "runtime/heap/heap.h"
#include "runtime/inspect/text.h"

#define TN_CENSUS_ROWS 8

typedef struct tn_tally {
    const tn_layout *layout;
    size_t objects, bytes;
} tn_tally;

typedef struct tn_type_census {
    tn_tally total;
    tn_tally largest[TN_CENSUS_ROWS]; /* in descending order; unused rows have no layout */
    tn_phrase names[TN_CENSUS_ROWS]; /* copies, since a layout may be freed before they are shown */
} tn_type_census;

/* The world must be stopped. The census is empty if memory runs out. */
tn_type_census tn_type_census_take(tn_heap *heap);
/* Adds nothing for an empty census. */
void tn_type_census_describe(const tn_type_census *census, const char *moment, tn_text *text);

#endif
