/* A cycle should end as the old generation reaches its limit, so it starts one runway before that.
 * Workers get the marking to themselves for as long as they seem to be in time. What is left to
 * pauses is done in slices that follow the allocation, so that it keeps up and no pause is long. */
#include "pacer/old.h"

#include "pacer/growth.h"

/* A smaller heap is marked in about the time that a pause may take anyway. */
#define WORKERS_FROM (4 * TN_MIB)
/* A cycle this short is done in a pause, which spares the memory that would fill beside it. */
#define BRIEF_CYCLE_NS (TN_MILLISECOND / 4)
/* With less room than this many times what is promoted during one, markings never stop. */
#define CHURNS_OF_ROOM 6
/* Of the runway, before pauses begin to help. */
#define LEFT_TO_WORKERS (2.0 / 3)
/* A slice, for each byte allocated since the last: several times what marking one takes. */
#define SLICE_NS_PER_BYTE 1.25
#define SLICES_PER_EVACUATION 2
#define SHORTEST_SLICE_NS (TN_MILLISECOND / 3)
/* Past the limit by this share of it, memory matters more than the length of a pause. */
#define FAR_BEHIND_SHARE 16
/* At this many times the limit, it matters more than a pause target too. */
#define RUNAWAY_FACTOR 4

/* Old objects also die while nothing is promoted, and their memory must go back in the end. So a
 * marking comes after this many times the old generation's size is allocated, */
#define ALLOCATION_PER_MARKING 32
#define WORTH_RETURNING (16 * TN_MIB)
/* or after this long, and this many times what the last one cost, both doubled for each such
 * marking that has found nothing, */
#define QUIET_NS (2000 * TN_MILLISECOND)
#define QUIET_PER_CYCLE 20
#define MOST_PATIENCE 20
/* or in idle time, of which markings that find nothing may use one part in this many. */
#define IDLE_PER_FRUITLESS_MARKING 100
#define QUIET_SLICE_GAP_NS (20 * TN_MILLISECOND)
#define LONG_IDLE_NS (20 * TN_MILLISECOND)
#define BYTES_MARKED_PER_NS 2

/* Recording slots has a price, which gaps of under this share of the old generation do not repay.
 */
#define GAPS_WORTH_RECORDING 32
/* Finding the holes takes a look at each object around them. */
#define LEAST_ROOM (TN_REGION_SIZE / 16)
/* Smaller holes part the objects that were made together, and emptying regions is the cheaper way
 * to close them. But that leaves gaps of this share of the allowance, and needs room to copy to. */
#define LEAST_MEAN_HOLE 256
#define GAPS_OF_ALLOWANCE 0.4
/* Marking beside the program slows it too, by the barrier and by sharing its cache lines. */
#define COST_OF_WORKER_TIME 0.5
#define FIRST_HOLE_YIELD 0.75
#define FIRST_NS_PER_EVACUATION_WORK 0.5
/* A full collection takes about as long as this many markings. */
#define MARKINGS_PER_FULL 3
/* Regions that were too full to be nominated in one cycle will be in the next. */
#define STUCK_CYCLES_BEFORE_FULL 2
/* One region for the nursery, and one for a scope that outlasts its budget. */
#define ROOM_FOR_SCOPES (2 * TN_REGION_SIZE)

static const tn_candidate_rules candidate_rules = {
    .nominated_up_to = TN_REGION_SIZE / 8 * 7, /* a fuller one is unlikely to be sparse next time */
    .dropped_from = TN_REGION_SIZE / 4 * 3,    /* it would copy three bytes to free one */
    .emptied_below = TN_REGION_SIZE / 4,
    .most_incoming = 12000,       /* more would make one region's evacuation a long pause */
    .budget = 2 * TN_REGION_SIZE, /* and an eighth of the old generation */
};

static bool is_incremental(const tn_situation *now, size_t size) {
    return now->settings->pause_target_ns || now->has_workers ||
           (now->settings->workers && size >= WORKERS_FROM);
}

/* What is promoted during a marking takes up headroom twice, since it also survives it. Where the
 * cap leaves too little for that, marking in one pause is far quicker. */
