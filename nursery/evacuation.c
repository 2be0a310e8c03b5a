/* The phases of a minor collection. */
#include "nursery/evacuation.h"
#include "runtime/heap/conservative.h"
#include "runtime/services/tracing.h"

static tn_copy_team *team_of(tn_tracer *tracer) {
    return TN_CONTAINER(tracer, tn_copy_team, commons.tracer);
}

/* Scans what only the pause's own thread can. Returns whether there was any. */
static bool scan_unusual(tn_copy_team *team) {
    tn_copy_commons *commons = &team->commons;
    bool any = commons->set_aside || commons->kept.regions;
    for (tn_word *original; (original = commons->set_aside);) {
        commons->set_aside = (tn_word *)*original;
        tn_copier_scan_copy_of(&team->leader, original);
    }
    for (void *kept; (kept = tn_grey_take(team->leader.memory, &commons->kept));)
        tn_copier_scan_object(&team->leader, kept);
    return any;
}

static void drain(tn_tracer *tracer) {
    do tn_copy_team_run(team_of(tracer));
    while (scan_unusual(team_of(tracer)) || tn_weak_trace_ready(tracer));
}

static void keep_slot(tn_tracer *tracer, void *holder, tn_word *slot) {
    (holder && tn_header(holder) & TN_WATCHED ? tn_forward_in_old : tn_forward_in_young)(
        &team_of(tracer)->leader, slot, 0);
}

static void keep_weak_slot(tn_tracer *tracer, void *holder, tn_word *slot, unsigned kind) {
    tn_copier *copier = &team_of(tracer)->leader;
    if (holder && !(tn_header(holder) & TN_WATCHED)) {
        tn_forward_in_young(copier, slot, kind);
        return;
    }
    if (holder) tn_recorder_enter(&copier->recorder, holder);
    tn_forward_in_old(copier, slot, kind);
    tn_recorder_leave(&copier->recorder);
}

static void keep_ambiguous(void *copier, void *object) {
    if (!(*tn_header_of(object) & TN_KEPT)) tn_copier_keep(copier, object);
}

/* Their slots are unknown, so they cannot move. Those that are young stay listed, once each.
 * Returns how many there were. */
static size_t keep_put_off_values(tn_copier *copier, tn_barrier *barrier) {
    tn_bag values = {0};
    tn_bag_merge(&values, &barrier->records.traced_values);
    size_t count = 0;
    for (uintptr_t value; tn_bag_take(copier->memory, &values, &value); count++) {
        void *object = tn_regions_find_base(copier->memory, value);
        if (!(tn_flags_of(copier->memory, object) & TN_CONDEMNED) || tn_header(object) & TN_KEPT)
            continue;
        tn_copier_keep(copier, object);
        tn_remember_traced_value(barrier, object);
    }
    return count;
}

/* If the holder of a slot in a condemned region survives, it is scanned anyway. */
static void drop_condemned_entries(const tn_memory *memory, tn_bag *remembered) {
    for (tn_packet *packet = remembered->first; packet; packet = packet->next) {
        size_t count = 0;
        for (size_t i = 0; i < packet->count; i++)
            if (!tn_entry_is_moving(memory, packet->items[i]))
                packet->items[count++] = packet->items[i];
        packet->count = count;
    }
}

/* A whole object may have many entries. The first pass flags it, with a bit that only condemned
 * objects use otherwise, and the second scans it once. */
static void visit_whole_entry(tn_copier *copier, uintptr_t entry, bool flagging) {
    void *object = tn_entry_object(entry);
    if (flagging) {
        tn_claim_whole_object(object);
        tn_set_flags(object, TN_KEPT);
    } else if (tn_header(object) & TN_KEPT) {
        tn_clear_flags(object, TN_KEPT);
        size_t before = copier->old_slots;
        tn_copier_scan_object(copier, object);
        if (tn_is_traced_by_callback(object)) copier->traced_slots += copier->old_slots - before;
    }
}

static void visit_if_unusual(tn_copier *copier, uintptr_t entry, bool flagging) {
    if (entry & TN_WHOLE_OBJECT)
        visit_whole_entry(copier, entry, flagging);
    else if (!flagging && tn_entry_is_unusual(entry) &&
             (tn_entry_kind(entry) & TN_INNER ||
              !tn_bag_add(copier->memory, &copier->commons->tracer.new_holders, entry)))
        tn_forward_in_old(copier, tn_entry_slot(entry), tn_entry_kind(entry));
}

