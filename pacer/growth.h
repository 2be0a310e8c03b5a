/* How large a heap should be for its live data, in every mode. Sizes are in bytes. */
#ifndef TN_GROWTH_H
#define TN_GROWTH_H

#include "pacer/plan.h"

/* How much a heap may hold beyond its `live` bytes, by TENURE_GROWTH alone. */
size_t tn_growth_allowance(const tn_settings *settings, size_t live);
/* The same for a heap that promotes `churn` bytes in the time that it takes to mark it. */
size_t tn_balanced_allowance(const tn_settings *settings, size_t live, size_t churn);
/* A bound on that for memory which is not resident yet. `large` is the part of `live` in large
 * objects, which is quickly marked and leaves no gaps. */
size_t tn_allowance_for_new_memory(const tn_settings *settings, size_t live, size_t large);
/* How much may be allocated before the next major collection, when the last one found `live` bytes
 * in `used`. It ignores the cap. */
size_t tn_growth_headroom(const tn_settings *settings, size_t allowance, size_t live, size_t used);

/* How much of the `room` under the cap is best left unused until the next collection. */
size_t tn_reserve_for_scopes(size_t room);
/* The allocation between two collections that sweep, in a heap that can hold `capacity`. */
size_t tn_budget_for_sweeping(const tn_settings *settings, size_t live, size_t capacity);
/* The same for two that copy the `movable` part of what is live, with `room` left under the cap. */
size_t tn_budget_for_copying(const tn_settings *settings, size_t live, size_t movable, size_t room,
                             size_t holes);
/* Whether a copy that ran out of room should slide the heap together. It `is_needed` if an
 * allocation has failed, or the program has asked. */
bool tn_is_worth_regaining(size_t live, size_t capacity, bool is_needed);
/* The allocation between two reconciliations of reference counts, each of which scans `roots`
 * slots. */
size_t tn_budget_for_counting(const tn_settings *settings, size_t busy_cores, size_t roots);
/* The growth between two backup traces. */
size_t tn_budget_for_backup(const tn_settings *settings, size_t used, size_t room);

/* What a process takes whatever its heap holds, and so need not be much stingier than. */
#define TN_FIXED_SIZE (4 * TN_MIB)
/* Short, so that freed blocks are reused from the cache. */
#define TN_COUNTING_INTERVAL (512 * TN_KIB)
/* Allocation between two scans of a root, which keeps those a small share of the work. */
#define TN_BYTES_PER_ROOT 64

#endif
