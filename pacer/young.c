/* A small nursery stays in the cache, and a large one gives objects time to die. So it grows while
 * collecting it is a noticeable share of the work that growing would lessen, and shrinks when it is
 * not.
 *
 * If nearly everything survives, copying is wasted, and the nursery is promoted in place. Two
 * things end that: a small sample that is traced every so often, and a marking that finds that what
 * was promoted has died within the reach of a nursery. Ageing stops and is sampled in the same way.
 *
 * The choices follow counted work. Only a pause target brings in the clock. */
#include "pacer/young.h"

#include "pacer/growth.h"

/* Beyond these, a nursery is most of a heap's memory. */
#define BEYOND_LIVE (3 * TN_MIB)
#define LARGEST_FOR_SMALL_HEAP (16 * TN_MIB)
#define LARGEST (TN_SMALLEST_TRACED << (TN_LIFETIME_STEPS - 1))
#define BIG_OBJECTS_PER_NURSERY 4
/* An object that is stored into all the time is scanned, and perhaps logged, once per pause. */
#define BYTES_PER_EXEMPT_WORD 32

/* Work per byte allocated. The first is worth the cache misses of a larger nursery. */
#define COSTLY 0.008
#define NEGLIGIBLE 0.001
/* Doubling the nursery saves about a third of the time of its collections. It is worth that if
 * their share of the time is more than this times its share of the memory. */
#define TIME_PER_MEMORY 0.4
/* One collection may have met a passing peak, and the first two at a size fault their pages in. */
#define COSTLY_TO_GROW 3
#define NEGLIGIBLE_TO_SHRINK 4

/* A byte that is promoted for nothing costs about three times what it would to copy one: it is
 * marked around, and leaves a gap. */
#define COPIES_PER_DEATH 3
/* So tracing pays up to a survival of 3/4. A marking must find clearly less, or the two would take
 * turns. */
#define SURVIVAL_WORTH_TRACING 0.4
/* A second copy of the survivors has to spare about as much promotion. */
#define SURVIVAL_WORTH_AGEING 0.6
/* Those that would survive a nursery of twice the size are the ones that survive a second
 * collection. If nearly all do, growing would only make the pauses longer. */
#define SURVIVAL_WORTH_GROWING 0.85
/* Of a nursery. Fewer may just be those of threads that did not run. */
#define MANY_SURVIVORS 0.06
/* Keeps sampling to a few percent of the work, and a wrong guess to about 8 MiB. */
#define LONGEST_GAP 16

/* A thread would spend longer on waking the workers. */
#define COPIED_ALONE 2048
#define SHARED_FROM (16 * TN_MIB)
/* Scanning these in every collection costs about what a region of nursery gains. */
#define MOST_REFERRERS 256

/* Keeping an object in place costs about what this many of a callback's slots do. Once that has
 * added up to one call, the call is made, which bounds the waste to as much again. */
#define SLOTS_PER_KEPT 16
/* A suspended stack misses the cache and the TLB. The nursery grows until such stacks take one part
 * in this many of the time, but by no more than the page that each has anyway. */
#define TIME_PER_STACK_TIME 16

#define FIRST_NS_PER_WORK 6 /* the first copies also fault their pages in */
#define SHORTEST_TIMED_WORK (32 * TN_KIB)
#define COST_MEMORY 0.99 /* per collection */
/* Survival can jump to all of it at any time, and that pause must stay under twice the target. */
#define SHARE_OF_TARGET 0.7
#define LEAST_EXPECTED_COST 0.4

static void back_off(tn_backoff *backoff) {
    backoff->left = backoff->gap = (unsigned)tn_clamp(2 * (size_t)backoff->gap, 1, LONGEST_GAP);
}

tn_young_pacer tn_young_start(void) {
    return (tn_young_pacer){
        .size = TN_SMALLEST_TRACED, .ns_per_work = FIRST_NS_PER_WORK, .recent_cost = 1};
}

