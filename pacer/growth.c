/* The heap follows its live data up and down. */
#include "pacer/growth.h"

/* Without TENURE_GROWTH. A small heap can afford to be generous, and its collections would be too
 * frequent otherwise. */
#define GROWTH 1.9
#define SLACK (8 * TN_MIB)
/* Whatever TENURE_GROWTH says, so that collecting never takes all the time. */
#define LEAST_ALLOWANCE (512 * TN_KIB)
#define LEAST_ALLOWANCE_SHARE 16
/* One percent more of the time spent marking is as bad as this many percent more memory. */
#define MEMORY_PER_TIME 3.0
#define LEAST_BALANCED_SHARE 8
/* The peak is what a user pays for, so the heap is slower to take memory than to use what it has.
 */
#define NEW_MEMORY_SHARE 0.55
/* A budget ends this share short of the cap, so that a no-collection scope still has room. */
#define RESERVE_SHARE 8

size_t tn_growth_allowance(const tn_settings *settings, size_t live) {
    size_t allowance = settings->growth > 0 ? (size_t)((double)live * (settings->growth - 1))
                                            : (size_t)((double)live * (GROWTH - 1)) + SLACK;
    return tn_max(allowance, tn_max(LEAST_ALLOWANCE, live / LEAST_ALLOWANCE_SHARE));
}

static size_t square_root(double square) {
    double root = (double)TN_LARGEST_OBJECT;
    if (square < 1) return 0;
    while (root * root > 4 * square) root /= 2;
    for (int step = 0; step < 4; step++) root = (root + square / root) / 2;
    return (size_t)root;
}

/* Marking takes churn / allowance of the time, and the allowance is allowance / live of the memory.
 * The square root makes the weighted sum of the two least, as in MemBalancer (Kirisame, Shenoy and
 * Panchekha). */
size_t tn_balanced_allowance(const tn_settings *settings, size_t live, size_t churn) {
    size_t most = tn_growth_allowance(settings, live);
    if (settings->growth > 0) return most;
    size_t best = square_root(MEMORY_PER_TIME * (double)(live + TN_FIXED_SIZE) * (double)churn);
    return tn_clamp(best, tn_max(live / LEAST_BALANCED_SHARE, 2 * LEAST_ALLOWANCE), most);
}

size_t tn_allowance_for_new_memory(const tn_settings *settings, size_t live, size_t large) {
    if (settings->growth > 0) return SIZE_MAX;
    size_t small = tn_excess(live, large);
    return (size_t)((double)small * NEW_MEMORY_SHARE) + large / LEAST_BALANCED_SHARE / 2 +
           tn_min(small / 2 + TN_MIB, SLACK);
}

size_t tn_growth_headroom(const tn_settings *settings, size_t allowance, size_t live, size_t used) {
    /* Gaps come out of the allowance, but cannot take it all: collecting might not close them. */
    size_t headroom = tn_max(tn_excess(allowance, tn_excess(used, live)), allowance / 3);
    return tn_max(headroom, tn_excess(settings->heap_min, used));
}

size_t tn_reserve_for_scopes(size_t room) { return room / RESERVE_SHARE; }

size_t tn_budget_for_sweeping(const tn_settings *settings, size_t live, size_t capacity) {
    size_t room = tn_excess(capacity, live);
    return tn_min(tn_growth_headroom(settings, tn_growth_allowance(settings, live), live, live),
                  tn_max(room - tn_reserve_for_scopes(room), TN_REGION_SIZE));
}

/* The next to-space needs room for the survivors and for all that is allocated meanwhile. When even
 * that is gone, what cannot be copied stays, and allocation goes on in small steps, also in the
 * `holes` around that. */
size_t tn_budget_for_copying(const tn_settings *settings, size_t live, size_t movable, size_t room,
                             size_t holes) {
    /* The minimum size is that of both halves. */
    size_t wanted =
        tn_max(tn_growth_allowance(settings, live), tn_excess(settings->heap_min / 2, live));
    size_t step = room / RESERVE_SHARE + holes - tn_reserve_for_scopes(holes) + TN_REGION_SIZE / 4;
    return tn_min(wanted, tn_max(tn_excess(room, movable) / 2, step));
}

/* Near half of the capacity, the next copy would run out again. */
bool tn_is_worth_regaining(size_t live, size_t capacity, bool is_needed) {
    return live <= capacity / (is_needed ? 2 : 3);
}

size_t tn_budget_for_counting(const tn_settings *settings, size_t busy_cores, size_t roots) {
    return settings->nursery ? settings->nursery
                             : tn_max(TN_COUNTING_INTERVAL * busy_cores, roots * TN_BYTES_PER_ROOT);
}

size_t tn_budget_for_backup(const tn_settings *settings, size_t used, size_t room) {
    return tn_min(tn_growth_headroom(settings, tn_growth_allowance(settings, used), used, used),
                  tn_max(room / 2, TN_REGION_SIZE));
}
