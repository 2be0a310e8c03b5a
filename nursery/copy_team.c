/* Parallel copying. A round is short, so an idle member spins instead of sleeping. */
#include "nursery/copy_team.h"

#define SCANS_PER_STEP 128
#define LONGEST_OFFER 32
#define BATCH_SIZE 1024
#define SPINS_BEFORE_YIELDING 256

void tn_copy_totals_add(tn_copy_totals *totals, tn_copier *copier) {
    for (unsigned age = 0; age < copier->commons->promote_age; age++) {
        tn_destination_seal(copier->memory, &copier->young[age]);
        totals->young_bytes += copier->young[age].bytes;
    }
    totals->first_bytes += copier->young[0].bytes;
    totals->objects += copier->objects;
}

/* In address order, which is far quicker than the order in which the slots will ask for them. */
TN_HOT void prefetch_objects(const tn_memory *memory, const tn_region *region) {
    const uint8_t *lines = (const uint8_t *)tn_region_bits(memory, memory->starts, region);
    const char *start = (const char *)region->start;
    for (size_t line = 1; line < TN_BITMAP_SIZE; line++)
        __builtin_prefetch(lines[line] | lines[line - 1] ? start + line * 64 : start, 0, 2);
}

static bool forward_incoming(tn_copier *copier, const tn_region *region) {
    uintptr_t batch[BATCH_SIZE];
    size_t count = 0;
    bool any_unusual = false;
    prefetch_objects(copier->memory, region);
    TN_FOR_EACH_INCOMING (entry, region) {
        batch[count] = *entry;
        count += tn_entry_is_current(copier->memory, *entry);
        if (count < BATCH_SIZE) continue;
        any_unusual |= tn_copier_forward_entries(copier, batch, count);
        count = 0;
    }
    return tn_copier_forward_entries(copier, batch, count) || any_unusual;
}

static bool has_work(const tn_copy_team *team) {
    return TN_LOAD(team->offered) || TN_LOAD(team->remembered) || TN_LOAD(team->old_regions) ||
           (team->roots && tn_root_scan_has_more(team->roots));
}

/* Takes one piece of work, and does it unless it is a chain. Returns false if there is none. */
static bool take_work(tn_copy_team *team, tn_copier *copier) {
    if (!has_work(team)) return false;
    if (team->roots && tn_root_scan_some(team->roots, tn_forward_root, copier)) return true;
    if (copier->contended) tn_os_lock_briefly(&team->commons.lock);
    copier->unscanned = team->offered;
    tn_region *region = copier->unscanned ? NULL : team->old_regions;
    tn_packet *packet = copier->unscanned || region ? NULL : team->remembered;
    TN_STORE(team->offered, NULL);
    if (region) TN_STORE(team->old_regions, region->next);
    if (packet) TN_STORE(team->remembered, packet->next);
    if (copier->contended) pthread_mutex_unlock(&team->commons.lock);
    if (region ? forward_incoming(copier, region)
               : packet && tn_copier_forward_entries(copier, packet->items, packet->count))
        TN_STORE(team->any_unusual_entries, true);
    return true;
}

/* Gives every other copy of its chain away. The older ones tend to lead to the most. */
static void offer_work(tn_copy_team *team, tn_copier *copier) {
    if (TN_LOAD(team->working) == TN_LOAD(team->members) || has_work(team)) return;
    tn_os_lock_briefly(&team->commons.lock);
    tn_word *offered = team->offered, *kept = copier->unscanned;
    for (size_t i = 0; i < LONGEST_OFFER && kept && *kept; i++, kept = (tn_word *)*kept) {
        tn_word *given = (tn_word *)*kept;
        *kept = *given;
        *given = (uintptr_t)offered;
        offered = given;
    }
    TN_STORE(team->offered, offered);
    pthread_mutex_unlock(&team->commons.lock);
}

/* Returns false if it found nothing to do. */
static bool step(tn_copy_team *team, tn_copier *copier) {
    if (!copier->unscanned) return take_work(team, copier);
    tn_copier_scan(copier, tn_min(SCANS_PER_STEP, team->alone_for + 1));
    return true;
}