/* The largest nursery that it would choose, beside `live` old bytes. */
static size_t largest_for(const tn_young_pacer *young, const tn_settings *settings, size_t live) {
    if (settings->nursery) return settings->nursery;
    size_t largest =
        tn_clamp(live / 4, tn_min(live + BEYOND_LIVE, LARGEST_FOR_SMALL_HEAP), LARGEST);
    if (!settings->pause_target_ns) return largest;
    double cost =
        young->recent_cost > LEAST_EXPECTED_COST ? young->recent_cost : LEAST_EXPECTED_COST;
    double affordable = SHARE_OF_TARGET * (double)settings->pause_target_ns / young->ns_per_work;
    return tn_clamp((size_t)(affordable / cost), TN_REGION_SIZE, largest);
}

/* Each thread has a cache of its own to fill. */
static size_t least_for(const tn_situation *now) {
    return TN_SMALLEST_TRACED * tn_clamp(now->threads, 1, now->cores);
}

/* A few of the big objects that the program is making should fit, whatever else is alive. Those
 * that it promotes take memory that a larger nursery would spare. */
static size_t largest_now(const tn_young_pacer *young, const tn_situation *now, size_t live) {
    size_t largest =
        largest_for(young, now->settings, tn_max(live, now->young_aged) + young->big_promoted);
    return now->settings->pause_target_ns
               ? largest
               : tn_max(tn_max(largest, least_for(now)), BIG_OBJECTS_PER_NURSERY * now->request);
}

static bool pretenures(const tn_young_pacer *young, const tn_situation *now) {
    /* A program that asks for a collection may soon ask again, and expect its garbage to go. */
    return young->tracing.left && now->goal == TN_GOAL_PROGRESS && !now->settings->stress;
}

static size_t budget_for(const tn_young_pacer *young, const tn_situation *now, size_t live) {
    const tn_settings *settings = now->settings;
    size_t size = settings->nursery;
    if (!size) {
        /* Promotion finds half of the least still in the cache. A pause that is a sample, or has a
         * target to leave to the old generation, takes less. */
        size_t least = least_for(now);
        bool brief = !young->tracing.left || (settings->pause_target_ns && !now->emptying);
        size = young->tracing.gap ? least / (brief ? 4 : 2) : tn_max(young->size, least);
        size = tn_max(size, now->exempt_words * BYTES_PER_EXEMPT_WORD);
        size = tn_max(tn_min(size, largest_now(young, now, live)), young->least_for_roots);
    }
    /* The big object that is waiting would use it all up, and be aged by the next small one. */
    if (now->request > TN_SMALL_MAX) size += now->request;
    if (pretenures(young, now) && now->holes >= 2 * size) return size;
    /* Half of the room is for the survivors and for no-collection scopes. What stays young in place
     * has holes around it. */
    size_t room = now->room + tn_excess(now->young_held, 2 * now->young_aged);
    return tn_min(size, tn_max(room / 2, TN_REGION_SIZE / 2));
}

static bool may_promote_in_place(const tn_situation *now) {
    /* Regions are promoted whole, so all but the last should be nearly full. */
    size_t filled = now->young_new + now->young_aged;
    bool dense =
        (now->pretenured && !now->young_held) ||
        (filled >= TN_REGION_SIZE / 8 * 7 && filled + TN_REGION_SIZE > now->young_held / 8 * 7);
    /* Owners of much outside memory deserve a look, however the rest behaves. */
    return now->goal == TN_GOAL_PROGRESS && dense && now->outside_new <= 4 * now->young_budget;
}

void tn_young_plan(const tn_young_pacer *young, const tn_situation *now, size_t live,
                   tn_plan *plan) {
    int fixed_age = now->settings->promote_age;
    plan->promotes_in_place = young->tracing.left && may_promote_in_place(now);
    plan->young_reason = plan->promotes_in_place
                             ? "promoted in place, since most has been surviving"
                         : young->tracing.gap ? "traced as a sample"
                                              : NULL;
    plan->promote_age =
        fixed_age != TN_ADAPTIVE ? (unsigned)fixed_age : !young->tracing.gap && !young->ageing.left;
    plan->copied_alone = now->used >= SHARED_FROM ? COPIED_ALONE : TN_NEVER_SHARE;
    plan->most_referrers = MOST_REFERRERS;
    plan->puts_off_traced =
        now->goal == TN_GOAL_PROGRESS &&
        (young->kept_instead + now->traced_values) * SLOTS_PER_KEPT < young->traced_slots;
    plan->pretenures = pretenures(young, now);
    plan->budget = budget_for(young, now, live);
}

