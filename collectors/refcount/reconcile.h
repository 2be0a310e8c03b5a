/* The work of an ordinary pause in refcount mode. */
#ifndef TN_RECONCILE_H
#define TN_RECONCILE_H

#include "collectors/refcount/counts.h"

/* Counts the slots of the new objects that have survived, then frees all that has a count of zero
 * and no root. It neither traces nor recurses. */
void tn_counts_reconcile(tn_refcount *counts, tn_pause *pause);

/* Renews the tallies that are outdated, when there are no new objects. */
void tn_counts_recount(tn_refcount *counts);

#endif