static void visit_unusual_entries(tn_copier *copier, const tn_bag *remembered, const tn_region *old,
                                  bool flagging) {
    TN_FOR_EACH_IN_BAG (entry, remembered) visit_if_unusual(copier, *entry, flagging);
    for (; old; old = old->next) {
        TN_FOR_EACH_INCOMING (entry, old) {
            if (tn_entry_is_current(copier->memory, *entry))
                visit_if_unusual(copier, *entry, flagging);
        }
    }
}

/* Returns the number of entries. */
static size_t forward_recorded(tn_copy_team *team, const tn_evacuation *job, tn_bag *remembered) {
    size_t count = tn_bag_count(remembered);
    for (const tn_region *region = job->old_regions; region; region = region->next)
        count += region->incoming_count;
    if (job->old_regions) drop_condemned_entries(team->leader.memory, remembered);
    team->remembered = remembered->first;
    team->old_regions = job->old_regions;
    if (count) tn_copy_team_run(team);
    team->remembered = NULL;
    team->old_regions = NULL;
    if (team->any_unusual_entries) {
        visit_unusual_entries(&team->leader, remembered, job->old_regions, true);
        visit_unusual_entries(&team->leader, remembered, job->old_regions, false);
    }
    tn_bag_clear(team->leader.memory, remembered);
    return count;
}

/* Returns the number of slots. */
static size_t forward_roots(tn_copy_team *team, tn_evacuation *job) {
    tn_heap *heap = team->commons.tracer.heap;
    tn_copier *leader = &team->leader;
    uint64_t start = tn_os_now_ns();
    tn_root_scan scan;
    tn_root_scan_begin(&scan, heap, TN_CHANGED_ROOTS);
    size_t count = keep_put_off_values(leader, job->barrier);
    count += tn_each_changed_ambiguous_root(heap, keep_ambiguous, leader);
    while (scan.slots + scan.stacks < job->plan->roots_alone &&
           tn_root_scan_some(&scan, tn_forward_root, leader))
        continue;
    scan.is_shared = true;
    if (tn_root_scan_has_more(&scan)) tn_copy_team_share_roots(team, &scan);
    count += tn_root_scan_finish(&scan, tn_forward_root, leader);
    team->commons.has_roots_in_objects |= scan.has_slots_in_objects;
    job->report.stacks = scan.stacks;
    job->report.roots_ns = tn_os_now_ns() - start;
    return count + tn_each_queued_finalizer(heap, TN_RECENT_ONLY, tn_forward_root, leader);
}

static void condemn_all(tn_memory *memory, tn_region *young, tn_region *old) {
    for (; young; young = young->next) {
        tn_condemn(memory, young);
        young->incoming_count = 0;
    }
    for (; old; old = old->next) {
        tn_condemn(memory, old);
        /* The parity flips now, because objects kept in the region record their slots anew. */
        tn_region_change_flags(memory, old, TN_PARITY,
                               TN_AGE_BITS | (~tn_region_flags(memory, old) & TN_PARITY));
    }
}

static void settle_old(tn_memory *memory, tn_region *regions) {
    for (tn_region *region = regions, *next; region; region = next) {
        next = region->next;
        tn_region_change_flags(memory, region, TN_AGE_BITS, 0);
        tn_settle_condemned(memory, region);
    }
}

/* A large object grows older where it is. Other objects that were kept stay young, so that their
 * region is allocated in, unless that has stopped paying or they would keep the remembered set
 * long. */
static bool keep_young(tn_memory *memory, tn_evacuation *job, tn_region *region) {
    unsigned flags = tn_region_flags(memory, region);
    if (region->kind == TN_REGION_LARGE) {
        if (!(flags & TN_YOUNG)) return false;
        tn_region_change_flags(memory, region, TN_AGE_BITS,
                               (flags & TN_AGE_BITS) + (1U << TN_AGE_SHIFT));
        tn_bump_add_region(job->nursery, region);
        job->nursery->surviving += region->bytes;
        return true;
    }
    if (!tn_bump_wants_holes(region) || region->incoming_count > job->plan->most_referrers)
        return false;
    tn_bump_add_holes(job->nursery, region);
    return true;
}