/* Big objects are not copied, so a nursery of little else is cheap to trace whether or not they
 * survive. But a sample of them that survives is no reason to go back to tracing. */
static bool tracing_was_wasted(const tn_young_pacer *young, const tn_situation *before,
                               const tn_minor_report *report) {
    size_t died = tn_excess(before->young_new - before->young_skipped, report->new_survived);
    return report->new_survived > COPIES_PER_DEATH * died &&
           (young->tracing.gap || report->new_copied > before->young_new / LONGEST_GAP);
}

static void learn_ageing(tn_young_pacer *young, const tn_situation *before, const tn_plan *plan,
                         const tn_minor_report *report) {
    size_t again = report->survived - report->new_survived;
    if (young->ageing.left) {
        young->ageing.left--;
    } else if (plan->promote_age && before->young_aged) {
        double survival = (double)again / (double)before->young_aged;
        young->survivors_last = survival >= SURVIVAL_WORTH_GROWING &&
                                (double)again > MANY_SURVIVORS * (double)before->young_new;
        bool cheap =
            (double)(report->copied - report->new_copied) < COSTLY * (double)before->young_new;
        if (cheap || survival < SURVIVAL_WORTH_AGEING)
            young->ageing = (tn_backoff){0};
        else /* a try takes two collections, so it comes half as often */
            young->ageing.gap = LONGEST_GAP, young->ageing.left = 2 * LONGEST_GAP;
    }
}

static double memory_share(size_t nursery, size_t live) {
    return (double)nursery / (double)(nursery + live + TN_FIXED_SIZE);
}

/* `worth` is above 1 while the collections take more time than a larger nursery would memory. */
static void learn_size(tn_young_pacer *young, double cost, double worth, size_t largest) {
    if (cost > COSTLY && worth > 1)
        young->trend = young->trend > 0 ? young->trend + (young->trend < COSTLY_TO_GROW) : 1;
    else if (cost < NEGLIGIBLE || worth < 1.0 / 4)
        young->trend = young->trend < 0 ? young->trend - 1 : -1;
    else
        young->trend = 0;
    if (young->trend == COSTLY_TO_GROW && !young->survivors_last)
        young->size *= 2, young->trend = 0;
    if (young->trend == -NEGLIGIBLE_TO_SHRINK) young->size /= 2, young->trend = 0;
    young->size = tn_clamp(young->size, TN_SMALLEST_TRACED, tn_max(largest, TN_SMALLEST_TRACED));
}

static void learn_roots(tn_young_pacer *young, const tn_situation *before, const tn_plan *plan,
                        const tn_minor_report *report, uint64_t running_ns) {
    double enough = (double)before->young_new * (double)(TIME_PER_STACK_TIME * report->roots_ns) /
                    (double)(running_ns + 1);
    size_t for_stacks = report->stacks * TN_PAGE;
    young->least_for_roots = tn_max(report->roots * TN_BYTES_PER_ROOT,
                                    enough < (double)for_stacks ? (size_t)enough : for_stacks);
    if (plan->puts_off_traced) {
        young->kept_instead += before->traced_values;
    } else if (report->traced_slots) {
        /* Calls that could not be put off for long are roots in all but name. */
        if (!young->kept_instead && young->traced_slots)
            young->least_for_roots += report->traced_slots * TN_BYTES_PER_ROOT / 4;
        young->traced_slots = report->traced_slots;
        young->kept_instead = 0;
    }
}

