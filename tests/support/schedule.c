/* Changes each of the pacer's plans at random. */
#include "tests/support/schedule.h"

#include "pacer/plan.h"
#include "tests/support/random.h"

static void steer_young(tn_plan *plan, const tn_situation *now, uint64_t *dice) {
    plan->promotes_in_place = now->goal == TN_GOAL_PROGRESS && !random_below(dice, 4);
    plan->pretenures = random_below(dice, 2) && !now->settings->stress;
    plan->puts_off_traced = now->goal == TN_GOAL_PROGRESS && random_below(dice, 4);
    plan->roots_alone = random_below(dice, 2) ? 0 : SIZE_MAX;
    plan->regions_per_share = 1 + random_below(dice, 4);
    plan->copied_alone = (size_t)1 << random_below(dice, 12);
    plan->most_referrers = (size_t)1 << random_below(dice, 9);
    plan->evacuation = tn_min(random_below(dice, 2 * TN_REGION_SIZE), now->room / 2);
}

static void steer_old(tn_plan *plan, const tn_situation *now, uint64_t *dice) {
    /* The pacer's own reasons follow the clock, and would not repeat. */
    plan->marking_reason = random_below(dice, 3) ? NULL : "marking starts by chance";
    plan->full_reason = NULL;
    plan->starts_workers = true;
    plan->candidates.nominated_up_to = TN_REGION_SIZE;
    plan->holes_needed = random_below(dice, 2 * TN_REGION_SIZE);
    plan->least_mean_hole = random_below(dice, 4) ? 0 : SIZE_MAX;
    plan->gaps_allowed = plan->holes_allowed = 0;
    plan->sweeps = random_below(dice, 2);
    size_t slice = random_below(dice, 2);
    slice <<= random_below(dice, 20);
    bool to_the_end =
        now->offered_ns > TN_MILLISECOND || now->log_was_lost || !random_below(dice, 8);
    plan->mark_until = to_the_end ? SIZE_MAX : now->marked + slice;
}

static void steer(tn_plan *plan, const tn_situation *now, uint64_t *dice) {
    steer_young(plan, now, dice);
    steer_old(plan, now, dice);
    plan->sorting = (tn_sorting){.batch = 1024};
    plan->deadline_ns = TN_NO_DEADLINE;
    plan->quiet_after_ns = now->now_ns + random_below(dice, TN_MILLISECOND);
    plan->kept_free = now->settings->heap_min;
    bool releases = !random_below(dice, 16);
    if (plan->release != TN_RELEASE_NOW)
        plan->release = releases ? TN_RELEASE_UNUSED : TN_RELEASE_NOTHING;
}

void seed_schedule(tn_test_hooks *hooks, uint64_t seed) {
    hooks->steer = steer;
    hooks->steering_state = tn_mix(seed);
}