static bool marks_beside_mutators(const tn_old_pacer *old, const tn_situation *now) {
    return now->settings->pause_target_ns ||
           (is_incremental(now, old->limit) && old->cycle_ns > BRIEF_CYCLE_NS && !old->is_cramped);
}

static void set_limit(tn_old_pacer *old, const tn_situation *now, size_t live, size_t held,
                      size_t nursery) {
    /* The nursery and its survivors need a share of what the cap leaves. */
    size_t room = tn_excess(now->used + now->room, held);
    room -= tn_min(room / 3, 2 * nursery);
    size_t resident = tn_excess(now->old_regions + now->holes + now->dirty, live + 2 * nursery);
    size_t allowance = old->allowance = tn_min(
        tn_balanced_allowance(now->settings, live, old->churn),
        tn_max(tn_allowance_for_new_memory(now->settings, live, old->large), resident / 4 * 3));
    size_t headroom = tn_max(tn_min(tn_growth_headroom(now->settings, allowance, live, held), room),
                             TN_REGION_SIZE);
    old->is_cramped = room < allowance && room < CHURNS_OF_ROOM * old->churn;
    size_t most = headroom / 4 * 3; /* a cycle frees nothing unless something has had time to die */
    old->size_after_last = held;
    old->limit = held + headroom;
    old->runaway = RUNAWAY_FACTOR * old->limit;
    old->trigger = old->limit;
    old->starts_early = marks_beside_mutators(old, now);
    if (old->starts_early) old->trigger -= tn_clamp(old->runway, headroom / 8, most);
}

tn_old_pacer tn_old_start(const tn_situation *now, size_t nursery) {
    tn_old_pacer old = {.ns_per_evacuation_work = FIRST_NS_PER_EVACUATION_WORK,
                        .hole_yield = FIRST_HOLE_YIELD,
                        .finished_ns = now->now_ns};
    set_limit(&old, now, 0, 0, nursery);
    return old;
}

uint64_t tn_pause_deadline(const tn_situation *now) {
    uint64_t target = now->settings->pause_target_ns;
    if (now->goal == TN_GOAL_IDLE) {
        /* If the roots took all the time, another call would do no better. */
        uint64_t offered = tn_min(now->offered_ns, TN_NO_DEADLINE - now->now_ns);
        return tn_max(now->began_ns + offered, now->now_ns + offered / 4);
    }
    /* A quarter is kept for the step that is under way at the deadline, and for resuming. */
    return now->goal < TN_GOAL_FULL && target ? now->began_ns + target - target / 4
                                              : TN_NO_DEADLINE;
}

static bool is_late(const tn_old_pacer *old, const tn_situation *now) {
    /* What grew during the marking may have used the headroom up before reclaiming began. */
    size_t grace = now->stage == TN_RECLAIMING
                       ? old->size_at_finish + (old->limit - old->size_after_last) / 4
                       : 0;
    return now->stage != TN_RESTING && now->old_size > tn_max(old->limit, grace);
}

/* A cycle during which nothing is promoted is never late. This counts the markings that the
 * allocation alone would have brought about since it began. */
static uint64_t markings_missed(const tn_old_pacer *old, const tn_situation *now) {
    if (now->stage == TN_RESTING) return 0;
    return (now->allocated - old->allocated_at_start) / ALLOCATION_PER_MARKING /
           tn_max(now->old_size, WORTH_RETURNING);
}

static uint64_t slice_deadline(const tn_old_pacer *old, const tn_situation *now, size_t interval) {
    uint64_t deadline = tn_pause_deadline(now), target = now->settings->pause_target_ns;
    if (now->goal >= TN_GOAL_IDLE || !is_incremental(now, now->old_regions)) return deadline;
    /* Running out of room would throw the marking away, for a full collection. */
    if (now->stage == TN_MARKING &&
        (now->room + now->holes / 2 < 2 * now->young_collected || (old->is_cramped && !target)))
        return TN_NO_DEADLINE;
    bool late = is_late(old, now),
         far_behind = late && now->old_size > old->limit + old->limit / FAR_BEHIND_SHARE;
    uint64_t slice = tn_max((uint64_t)((double)interval * SLICE_NS_PER_BYTE), SHORTEST_SLICE_NS) *
                     (far_behind ? 3 : 1);
    if (late && now->old_size > old->runaway) return now->now_ns + slice;
    /* However long the roots and the nursery took, a cycle that is late must get somewhere. One
     * that drags on gets ever more, since each pause also brings a new log. */
    uint64_t halves = late + markings_missed(old, now);
    if (halves && target) deadline = tn_max(deadline, now->now_ns + halves * (target / 2));
    return tn_min(deadline, now->now_ns + slice);
}

