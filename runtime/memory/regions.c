/* The free regions: dirty, clean, or held back in quarantine for a debugging tool. */
#include "runtime/memory/regions.h"
#include "runtime/memory/bitmap.h"
#include "runtime/memory/ledger.h"
#include "runtime/memory/reservation.h"
#include "runtime/os/os.h"
#include "runtime/os/sanitizers.h"
#include <string.h>

static void make_clean(tn_memory *memory, size_t index) {
    tn_bit_set(memory->clean, index);
    memory->first_clean = tn_min(memory->first_clean, index);
    memory->lowest_freed = tn_min(memory->lowest_freed, index);
}

static void make_dirty(tn_memory *memory, size_t index) {
    tn_bit_set(memory->dirty, index);
    memory->first_dirty = tn_min(memory->first_dirty, index);
    memory->lowest_freed = tn_min(memory->lowest_freed, index);
    memory->dirty_count++;
}

static void remove_dirty(tn_memory *memory, size_t index) {
    tn_bit_clear(memory->dirty, index);
    memory->idle_count = tn_min(memory->idle_count, --memory->dirty_count);
}

static bool is_clean(const tn_memory *memory, size_t index) {
    return index >= memory->frontier || tn_bit_test(memory->clean, index);
}

static size_t clean_in_tract(const tn_memory *memory, size_t tract) {
    size_t count = 0;
    for (size_t i = 0; i < TN_REGIONS_PER_TRACT; i++)
        count += is_clean(memory, tract * TN_REGIONS_PER_TRACT + i);
    return count;
}

/* Discards the highest dirty regions of one tract, up to `most`. */
static bool discard_some(tn_memory *memory, size_t most) {
    if (!memory->dirty_count) return false;
    size_t end = tn_bit_previous(memory->dirty, 0, memory->frontier - 1) + 1;
    size_t first = end - 1;
    while (first % TN_REGIONS_PER_TRACT && end - first < most &&
           tn_bit_test(memory->dirty, first - 1))
        first--;
    size_t clean = clean_in_tract(memory, first / TN_REGIONS_PER_TRACT) + end - first;
    if (!tn_memory_discard(memory, first, end, clean == TN_REGIONS_PER_TRACT)) return false;
    for (size_t i = first; i < end; i++) {
        remove_dirty(memory, i);
        make_clean(memory, i);
    }
    tn_ledger_refund(memory, (end - first) * TN_REGION_FOOTPRINT);
    return true;
}

bool tn_regions_charge(tn_memory *memory, size_t bytes, size_t limit) {
    while (!tn_ledger_charge(memory, bytes, limit)) {
        size_t missing = tn_excess(TN_LOAD(memory->charged) + bytes, limit);
        if (missing > memory->dirty_count * TN_REGION_FOOTPRINT ||
            !discard_some(memory, missing / TN_REGION_FOOTPRINT + 1))
            return false;
    }
    return true;
}

bool tn_memory_charge(tn_memory *memory, size_t bytes, size_t limit) {
    if (tn_ledger_charge(memory, bytes, limit)) return true;
    pthread_mutex_lock(&memory->lock);
    bool charged = tn_regions_charge(memory, bytes, limit);
    pthread_mutex_unlock(&memory->lock);
    return charged;
}

bool tn_regions_end_quarantine(tn_memory *memory) {
    tn_region *region = memory->quarantine_first;
    if (!region) return false;
    size_t index = tn_region_index(memory, region);
    void *start = (void *)region->start;
    if (memory->protect_vacated && !tn_os_set_access(start, TN_REGION_SIZE, true)) return false;
    if (!tn_os_discard(start, TN_REGION_SIZE)) {
        tn_sanitizer_allow(start, TN_REGION_SIZE);
        memset(start, 0, TN_REGION_SIZE);
    }
    memory->quarantine_first = region->next;
    memory->quarantine_count--;
    region->kind = TN_REGION_FREE;
    make_clean(memory, index);
    return true;
}

/* Quarantine is outside the cap, so that a program that fits also fits under a tool. */
static void quarantine(tn_memory *memory, tn_region *region, size_t paid) {
    if (memory->protect_vacated) tn_os_set_access((void *)region->start, TN_REGION_SIZE, false);
    region->kind = TN_REGION_QUARANTINED;
    region->next = NULL;
    if (memory->quarantine_count++)
        memory->quarantine_last->next = region;
    else
        memory->quarantine_first = region;
    memory->quarantine_last = region;
    tn_ledger_refund(memory, paid);
    if (memory->quarantine_count > memory->quarantine_limit) tn_regions_end_quarantine(memory);
}

