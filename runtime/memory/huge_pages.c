/* Advice to the kernel about the reservation's pages. */
#include "runtime/memory/huge_pages.h"
#include "runtime/memory/reservation.h"
#include "runtime/os/os.h"

#define SLOW_FAULT_NS (2 * TN_MILLISECOND) /* about three times what the small pages would take */
#define BIG_OBJECT 512 /* its share of a slow fault is worth several TLB misses */

static void advise(const tn_memory *memory, size_t from, size_t to, bool huge) {
    if (from < to) tn_os_set_huge_pages((void *)(memory->base + from), to - from, huge);
}

void tn_huge_pages_choose(tn_memory *memory, tn_huge_page_policy policy) {
    size_t small = policy == TN_HUGE_ALWAYS ? 0
                   : policy == TN_HUGE_AUTO ? TN_HUGE_PAGE
                                            : memory->size;
    advise(memory, 0, small, false);
    advise(memory, small, memory->size, true);
    memory->huge_page_policy = policy;
}

void tn_huge_pages_adapt(tn_memory *memory, size_t object_size) {
    bool hold = object_size >= BIG_OBJECT && TN_LOAD(memory->huge_faults_are_slow);
    if (memory->huge_page_policy != (hold ? TN_HUGE_AUTO : TN_HUGE_AUTO_HOLDING)) return;
    TN_STORE(memory->huge_page_policy, hold ? TN_HUGE_AUTO_HOLDING : TN_HUGE_AUTO);
    size_t untouched = tn_round_up(memory->frontier << TN_REGION_SHIFT, TN_HUGE_PAGE);
    advise(memory, hold ? untouched : TN_HUGE_PAGE, memory->size, !hold);
}

/* By writing, since MADV_POPULATE_WRITE would keep the process's other threads from mapping
 * anything meanwhile. The bytes must be zeros that nothing else is using. */
static void touch(const tn_memory *memory, void *table, size_t from, size_t to) {
    for (; from < to; from += memory->page_size) ((volatile char *)table)[from] = 0;
}

void tn_memory_populate(tn_memory *memory, size_t first) {
    size_t end = first + TN_REGIONS_PER_HUGE_PAGE;
    size_t from = first << TN_REGION_SHIFT, to = end << TN_REGION_SHIFT;
    tn_huge_page_policy policy = TN_LOAD(memory->huge_page_policy);
    /* Either way the mapping ends up in a few pieces, however often this is called. */
    if (policy == TN_HUGE_AUTO_HOLDING) advise(memory, TN_HUGE_PAGE, to, true);
    if (policy == TN_HUGE_WHEN_POPULATED) advise(memory, from, to, true);
    uint64_t start = tn_os_now_ns();
    touch(memory, (void *)memory->base, from, to);
    TN_STORE(memory->huge_faults_are_slow, tn_os_now_ns() - start > SLOW_FAULT_NS);
    /* The page stays huge. Joining small ones would stall their users, so khugepaged is kept away.
     */
    if (policy == TN_HUGE_WHEN_POPULATED) advise(memory, from, to, false);
    touch(memory, memory->starts, first * TN_BITMAP_SIZE, end * TN_BITMAP_SIZE);
    touch(memory, memory->marks, first * TN_BITMAP_SIZE, end * TN_BITMAP_SIZE);
}
