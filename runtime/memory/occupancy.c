/* Regions go out lowest first, and runs of pages by first fit. A paged region is free again once
 * none of its pages is in use. */
#include "runtime/memory/occupancy.h"

#include "runtime/memory/bitmap.h"
#include "runtime/memory/ledger.h"
#include "runtime/memory/pages.h"
#include "runtime/os/os.h"
#include "runtime/os/sanitizers.h"
#include <string.h>

static uintptr_t address_of_page(const tn_memory *memory, size_t page) {
    return memory->base + page * TN_PAGE;
}

static tn_region *describe(tn_memory *memory, size_t index, tn_region_kind kind) {
    tn_region *region = &memory->regions[index];
    *region = (tn_region){.start = memory->base + (index << TN_REGION_SHIFT),
                          .bytes = TN_REGION_SIZE,
                          .live_bytes = TN_REGION_SIZE,
                          .kind = (uint8_t)kind,
                          .zeroed = region->zeroed,
                          .serial = ++memory->serial};
    return region;
}

static tn_region *open_for_objects(tn_memory *memory, tn_region *region, unsigned flags) {
    if (!region) return NULL;
    tn_region_change_flags(memory, region, 0, flags);
    memset(tn_region_bits(memory, memory->starts, region), 0, tn_region_bitmap_size(region));
    /* A marker reads before it writes, which would fault twice and interrupt the other processors.
     */
    if (region->zeroed) *tn_region_bits(memory, memory->marks, region) = 0;
    if (memory->sanitized) tn_sanitizer_allow((void *)region->start, region->bytes);
    return region;
}

static tn_region *take_region(tn_memory *memory, tn_region_kind kind) {
    size_t index = tn_regions_first_free(memory);
    return tn_regions_claim(memory, index, index + 1) ? describe(memory, index, kind) : NULL;
}

tn_region *tn_region_acquire(tn_memory *memory, tn_region_kind kind, unsigned flags) {
    tn_region *region;
    pthread_mutex_lock(&memory->lock);
    while (!(region = take_region(memory, kind)) && tn_regions_end_quarantine(memory)) continue;
    pthread_mutex_unlock(&memory->lock);
    return open_for_objects(memory, region, flags);
}

/* A bit for each page at which `count` free ones begin. */
static uint32_t runs_in(uint32_t free, size_t count) {
    for (size_t known = 1, step; known < count && free; known += step) {
        step = tn_min(known, count - known);
        free &= free >> step;
    }
    return free;
}

typedef enum fit { ANY_PAGES, PAID_PAGES, WHOLE_REGIONS } fit;

/* The first page of the lowest run of `count` free ones, from region `index` on. It may reach past
 * the frontier. */
static size_t first_fit(const tn_memory *memory, size_t index, size_t count, fit among) {
    size_t run = 0; /* free pages just before the region */
    for (; index < memory->frontier && run < count; index++) {
        uint64_t whole = memory->dirty[index / 64] |
                         (among == PAID_PAGES ? 0 : memory->clean[index / 64]),
                 partial = among == WHOLE_REGIONS ? 0 : memory->partial[index / 64];
        if (whole & tn_bit_mask(index)) {
            run += TN_PAGES_PER_REGION;
        } else if (partial & tn_bit_mask(index)) {
            const tn_region *region = &memory->regions[index];
            uint32_t used = region->pages | (among == PAID_PAGES ? region->unpaid : 0),
                     inner = runs_in(~used, count);
            if (run + (size_t)__builtin_ctz(used) >= count) break;
            if (inner) return index * TN_PAGES_PER_REGION + (size_t)__builtin_ctz(inner);
            run = (size_t)__builtin_clz(used);
        } else {
            run = 0;
            if (!(whole | partial)) index = tn_min(index | 63, memory->frontier - 1);
        }
    }
    return index * TN_PAGES_PER_REGION - run;
}

/* The hints keep a heap of many large objects from being searched from its start for each. */
static size_t find_pages(tn_memory *memory, size_t count, fit among) {
    if (memory->lowest_freed != SIZE_MAX) {
        size_t reach = tn_excess(memory->lowest_freed, TN_LONGEST_HINTED / TN_PAGES_PER_REGION);
        for (size_t i = 0; i <= TN_LONGEST_HINTED; i++)
            memory->fits_from[i] = (uint32_t)tn_min(memory->fits_from[i], reach);
        memory->lowest_freed = SIZE_MAX;
    }
    size_t page =
        first_fit(memory, memory->fits_from[tn_min(count, TN_LONGEST_HINTED)], count, among);
    size_t index = page / TN_PAGES_PER_REGION;
    for (; among == ANY_PAGES && count <= TN_LONGEST_HINTED && memory->fits_from[count] < index;
         count++)
        memory->fits_from[count] = (uint32_t)index;
    return page;
}

