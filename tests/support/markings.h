/* Catches the generational mode in the midst of a marking, going by its events. */
#ifndef TEST_MARKINGS_H
#define TEST_MARKINGS_H

#include "tests/support/harness.h"

/* As open_heap, with a schedule that follows `seed` and cuts markings into slices. */
tn_thread *open_sliced_heap(fixture *f, uint64_t seed, const char *settings);

bool is_marking(void);
/* Collects until a pause leaves a marking unfinished. In the other modes it does nothing. */
void begin_marking(fixture *f);
/* Collects until no marking is under way. */
void finish_marking(fixture *f);

#endif