size_t tn_regions_first_free(tn_memory *memory) {
    if (memory->dirty_count)
        return memory->first_dirty =
                   tn_bit_next(memory->dirty, memory->first_dirty, memory->frontier);
    return memory->first_clean = tn_bit_next(memory->clean, memory->first_clean, memory->frontier);
}

/* Gives a tract the pages that it prefers, now that `taken` of its clean regions are in use. A huge
 * page brings the rest of an untouched tract with it, which must then be paid for. */
static void settle_tract(tn_memory *memory, size_t tract, size_t taken) {
    size_t spare = clean_in_tract(memory, tract), first = tract * TN_REGIONS_PER_TRACT;
    tn_tract_state state = tn_tract_preference(memory, tract, false);
    for (size_t i = first; i < tn_min(first + TN_REGIONS_PER_TRACT, memory->frontier); i++)
        if (tn_bit_test(memory->partial, i) && memory->regions[i].unpaid) state = TN_TRACT_SMALL;
    if (spare && state == TN_TRACT_HUGE) {
        if (spare + taken == TN_REGIONS_PER_TRACT &&
            tn_ledger_charge(memory, spare * TN_REGION_FOOTPRINT, tn_ledger_object_limit(memory))) {
            for (size_t i = first; i < first + TN_REGIONS_PER_TRACT; i++) {
                if (!is_clean(memory, i)) continue;
                tn_bit_clear(memory->clean, i);
                memory->regions[i].zeroed = true;
                make_dirty(memory, i);
            }
            memory->frontier = tn_max(memory->frontier, first + TN_REGIONS_PER_TRACT);
        } else {
            state = TN_TRACT_SMALL;
        }
    }
    tn_tract_change(memory, tract, state);
}

static bool pay_and_commit(tn_memory *memory, size_t first, size_t end, size_t unpaid) {
    if (!tn_regions_charge(memory, unpaid, tn_ledger_object_limit(memory))) return false;
    if (tn_memory_commit(memory, first, end)) return true;
    tn_ledger_refund(memory, unpaid);
    return false;
}

static size_t room_locked(const tn_memory *memory) {
    size_t unpaid =
        tn_excess(tn_ledger_object_limit(memory), TN_LOAD(memory->charged)) / TN_REGION_FOOTPRINT;
    return tn_min(unpaid + memory->dirty_count,
                  (memory->size >> TN_REGION_SHIFT) - memory->used_count);
}

bool tn_regions_claim(tn_memory *memory, size_t first, size_t end) {
    if (end - first > room_locked(memory) || end > memory->size >> TN_REGION_SHIFT) return false;
    size_t unpaid = 0;
    for (size_t i = first; i < end; i++) {
        if (is_clean(memory, i))
            unpaid += TN_REGION_FOOTPRINT;
        else
            remove_dirty(memory, i);
    }
    if (unpaid && !pay_and_commit(memory, first, end, unpaid)) {
        for (size_t i = first; i < end; i++)
            if (!is_clean(memory, i)) make_dirty(memory, i);
        return false;
    }
    for (size_t i = first, taken = 0; unpaid && i < end; i++) {
        if (is_clean(memory, i)) taken++, memory->regions[i].zeroed = true;
        tn_bit_clear(memory->clean, i);
        memory->frontier = tn_max(memory->frontier, i + 1);
        if (!taken || (i + 1 < end && (i + 1) % TN_REGIONS_PER_TRACT)) continue;
        settle_tract(memory, i / TN_REGIONS_PER_TRACT, taken);
        taken = 0;
    }
    TN_STORE(memory->used_count, memory->used_count + end - first);
    return true;
}

void tn_regions_give_up(tn_memory *memory, tn_region *region) {
    size_t index = tn_region_index(memory, region),
           unpaid = (size_t)__builtin_popcount(region->unpaid) * TN_PAGE;
    TN_STORE(memory->used_count, memory->used_count - 1);
    region->zeroed = false;
    region->unpaid = 0;
    region->kind = TN_REGION_FREE;
    if (memory->quarantine_limit) {
        quarantine(memory, region, TN_REGION_FOOTPRINT - unpaid);
    } else if (unpaid && tn_memory_discard(memory, index, index + 1, false)) {
        make_clean(memory, index);
        tn_ledger_refund(memory, TN_REGION_FOOTPRINT - unpaid);
    } else {
        if (unpaid) TN_ADD(memory->charged, unpaid);
        make_dirty(memory, index);
    }
}