/* The bits of pages [first, end) in region `index`. */
static uint32_t pages_in(size_t index, size_t first, size_t end) {
    size_t base = index * TN_PAGES_PER_REGION;
    return (uint32_t)(((uint64_t)1 << tn_min(end - base, TN_PAGES_PER_REGION)) -
                      ((uint64_t)1 << tn_excess(first, base)));
}

static size_t spare_among(uint32_t used) { return used ? (size_t)__builtin_popcount(~used) : 0; }

static void set_pages(tn_memory *memory, size_t index, uint32_t used) {
    tn_region *region = &memory->regions[index];
    TN_STORE(memory->spare_pages,
             memory->spare_pages - spare_among(region->pages) + spare_among(used));
    region->pages = used;
    (spare_among(used) ? tn_bit_set : tn_bit_clear)(memory->partial, index);
}

static uint8_t head_bit(const tn_memory *memory, const tn_region *large) {
    return (uint8_t)(1U << tn_unit_at(memory, large->start) % TN_UNITS_PER_REGION);
}

static size_t bytes_of(uint32_t pages) { return (size_t)__builtin_popcount(pages) * TN_PAGE; }

/* For the OS's pages under [first, end), in a region that has given some back. */
static bool pay_for(tn_memory *memory, size_t index, size_t first, size_t end) {
    tn_region *region = &memory->regions[index];
    size_t step = memory->page_size / TN_PAGE;
    uint32_t owed =
        region->unpaid & pages_in(index, tn_round_down(first, step), tn_round_up(end, step));
    if (owed && !tn_regions_charge(memory, bytes_of(owed), tn_ledger_object_limit(memory)))
        return false;
    region->unpaid &= ~owed;
    return true;
}

/* Pays for the free pages [first, end), and has their regions paged. */
static bool claim_pages(tn_memory *memory, size_t first, size_t end) {
    size_t low = first / TN_PAGES_PER_REGION, high = (end - 1) / TN_PAGES_PER_REGION;
    if (high >= memory->size >> TN_REGION_SHIFT) return false;
    size_t new_from = low + tn_bit_test(memory->partial, low),
           new_end = tn_max(high + !tn_bit_test(memory->partial, high), new_from);
    if ((new_from > low && !pay_for(memory, low, first, end)) ||
        (new_end <= high && !pay_for(memory, high, first, end)) ||
        !tn_regions_claim(memory, new_from, new_end))
        return false;
    for (size_t i = new_from; i < new_end; i++) describe(memory, i, TN_REGION_PAGED);
    return true;
}

static void give_pages(tn_memory *memory, size_t first, size_t end, tn_region *large) {
    for (size_t i = first / TN_PAGES_PER_REGION; i * TN_PAGES_PER_REGION < end; i++) {
        uint32_t taken = pages_in(i, first, end);
        set_pages(memory, i, memory->regions[i].pages | taken);
        if (taken & 1) memory->regions[i].covering = large;
    }
}

static tn_region *take_pages(tn_memory *memory, size_t count, fit among) {
    size_t first = find_pages(memory, count, among);
    if (!claim_pages(memory, first, first + count)) return NULL;
    uintptr_t start = address_of_page(memory, first);
    tn_region *large = &memory->larges[tn_unit_at(memory, start)];
    *large = (tn_region){.start = start,
                         .bytes = count * TN_PAGE,
                         .live_bytes = count * TN_PAGE,
                         .kind = TN_REGION_LARGE,
                         .is_large = true,
                         .exact = true,
                         .serial = ++memory->serial};
    memory->regions[first / TN_PAGES_PER_REGION].heads |= head_bit(memory, large);
    give_pages(memory, first, first + count, large);
    return large;
}

tn_region *tn_large_acquire(tn_memory *memory, size_t bytes, bool isolated, unsigned flags) {
    size_t count = tn_round_up(bytes, isolated ? TN_REGION_SIZE : TN_PAGE) / TN_PAGE;
    tn_region *large;
    pthread_mutex_lock(&memory->lock);
    do {
        large = take_pages(memory, count, isolated ? WHOLE_REGIONS : ANY_PAGES);
        if (!large && !isolated) large = take_pages(memory, count, PAID_PAGES);
    } while (!large && tn_regions_end_quarantine(memory));
    pthread_mutex_unlock(&memory->lock);
    return open_for_objects(memory, large, flags);
}