static bool is_worth_returning(const tn_situation *now) {
    return now->old_size + now->holes > tn_max(2 * now->settings->heap_min, WORTH_RETURNING);
}

static uint64_t next_timed_marking(const tn_old_pacer *old, const tn_situation *now) {
    if (!is_worth_returning(now) || old->patience > MOST_PATIENCE) return TN_NO_DEADLINE;
    return old->finished_ns + (tn_max(QUIET_NS, QUIET_PER_CYCLE * old->cycle_ns) << old->patience);
}

static const char *reason_to_mark(const tn_old_pacer *old, const tn_situation *now) {
    if (now->old_size < old->trigger && now->now_ns >= next_timed_marking(old, now))
        return "marking starts, since there has been none for a while";
    size_t size = now->old_size;
    uint64_t allocated = now->allocated - old->allocated_at_start;
    if (now->goal == TN_GOAL_IDLE) {
        size_t early = old->size_after_last + tn_excess(old->trigger, old->size_after_last) / 4;
        if (size > tn_max(early, old->size_at_finish)) return "marking starts early, in idle time";
        bool has_time = now->offered_ns >= tn_max(LONG_IDLE_NS, size / BYTES_MARKED_PER_NS);
        return allocated && size && has_time && (!old->idle_debt_ns || allocated > size)
                   ? "marking starts, since there is idle time for all of it"
                   : NULL;
    }
    if (size >= old->trigger)
        return now->old_regions >= old->trigger
                   ? "marking starts, since the old generation has grown"
                   : "marking starts, since outside memory has grown";
    return is_worth_returning(now) && allocated / ALLOCATION_PER_MARKING > size
               ? "marking starts, since much has been allocated without one"
               : NULL;
}

/* How many bytes should be marked by now, for the marking to end at the limit. */
static size_t marking_due(const tn_old_pacer *old, const tn_situation *now, size_t interval) {
    if (now->goal == TN_GOAL_IDLE || now->old_size >= old->limit || !old->starts_early ||
        !is_incremental(now, old->size_at_start) ||
        (!now->has_workers && !now->settings->pause_target_ns))
        return SIZE_MAX;
    double used_up = (double)tn_excess(now->old_size, old->size_at_start) /
                     (double)tn_max(old->limit - old->size_at_start, 1);
    double expected =
        (double)(now->marked < old->expected_live ? old->expected_live : old->size_at_start);
    /* Without workers, every pause does a little. */
    if (!now->has_workers) return tn_max((size_t)(expected * used_up), now->marked + interval / 4);
    size_t due = used_up > LEFT_TO_WORKERS
                     ? (size_t)(expected * (used_up - LEFT_TO_WORKERS) / (1 - LEFT_TO_WORKERS))
                     : 0;
    /* What the workers have left is usually the end. If it is much, they get it back. */
    return now->workers_idle ? tn_max(due, now->marked + tn_max(interval, TN_SMALLEST_TRACED))
                             : due;
}

static size_t evacuation_due(const tn_old_pacer *old, const tn_situation *now, const tn_plan *plan,
                             size_t interval) {
    /* Each evacuation scans the roots and wakes the workers, so they are fewer and longer than
     * slices. */
    uint64_t deadline = slice_deadline(old, now, SLICES_PER_EVACUATION * interval);
    double work = (double)tn_excess(deadline, now->now_ns) / old->ns_per_evacuation_work;
    /* Under a target, a traced nursery takes its share of the same time. */
    if (now->settings->pause_target_ns && !plan->promotes_in_place) work /= 2;
    size_t most = tn_min(
        now->room / 2, tn_max(WORKERS_FROM, tn_max(4 * now->young_budget, now->old_regions / 16)));
    return work < (double)most ? (size_t)work : most;
}

