/* Puts a plan together, and adds what depends on both generations or on neither. */
#include "pacer/pacer.h"

#include "pacer/growth.h"
#include "runtime/memory/packets.h"

/* A smaller heap's pages and tables stay in the caches, whatever the order of marking. */
#define SORTING_FROM (32 * TN_MIB)
#define FEWEST_SORTED 8192
/* A batch, or an exempt object, is done in one piece. This keeps it to a sixth of a pause target.
 */
#define TARGET_NS_PER_SLOT 24
#define NS_PER_RECORD 30
/* The barrier asks for a pause when its records weigh as much as the nursery, or as this. */
#define LEAST_RECORDED_WORK (2 * TN_MIB)
#define RECORDS_SHARE_OF_CAP 64
/* These take about as long as waking the workers. */
#define ROOTS_ALONE 16384
/* Each share of a compaction leaves one region part filled. */
#define REGIONS_PER_SHARE 48

static size_t slots_in_one_piece(const tn_settings *settings) {
    return settings->pause_target_ns ? settings->pause_target_ns / TARGET_NS_PER_SLOT : SIZE_MAX;
}

static tn_sorting sorting_for(const tn_situation *now) {
    size_t batch =
        now->used < SORTING_FROM ? 0 : tn_min(slots_in_one_piece(now->settings), TN_MOST_SORTED);
    return (tn_sorting){.batch = batch, .fewest = FEWEST_SORTED, .only_scattered = true};
}

/* Full and idle pauses return memory at once, and others only what has long gone unused. */
static void plan_release(const tn_situation *now, size_t needed, tn_plan *plan) {
    if (now->goal == TN_GOAL_FULL || now->goal == TN_GOAL_IDLE) {
        plan->release = TN_RELEASE_NOW;
        needed = tn_min(needed, TN_KEPT_WHEN_IDLE) + now->request;
    } else if (now->now_ns >= now->trimmed_ns + TN_UNUSED_NS) {
        plan->release = TN_RELEASE_UNUSED;
    }
    plan->kept_free = tn_max(needed, tn_excess(now->settings->heap_min, now->used));
}

static void plan_barrier(const tn_situation *now, tn_plan *plan) {
    uint64_t target = now->settings->pause_target_ns;
    size_t records = tn_max(plan->budget, LEAST_RECORDED_WORK) / tn_work_to_scan(1);
    if (target) records = tn_min(records, target / NS_PER_RECORD);
    /* Each thread has a few packets that are part filled. */
    plan->soft_records = tn_min(records, now->cap / RECORDS_SHARE_OF_CAP / TN_WORD) +
                         4 * now->threads * TN_PACKET_CAPACITY;
    /* A loop of stores may reach no safepoint for a long time. */
    plan->hard_records = 4 * plan->soft_records + now->used / 4 / TN_WORD;
    /* malloc would give their pages back after each pause, and fault them in again. */
    if (now->goal < TN_GOAL_IDLE)
        plan->spare_records =
            tn_min(plan->hard_records, now->room / RECORDS_SHARE_OF_CAP / TN_WORD);
    plan->largest_exempt = slots_in_one_piece(now->settings);

    /* The log must not grow faster than it is marked. If it has outgrown all bounds, slowing the
     * mutators at their safepoints has not helped, and only one pause can end the marking. */
    bool outrun = now->log_was_lost || now->log_backlog > plan->hard_records;
    if (outrun || now->log_backlog > 4 * plan->soft_records) plan->mark_until = SIZE_MAX;
    if (outrun && now->stage == TN_MARKING) plan->deadline_ns = TN_NO_DEADLINE;
}

tn_plan tn_pace(const tn_pacer *pacer, const tn_situation *now) {
    tn_plan plan = {.sorting = sorting_for(now),
                    .roots_alone = ROOTS_ALONE,
                    .regions_per_share = REGIONS_PER_SHARE};
    tn_young_plan(&pacer->young, now, pacer->old.live, &plan);
    tn_old_plan(&pacer->old, now, &plan);
    plan_barrier(now, &plan);
    if (now->uses_scopes) plan.scope_reserve = tn_reserve_for_scopes(now->room);
    size_t needed = tn_excess(pacer->old.limit, now->old_size + now->holes) + plan.budget;
    if (now->goal == TN_GOAL_PROGRESS) plan.prefault = tn_min(needed, TN_PREFAULT_AHEAD);
    plan_release(now, needed, &plan);
    return plan;
}

tn_plan tn_pace_whole_heap(const tn_situation *now, size_t needed) {
    tn_plan plan = {.sorting = sorting_for(now), .deadline_ns = tn_pause_deadline(now)};
    plan_release(now, needed, &plan);
    return plan;
}

tn_pacer tn_pacer_start(const tn_situation *now) {
    tn_young_pacer young = tn_young_start();
    return (tn_pacer){young, tn_old_start(now, tn_young_usual(&young, now->settings))};
}

void tn_learn_from_minor(tn_pacer *pacer, const tn_situation *before, const tn_plan *plan,
                         const tn_minor_report *report) {
    tn_young_learn(&pacer->young, before, pacer->old.live, plan, report);
    tn_old_learn_minor(&pacer->old, before, report);
}

void tn_learn_from_marking_start(tn_pacer *pacer, const tn_situation *now) {
    tn_old_learn_start(&pacer->old, now);
}

void tn_learn_from_major(tn_pacer *pacer, const tn_situation *now, const tn_major_report *report) {
    tn_young_learn_lifetimes(&pacer->young, now->settings, report->live,
                             tn_old_time_share(&pacer->old, now), &report->lifetimes);
    tn_old_learn_major(&pacer->old, now, report, tn_young_usual(&pacer->young, now->settings));
}