static void settle_young(tn_copier *self, tn_evacuation *job, tn_region *regions) {
    for (tn_region *region = regions, *next; region; region = next) {
        next = region->next;
        bool is_new = !(tn_region_flags(self->memory, region) & TN_AGE_BITS);
        if (!tn_settle_condemned(self->memory, region)) continue;
        size_t bytes = region->kind == TN_REGION_LARGE ? region->bytes : region->live_bytes;
        job->report.survived += bytes;
        if (is_new) job->report.new_survived += bytes;
        if (keep_young(self->memory, job, region)) continue;
        job->promoted += bytes;
        if (region->kind == TN_REGION_LARGE) job->report.big_promoted += bytes;
        tn_region_change_flags(self->memory, region, TN_YOUNG | TN_AGE_BITS, 0);
        if (region->is_large) continue;
        tn_promote_region(self->memory, region, &self->recorder);
        tn_holes_offer(self->memory, job->old_spaces->holes, region, job->plan->least_room);
    }
}

static void count_copies(tn_copy_team *team, tn_evacuation *job) {
    tn_heap *heap = team->commons.tracer.heap;
    tn_copy_totals totals = team->helpers;
    tn_copy_totals_add(&totals, &team->leader);
    size_t made_old = 0, were_old = 0;
    for (tn_destination *old = job->old_spaces; old < job->old_spaces + TN_MOST_COPIERS; old++) {
        tn_destination_seal(&heap->memory, old);
        made_old += old->bytes;
        job->bytes_in_holes += old->bytes_in_holes;
        old->bytes = old->bytes_in_holes = 0;
    }
    for (const tn_region *region = job->old_regions; region; region = region->next)
        were_old += region->live_bytes;
    job->nursery->surviving += totals.young_bytes;
    job->promoted = tn_excess(made_old, were_old);
    tn_minor_report *report = &job->report;
    report->survived = report->copied = job->promoted + totals.young_bytes;
    report->new_survived = report->new_copied =
        job->plan->promote_age ? totals.first_bytes : report->copied;
    heap->stats.copied_bytes += made_old + totals.young_bytes;
    heap->stats.objects_traced += totals.objects;
    heap->paths.evacuation_failures += team->commons.out_of_regions;
}

void tn_evacuate(tn_pause *pause, tn_evacuation *job) {
    tn_heap *heap = pause->heap;
    tn_copy_team team = {
        .commons = {.tracer = {.heap = heap,
                               .survives = tn_survives_copying,
                               .keep = keep_slot,
                               .keep_as = keep_weak_slot},
                    .nursery = job->nursery,
                    .promote_age = job->plan->promote_age,
                    .promoted_at = job->old_regions ? 0 : heap->stats.allocated_bytes,
                    .lock = PTHREAD_MUTEX_INITIALIZER},
        .crew = job->crew,
        .alone_for = job->plan->copied_alone,
        .old_spaces = job->old_spaces,
    };
    tn_copier *leader = &team.leader;
    tn_copier_init(leader, &team.commons, &job->old_spaces[0]);
    tn_recorder_init(&leader->recorder, job->barrier, &job->candidates->sink);
    tn_bag remembered = {0};
    tn_bag_merge(&remembered, &job->barrier->records.remembered);

    tn_pause_phase(pause, "roots");
    tn_region *young = tn_bump_take_regions(job->nursery);
    condemn_all(&heap->memory, young, job->old_regions);
    size_t roots = forward_roots(&team, job);
    scan_unusual(&team);

    tn_pause_phase(pause, "remembered");
    size_t recorded = forward_recorded(&team, job, &remembered);

    tn_pause_phase(pause, "copy");
    tn_trace_to_end(&team.commons.tracer, drain, TN_RECENT_ONLY);
    count_copies(&team, job);
    settle_old(&heap->memory, job->old_regions);
    settle_young(leader, job, young);
    tn_slot_batch_flush(&leader->recorder.batch);
    pthread_mutex_destroy(&team.commons.lock);
    job->report.traced_slots = leader->traced_slots;
    heap->stats.roots_scanned += job->report.roots = roots;
    heap->stats.remembered_scanned += job->report.recorded = recorded;
}
