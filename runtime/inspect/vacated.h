/* Explains uses of memory that TENURE_STRESS has vacated. Quarantined regions are inaccessible, but
 * keep their contents, so they still say what was there. */
#ifndef TN_VACATED_H
#define TN_VACATED_H

#include "runtime/heap/heap.h"
#include "runtime/settings/phrase.h"

typedef struct tn_former {
    uintptr_t object;
    const tn_layout *layout;
    tn_phrase name;
} tn_former;

/* Finds the object that occupied `address`, if that is in quarantine. It takes no lock. */
bool tn_find_former(tn_heap *heap, uintptr_t address, tn_former *former);

/* From the first call until as many of the second, a fault in any heap's quarantine is reported and
 * aborts. They take the process's lock. */
void tn_watch_vacated(void);
void tn_unwatch_vacated(void);

#endif
