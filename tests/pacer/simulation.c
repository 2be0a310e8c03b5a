/* One pause of the simulated heap goes through the same steps as a real one. */
#include "tests/pacer/simulation.h"

#include <string.h>

#define NS_PER_BYTE 0.5 /* to allocate, copy or mark one */

static double least(double a, double b) { return a < b ? a : b; }

/* Of the last `bytes` allocated. */
static size_t alive_of_last(const simulation *sim, double bytes) {
    return (size_t)(sim->program.share *
                    least(least(bytes, sim->phase_age), sim->program.lifetime));
}

size_t live_bytes(const simulation *sim) {
    return (size_t)sim->retained + alive_of_last(sim, sim->phase_age);
}

static tn_plan plan_now(simulation *sim) {
    tn_situation *now = &sim->now;
    now->young_held = now->young_new + now->young_aged;
    now->old_size = now->old_regions;
    now->used = now->old_regions + now->young_held;
    now->room = tn_excess(now->cap, now->used);
    now->workers_idle = now->has_workers && now->marked >= sim->snapshot;
    sim->record.peak = tn_max(sim->record.peak, now->used);
    return tn_pace(&sim->pacer, now);
}

static void collect_young(simulation *sim) {
    tn_plan plan = plan_now(sim);
    tn_situation *now = &sim->now, before = *now;
    tn_minor_report report = {0};
    size_t promoted = now->young_held;
    if (!plan.promotes_in_place) {
        double fresh = (double)now->young_new;
        size_t held_down = (size_t)(sim->program.pinned_down * fresh);
        report.new_survived = report.new_copied =
            tn_min(alive_of_last(sim, fresh) + held_down, now->young_new);
        size_t again = tn_min(alive_of_last(sim, 2 * fresh) - alive_of_last(sim, fresh) + held_down,
                              now->young_aged);
        report.survived = report.copied = report.new_copied + again;
        report.duration_ns = (uint64_t)((double)report.copied * NS_PER_BYTE);
        promoted = plan.promote_age ? again : report.copied;
    }
    now->young_aged = plan.promotes_in_place ? 0 : report.copied - promoted;
    now->young_new = 0;
    now->old_regions += promoted;
    now->now_ns += report.duration_ns;
    tn_learn_from_minor(&sim->pacer, &before, &plan, &report);

    bool is_blind = plan.young_reason != NULL;
    sim->promoting = promoted ? sim->promoting + before.young_new : 0;
    sim->record.switches += is_blind != sim->was_blind;
    sim->was_blind = is_blind;
    sim->record.minors++;
    sim->record.in_place += plan.promotes_in_place;
    sim->record.samples += is_blind && !plan.promotes_in_place;
    sim->record.copied += report.copied;
    sim->record.promoted += promoted;
}

static void start_marking(simulation *sim, const tn_plan *plan) {
    sim->now.has_workers |= plan->starts_workers && sim->settings.workers;
    tn_learn_from_marking_start(&sim->pacer, &sim->now);
    sim->now.stage = TN_MARKING;
    sim->old_at_start = sim->now.old_regions;
    sim->snapshot = tn_min(live_bytes(sim), sim->old_at_start);
    memset(&sim->lifetimes, 0, sizeof sim->lifetimes);
    /* Tracing promotes only the share that has a lifetime. */
    double share = sim->was_blind ? 1 : sim->program.share;
    for (size_t age = 0; age < tn_min(sim->promoting, sim->old_at_start * 4);
         age += TN_REGION_SIZE) {
        size_t alive =
            alive_of_last(sim, (double)(age + TN_REGION_SIZE)) - alive_of_last(sim, (double)age);
        tn_lifetimes_add(&sim->lifetimes, age, (size_t)(share * TN_REGION_SIZE), alive);
    }
}