static bool are_free(const tn_memory *memory, size_t first, size_t end) {
    for (size_t i = first / TN_PAGES_PER_REGION;
         i * TN_PAGES_PER_REGION < end && i < memory->frontier; i++)
        if (!tn_bit_test(memory->dirty, i) && !tn_bit_test(memory->clean, i) &&
            (!tn_bit_test(memory->partial, i) ||
             memory->regions[i].pages & pages_in(i, first, end)))
            return false;
    return true;
}

bool tn_large_extend(tn_memory *memory, tn_region *large, size_t bytes) {
    size_t first = (large->start + large->bytes - memory->base) / TN_PAGE,
           added = tn_round_up(bytes, TN_PAGE) - large->bytes, end = first + added / TN_PAGE;
    pthread_mutex_lock(&memory->lock);
    bool extended = are_free(memory, first, end) && claim_pages(memory, first, end);
    if (extended) {
        give_pages(memory, first, end, large);
        large->bytes += added;
        large->live_bytes += added;
    }
    pthread_mutex_unlock(&memory->lock);
    if (extended && memory->sanitized)
        tn_sanitizer_allow((void *)address_of_page(memory, first), added);
    return extended;
}

static void free_pages(tn_memory *memory, tn_region *large) {
    size_t first = (large->start - memory->base) / TN_PAGE, end = first + large->bytes / TN_PAGE;
    size_t low = first / TN_PAGES_PER_REGION;
    /* A debugging tool can ask what was in it, if nothing else will be for a while. */
    bool stays_known = memory->quarantine_limit && (first | end) % TN_PAGES_PER_REGION == 0;
    large->kind = stays_known ? TN_REGION_QUARANTINED : TN_REGION_FREE;
    memory->regions[low].heads &= (uint8_t)~head_bit(memory, large);
    memory->lowest_freed = tn_min(memory->lowest_freed, low);
    for (size_t i = low; i * TN_PAGES_PER_REGION < end; i++) {
        tn_region *region = &memory->regions[i];
        set_pages(memory, i, region->pages & ~pages_in(i, first, end));
        region->zeroed = false;
        if (!region->pages) tn_regions_give_up(memory, region);
    }
}

void tn_region_release(tn_memory *memory, tn_region *region) {
    tn_region_change_flags(memory, region, ~(unsigned)TN_PARITY, 0);
    /* Under protection the fault handler has more to say than a sanitizer, and must read it. */
    if (memory->sanitized)
        (memory->protect_vacated ? tn_sanitizer_allow : tn_sanitizer_forbid)((void *)region->start,
                                                                             region->bytes);
    pthread_mutex_lock(&memory->lock);
    if (region->is_large) {
        free_pages(memory, region);
    } else {
        region->covering = region;
        tn_regions_give_up(memory, region);
    }
    pthread_mutex_unlock(&memory->lock);
}

static void trim_spare_pages(tn_memory *memory, size_t index) {
    tn_region *region = &memory->regions[index];
    size_t step = memory->page_size / TN_PAGE;
    for (size_t first = 0, end; first < TN_PAGES_PER_REGION; first = end + step) {
        for (end = first;
             end < TN_PAGES_PER_REGION && !(region->pages & pages_in(0, end, end + step));)
            end += step;
        uint32_t paid = pages_in(0, first, end) & ~region->unpaid;
        if (!paid || !tn_tract_change(memory, index / TN_REGIONS_PER_TRACT, TN_TRACT_SMALL) ||
            !tn_os_discard((void *)(region->start + first * TN_PAGE), (end - first) * TN_PAGE))
            continue;
        region->unpaid |= paid;
        tn_ledger_refund(memory, bytes_of(paid));
    }
}

void tn_spare_pages_trim(tn_memory *memory, size_t keep, uint64_t deadline_ns) {
    pthread_mutex_lock(&memory->lock);
    size_t end = memory->spare_pages * TN_PAGE > keep ? memory->frontier : 0;
    for (size_t i = 0; (i = tn_bit_next(memory->partial, i, end)) < end && !tn_is_past(deadline_ns);
         i++)
        trim_spare_pages(memory, i);
    pthread_mutex_unlock(&memory->lock);
}