void tn_young_learn(tn_young_pacer *young, const tn_situation *before, size_t live,
                    const tn_plan *plan, const tn_minor_report *report) {
    uint64_t running_ns = tn_excess(before->running_ns, young->running_ns_at_last);
    young->running_ns_at_last = before->running_ns;
    if (plan->promotes_in_place || before->pretenured) {
        young->tracing.left -= young->tracing.left != 0;
        return;
    }
    size_t work = report->copied + tn_work_to_scan(report->roots + report->recorded);
    learn_roots(young, before, plan, report, running_ns);
    if (!report->evacuation && work > SHORTEST_TIMED_WORK)
        young->ns_per_work =
            tn_blend(young->ns_per_work, (double)report->duration_ns / (double)work);
    /* A collection that came early says little about lifetimes. */
    if (!before->young_new || before->young_new < before->young_budget / 2) return;

    double cost = (double)work / (double)before->young_new;
    young->recent_cost =
        cost > young->recent_cost * COST_MEMORY ? cost : young->recent_cost * COST_MEMORY;
    bool wasted =
        before->settings->promote_age == TN_ADAPTIVE && tracing_was_wasted(young, before, report);
    if (young->follows_lifetimes && wasted) back_off(&young->lifetimes);
    if (young->follows_lifetimes && !wasted) young->lifetimes = (tn_backoff){0};
    young->follows_lifetimes = false;
    if (wasted) {
        back_off(&young->tracing);
        young->size = TN_SMALLEST_TRACED;
        young->trend = 0;
        return;
    }
    young->tracing = (tn_backoff){0};
    learn_ageing(young, before, plan, report);
    double time_share =
        (double)report->duration_ns / (double)(report->duration_ns + running_ns + 1);
    double worth = time_share / (TIME_PER_MEMORY * memory_share(young->size, live));
    /* A big object is not copied, but one that is promoted takes the memory all the same, and
     * brings the next marking closer. */
    young->big_promoted = report->big_promoted;
    double big_cost = (double)report->big_promoted / (double)before->young_new;
    learn_size(young, cost + big_cost, worth + big_cost / COSTLY, largest_now(young, before, live));
}

void tn_lifetimes_add(tn_lifetimes *lifetimes, uint64_t age, size_t promoted, size_t alive) {
    size_t step =
        age < TN_SMALLEST_TRACED ? 0 : 64 - (size_t)__builtin_clzl(age / TN_SMALLEST_TRACED);
    if (step >= TN_LIFETIME_STEPS) return;
    lifetimes->promoted[step] += promoted;
    lifetimes->alive[step] += alive;
}

/* The smallest nursery in which most of that would have died, or 0. */
static size_t size_worth_tracing(const tn_lifetimes *lifetimes, size_t largest) {
    size_t promoted = 0, alive = 0;
    for (size_t step = 0, size = TN_SMALLEST_TRACED; step < TN_LIFETIME_STEPS && size <= largest;
         step++, size *= 2) {
        promoted += lifetimes->promoted[step];
        alive += lifetimes->alive[step];
        if (promoted >= size / LONGEST_GAP &&
            (double)alive < SURVIVAL_WORTH_TRACING * (double)promoted)
            return size;
    }
    return 0;
}

void tn_young_learn_lifetimes(tn_young_pacer *young, const tn_settings *settings, size_t live,
                              double marking_share, const tn_lifetimes *lifetimes) {
    /* With ageing, a nursery gives its objects up to twice its size to die in. */
    size_t largest = largest_for(young, settings, live);
    size_t size = size_worth_tracing(lifetimes, 2 * largest);
    size = tn_min(size, largest);
    if (marking_share < TIME_PER_MEMORY * memory_share(size, live) / 2) size = 0;
    /* Once may be chance: a big structure can die just after it was built. */
    bool is_confirmed = size && young->lifetimes_were_short;
    young->lifetimes_were_short = size != 0;
    if (!is_confirmed || (!young->tracing.gap && size <= young->size)) return;
    if (young->lifetimes.left) {
        young->lifetimes.left--;
        return;
    }
    young->tracing = young->ageing = (tn_backoff){0};
    young->size = size;
    young->follows_lifetimes = true;
}