size_t tn_memory_unspent(tn_memory *memory) {
    pthread_mutex_lock(&memory->lock);
    size_t unspent =
        tn_excess(tn_ledger_object_limit(memory),
                  TN_LOAD(memory->charged) - memory->dirty_count * TN_REGION_FOOTPRINT);
    pthread_mutex_unlock(&memory->lock);
    return unspent;
}

size_t tn_regions_room(tn_memory *memory) {
    pthread_mutex_lock(&memory->lock);
    size_t room = room_locked(memory);
    pthread_mutex_unlock(&memory->lock);
    return room << TN_REGION_SHIFT;
}

bool tn_regions_can_spare_one(tn_memory *memory) {
    return !memory->scope_reserve ||
           tn_regions_room(memory) >= memory->scope_reserve + TN_REGION_SIZE;
}

size_t tn_regions_dirty(tn_memory *memory) {
    pthread_mutex_lock(&memory->lock);
    size_t count = memory->dirty_count;
    pthread_mutex_unlock(&memory->lock);
    return count << TN_REGION_SHIFT;
}

static bool stock_up_locked(tn_memory *memory, size_t wanted) {
    size_t first = tn_round_up(memory->frontier, TN_REGIONS_PER_TRACT),
           end = first +
                 tn_round_down(tn_excess(wanted, first - memory->used_count), TN_REGIONS_PER_TRACT);
    if (memory->stocked != memory->stocked_end || first == end || memory->quarantine_limit ||
        end > memory->size >> TN_REGION_SHIFT ||
        TN_LOAD(memory->charged) + (end - first) * TN_REGION_FOOTPRINT > memory->cap / 2 ||
        !pay_and_commit(memory, first, end, (end - first) * TN_REGION_FOOTPRINT))
        return false;
    for (size_t i = memory->frontier; i < first; i++) make_clean(memory, i);
    for (size_t i = first; i < end; i++) memory->regions[i].zeroed = true;
    for (size_t tract = first / TN_REGIONS_PER_TRACT; tract < end / TN_REGIONS_PER_TRACT; tract++)
        tn_tract_change(memory, tract, tn_tract_preference(memory, tract, true));
    memory->stocked = first;
    memory->stocked_end = memory->frontier = end;
    return true;
}

bool tn_regions_stock_up(tn_memory *memory, size_t wanted) {
    pthread_mutex_lock(&memory->lock);
    bool stocked = stock_up_locked(memory, wanted >> TN_REGION_SHIFT);
    pthread_mutex_unlock(&memory->lock);
    return stocked;
}

bool tn_regions_prefault_some(tn_memory *memory) {
    pthread_mutex_lock(&memory->lock);
    size_t first = memory->stocked, end = memory->stocked_end;
    pthread_mutex_unlock(&memory->lock);
    if (first == end) return false;
    tn_tract_populate(memory, first / TN_REGIONS_PER_TRACT);
    pthread_mutex_lock(&memory->lock);
    for (size_t i = 0; i < TN_REGIONS_PER_TRACT; i++) make_dirty(memory, memory->stocked++);
    bool more = memory->stocked < memory->stocked_end;
    pthread_mutex_unlock(&memory->lock);
    return more;
}

/* Returns false if the deadline stopped it. */
static bool trim_locked(tn_memory *memory, size_t keep, uint64_t deadline_ns) {
    while (memory->dirty_count > keep && discard_some(memory, memory->dirty_count - keep))
        if (tn_is_past(deadline_ns)) return false;
    return true;
}

bool tn_regions_trim(tn_memory *memory, size_t keep, uint64_t deadline_ns) {
    pthread_mutex_lock(&memory->lock);
    bool done = trim_locked(memory, keep >> TN_REGION_SHIFT, deadline_ns);
    pthread_mutex_unlock(&memory->lock);
    return done;
}

void tn_regions_trim_idle(tn_memory *memory, size_t keep, uint64_t deadline_ns) {
    pthread_mutex_lock(&memory->lock);
    size_t recently_needed = memory->dirty_count - memory->idle_count;
    if (trim_locked(memory, tn_max(keep >> TN_REGION_SHIFT, recently_needed), deadline_ns)) {
        memory->idle_count = memory->dirty_count;
        memory->idle_since_ns = tn_os_now_ns();
    }
    pthread_mutex_unlock(&memory->lock);
}