static size_t room_beside(const tn_situation *now, size_t live) {
    return tn_excess(now->used + now->room, live);
}

static void plan_gaps(const tn_old_pacer *old, const tn_situation *now, tn_plan *plan) {
    size_t allowance =
        tn_min(tn_min(old->allowance, tn_growth_allowance(now->settings, now->marked)),
               room_beside(now, now->marked));
    /* A program that has not filled its headroom is not about to fill any. */
    if (!(now->stage == TN_RESTING ? now->old_size < old->trigger : old->is_tidying)) {
        plan->holes_needed = tn_excess(old->limit, now->old_size) + old->runway;
        plan->holes_allowed = allowance;
        plan->gaps_allowed = (size_t)(GAPS_OF_ALLOWANCE * (double)allowance);
    }
    plan->least_room = LEAST_ROOM;
    plan->least_mean_hole = old->is_cramped ? 0 : LEAST_MEAN_HOLE;
    plan->candidates = candidate_rules;
    plan->candidates.budget += now->old_regions / 8;
    /* What is left in a region that has been filled is slivers. */
    if (old->fills_holes) plan->candidates.nominated_up_to = TN_REGION_SIZE / 2;
    if (old->gaps <= now->old_regions / GAPS_WORTH_RECORDING) plan->candidates.nominated_up_to = 0;
}

void tn_old_plan(const tn_old_pacer *old, const tn_situation *now, tn_plan *plan) {
    size_t interval = tn_max(now->young_collected, plan->budget);
    if (old->stuck_cycles >= STUCK_CYCLES_BEFORE_FULL && now->goal == TN_GOAL_PROGRESS)
        plan->full_reason = "emptying regions has not closed the gaps";
    /* A scope cannot wait for one, and what it makes may fit no hole. */
    if (now->uses_scopes && now->goal == TN_GOAL_PROGRESS && now->room < ROOM_FOR_SCOPES &&
        old->closable_gaps >= 2 * ROOM_FOR_SCOPES)
        plan->full_reason = "no-collection scopes are running out of room";
    plan->deadline_ns = slice_deadline(old, now, interval);
    plan->evacuation = evacuation_due(old, now, plan, interval);
    plan->marking_reason = now->stage == TN_RESTING ? reason_to_mark(old, now) : NULL;
    plan->starts_workers = now->used >= WORKERS_FROM;
    plan_gaps(old, now, plan);
    plan->quiet_after_ns =
        now->stage != TN_RESTING ? now->now_ns + QUIET_SLICE_GAP_NS : next_timed_marking(old, now);
    /* An idle pause always gets somewhere, so that a loop over tn_idle ends. */
    plan->sweeps = now->now_ns < plan->deadline_ns || now->goal == TN_GOAL_IDLE ||
                   now->old_size >= old->trigger;
    if (now->stage == TN_MARKING) plan->mark_until = marking_due(old, now, interval);

    /* Each pause does a bounded share of the cycle, so more pauses per byte slow the mutators. */
    if (now->settings->pause_target_ns && is_late(old, now))
        plan->budget = tn_min(plan->budget, tn_max(now->young_budget / 2, TN_REGION_SIZE / 4));
}

void tn_old_learn_minor(tn_old_pacer *old, const tn_situation *before,
                        const tn_minor_report *report) {
    old->idle_debt_ns = tn_excess(old->idle_debt_ns, before->offered_ns);
    size_t work = report->evacuation + report->copied + tn_work_to_scan(report->roots);
    if (report->evacuation)
        old->ns_per_evacuation_work =
            tn_blend(old->ns_per_evacuation_work, (double)report->duration_ns / (double)work);
}