/* Returns false once every member is idle, which ends the round. */
static bool wait_for_work(tn_copy_team *team) {
    tn_os_lock_briefly(&team->commons.lock);
    TN_STORE(team->working, team->working - 1);
    while (!team->over && !has_work(team) && team->working) {
        pthread_mutex_unlock(&team->commons.lock);
        for (size_t spins = 0; !has_work(team) && TN_LOAD(team->working); spins++)
            if (spins > SPINS_BEFORE_YIELDING) tn_os_yield();
        tn_os_lock_briefly(&team->commons.lock);
    }
    bool more = has_work(team);
    if (more)
        TN_STORE(team->working, team->working + 1);
    else
        team->over = true;
    pthread_mutex_unlock(&team->commons.lock);
    return more;
}

static void work_together(tn_copy_team *team, tn_copier *copier) {
    copier->contended = true;
    do {
        while (step(team, copier)) offer_work(team, copier);
    } while (wait_for_work(team));
    copier->contended = false;
}

static void help(void *context) {
    tn_copy_team *team = context;
    tn_os_lock_briefly(&team->commons.lock);
    size_t place = team->members;
    bool joins = !team->over && place < TN_MOST_COPIERS;
    if (joins) {
        TN_STORE(team->members, place + 1);
        TN_STORE(team->working, team->working + 1);
    }
    pthread_mutex_unlock(&team->commons.lock);
    if (!joins) return;

    const tn_recorder *leaders = &team->leader.recorder;
    tn_barrier barrier = {.memory = leaders->memory, .hard_limit = leaders->barrier->hard_limit};
    tn_copier copier;
    tn_destination old_space = team->old_spaces[place]; /* away from the others' cache lines */
    tn_copier_init(&copier, &team->commons, &old_space);
    tn_recorder_init(&copier.recorder, &barrier, leaders->batch.sink);
    work_together(team, &copier);
    team->old_spaces[place] = old_space;
    tn_slot_batch_flush(&copier.recorder.batch);

    tn_os_lock_briefly(&team->commons.lock);
    tn_copy_totals_add(&team->helpers, &copier);
    tn_bag_merge(&team->recorded, &barrier.records.remembered);
    team->recorded_overflowed |= barrier.remembered_overflowed;
    pthread_mutex_unlock(&team->commons.lock);
}

static void run_with_workers(tn_copy_team *team) {
    tn_barrier *barrier = team->leader.recorder.barrier;
    team->members = team->working = 1;
    team->over = false;
    tn_workers_post_errand(team->crew->workers, help, team);
    work_together(team, &team->leader);
    tn_workers_end_errand(team->crew->workers);
    tn_bag_merge(&barrier->records.remembered, &team->recorded);
    barrier->remembered_overflowed |= team->recorded_overflowed;
    team->commons.tracer.heap->paths.shared_evacuations += team->members > 1;
    /* Each round leaves its helpers' regions part filled, so another must be worth more. */
    team->alone_for = tn_min(team->alone_for * 4, TN_NEVER_SHARE);
}

void tn_copy_team_share_roots(tn_copy_team *team, tn_root_scan *roots) {
    if (!tn_mark_team_start(team->crew)) return;
    team->roots = roots;
    run_with_workers(team);
    team->roots = NULL;
    team->commons.tracer.heap->paths.shared_root_scans++;
}

void tn_copy_team_run(tn_copy_team *team) {
    tn_copier *leader = &team->leader;
    for (size_t start = leader->objects; step(team, leader);) {
        /* A list has nothing to divide. */
        bool divisible = has_work(team) || (leader->unscanned && *leader->unscanned &&
                                            *(tn_word *)*leader->unscanned);
        if (leader->objects - start <= team->alone_for || !divisible) continue;
        if (tn_mark_team_start(team->crew))
            run_with_workers(team);
        else
            team->alone_for = TN_NEVER_SHARE;
    }
}