static void continue_marking(simulation *sim) {
    tn_situation *now = &sim->now;
    tn_plan plan = plan_now(sim);
    if (plan.mark_until <= now->marked) return;
    size_t slice = tn_excess(tn_min(plan.mark_until, sim->snapshot), now->marked);
    slice = (size_t)least((double)slice,
                          (double)tn_excess(plan.deadline_ns, now->now_ns) / NS_PER_BYTE);
    now->marked += slice;
    now->old_paused_ns += (uint64_t)((double)slice * NS_PER_BYTE);
    sim->record.marked_in_pauses += slice;
    sim->record.longest_slice_ns =
        tn_max(sim->record.longest_slice_ns, (uint64_t)((double)slice * NS_PER_BYTE));
    if (now->marked < sim->snapshot) return;

    tn_major_report report = {.size_before = now->old_regions,
                              .live = sim->snapshot,
                              .held = sim->snapshot,
                              .grown = now->old_regions - sim->old_at_start,
                              .lifetimes = sim->lifetimes};
    now->old_regions = report.held + report.grown;
    now->stage = TN_RESTING;
    now->marked = 0;
    plan_now(sim);
    tn_learn_from_major(&sim->pacer, now, &report);
    sim->record.markings++;
}

static void allocate_and_pause(simulation *sim, size_t bytes) {
    tn_situation *now = &sim->now;
    uint64_t elapsed = (uint64_t)((double)bytes * NS_PER_BYTE);
    sim->phase_age += (double)bytes;
    sim->record.allocated += bytes;
    now->allocated += now->young_collected = now->young_new = bytes;
    now->running_ns += elapsed;
    now->began_ns = now->now_ns += elapsed;
    if (now->stage == TN_MARKING && now->has_workers) {
        size_t marked =
            tn_min((size_t)(sim->worker_speed * (double)bytes), sim->snapshot - now->marked);
        now->marked += marked;
        now->worker_ns += (uint64_t)((double)marked / sim->worker_speed * NS_PER_BYTE);
    }

    collect_young(sim);
    tn_plan plan = plan_now(sim);
    if (plan.marking_reason) start_marking(sim, &plan);
    if (now->stage == TN_MARKING) continue_marking(sim);
    now->young_budget = plan_now(sim).budget;
    sim->record.least_budget = tn_min(sim->record.least_budget, now->young_budget);
    sim->record.most_budget = tn_max(sim->record.most_budget, now->young_budget);
}

tn_settings usual_settings(void) {
    return (tn_settings){.heap_max = (size_t)16 << 30,
                         .heap_min = 2 * TN_MIB,
                         .promote_age = TN_ADAPTIVE,
                         .workers = 1};
}

void start_simulation(simulation *sim, tn_settings settings, double worker_speed) {
    *sim = (simulation){.settings = settings, .worker_speed = worker_speed};
    sim->settings.workers = worker_speed > 0;
    sim->now = (tn_situation){.settings = &sim->settings,
                              .threads = 1,
                              .cores = 2,
                              .cap = settings.heap_max,
                              .room = settings.heap_max};
    sim->pacer = tn_pacer_start(&sim->now);
    sim->now.young_budget = plan_now(sim).budget;
}

record run(simulation *sim, behaviour program, size_t bytes) {
    if (program.share != sim->program.share || program.lifetime != sim->program.lifetime) {
        if (sim->program.lifetime == FOR_GOOD) sim->retained = (double)live_bytes(sim);
        sim->phase_age = 0;
    }
    sim->program = program;
    sim->now.goal = TN_GOAL_PROGRESS;
    sim->now.offered_ns = 0;
    sim->record = (record){.least_budget = SIZE_MAX};
    while (sim->record.allocated < bytes) allocate_and_pause(sim, sim->now.young_budget);
    return sim->record;
}

void drop_all_but(simulation *sim, size_t bytes) {
    sim->retained = (double)bytes;
    sim->phase_age = 0;
}

record idle(simulation *sim, uint64_t nanoseconds, size_t times) {
    run(sim, (behaviour){0}, 0);
    sim->now.goal = TN_GOAL_IDLE;
    sim->now.offered_ns = nanoseconds;
    while (times--) allocate_and_pause(sim, 3 * TN_WORD);
    return sim->record;
}