void tn_old_learn_start(tn_old_pacer *old, const tn_situation *now) {
    old->size_at_start = now->old_size;
    old->is_tidying = now->old_size < old->trigger;
    old->expected_live = tn_min(now->old_regions, old->live + old->live / 4);
    old->allocated_at_start = now->allocated;
    /* A late start still needs some room to be spread over. */
    old->limit = tn_max(old->limit, now->old_size + (old->limit - old->trigger) / 4);
    if (now->settings->growth > 0 || !now->has_workers || !old->starts_early) return;
    /* Free memory that is resident anyway costs nothing to wait for the workers in. */
    size_t spare = tn_excess(now->dirty, TN_PREFAULT_AHEAD + 2 * now->young_budget);
    old->limit = tn_clamp(now->old_size + spare, old->limit, 2 * old->limit);
}

static uint64_t working_ns(const tn_situation *now) {
    return (uint64_t)(COST_OF_WORKER_TIME * (double)now->worker_ns) + now->old_paused_ns;
}

double tn_old_time_share(const tn_old_pacer *old, const tn_situation *now) {
    return (double)(working_ns(now) - old->working_ns_at_finish) /
           (double)(tn_excess(now->running_ns, old->running_ns_at_finish) + 1);
}

static void learn_rates(tn_old_pacer *old, const tn_situation *now, size_t size_before) {
    double churn =
        (double)tn_excess(size_before, old->size_once_reclaimed) * tn_old_time_share(old, now);
    /* Both ways by halves, since one stall of a thread could say anything. */
    old->churn = (old->churn + (size_t)(churn < (double)now->cap ? churn : (double)now->cap)) / 2;
    old->cycle_ns = working_ns(now) - old->working_ns_at_finish;
    size_t opened = now->holes_opened - old->opened_at_finish;
    if (opened >= TN_REGION_SIZE)
        old->hole_yield =
            (double)tn_min(now->holes_filled - old->filled_at_finish, opened) / (double)opened;
    old->running_ns_at_finish = now->running_ns;
    old->working_ns_at_finish = working_ns(now);
    old->opened_at_finish = now->holes_opened;
    old->filled_at_finish = now->holes_filled;
}

static void learn_from_cycle(tn_old_pacer *old, const tn_situation *now,
                             const tn_major_report *report) {
    old->runway = tn_max(report->grown + report->grown / 2, old->runway / 2);
    size_t lost =
        tn_excess(report->packed_gaps,
                  report->to_be_freed + (size_t)((double)report->offered * old->hole_yield));
    size_t room = room_beside(now, report->live);
    /* A full collection would break a pause target, so more is put up with under one. */
    size_t affordable = tn_min(tn_growth_allowance(now->settings, report->live) *
                                   (now->settings->pause_target_ns ? 3 : 1),
                               room - room / MARKINGS_PER_FULL) +
                        TN_MIB;
    old->stuck_cycles = lost > affordable ? old->stuck_cycles + 1 : 0;
}

void tn_old_learn_major(tn_old_pacer *old, const tn_situation *now, const tn_major_report *report,
                        size_t nursery) {
    bool was_fruitless = !report->full && report->held > old->size_at_start / 8 * 7;
    learn_rates(old, now, report->size_before);
    if (report->full) {
        old->allocated_at_start = now->allocated;
        old->stuck_cycles = 0;
    } else {
        learn_from_cycle(old, now, report);
    }
    old->idle_debt_ns = was_fruitless && now->goal == TN_GOAL_IDLE
                            ? report->live / BYTES_MARKED_PER_NS * IDLE_PER_FRUITLESS_MARKING
                            : 0;
    size_t might_be_live = old->live + tn_excess(report->size_before, old->size_once_reclaimed);
    bool found_much = report->live < might_be_live / 8 * 7;
    old->patience = old->is_tidying && !report->full && !found_much ? old->patience + 1 : 0;
    old->finished_ns = now->now_ns;
    old->live = report->live;
    old->gaps = report->gaps;
    old->closable_gaps = report->full ? 0 : report->packed_gaps;
    old->large = report->large;
    old->fills_holes = report->offered > report->packed_gaps / 4;
    old->size_at_finish = now->old_size;
    old->size_once_reclaimed = tn_excess(now->old_size, report->to_be_freed);
    size_t live = report->held - report->gaps;
    size_t reusable = report->to_be_freed + report->offered + report->immobile_offered;
    set_limit(old, now, live, live + tn_excess(report->gaps, reusable), nursery);
}
