/* The five collectors. */
#ifndef TN_MODES_H
#define TN_MODES_H

#include "runtime/heap/collector.h"

extern const tn_collector tn_generational_collector;
extern const tn_collector tn_marksweep_collector;
extern const tn_collector tn_semispace_collector;
extern const tn_collector tn_refcount_collector;
extern const tn_collector tn_onepass_collector;

#endif
