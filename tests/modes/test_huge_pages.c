/* What the kernel is told about the pages of the regions. */
#include "runtime/memory/pages.h"
#include "runtime/memory/regions.h"
#include "runtime/memory/reservation.h"
#include "runtime/os/os.h"
#include "tests/support/harness.h"
#include <unistd.h>

#define SMALL_PART (TN_SMALL_TRACTS * TN_TRACT_SIZE)

static void need_huge_pages(void) {
    if (!PROCESS_IS_PLAIN || access("/sys/kernel/mm/transparent_hugepage/enabled", F_OK) != 0)
        skip();
}

static bool asks_for_huge_page(const fixture *f, size_t offset) {
    uintptr_t address = f->heap->memory.base + offset;
    FILE *mappings = fopen("/proc/self/smaps", "r");
    assert_non_null(mappings);
    char line[4096], *after;
    for (bool inside = false; fgets(line, sizeof line, mappings);) {
        uintptr_t start = strtoul(line, &after, 16);
        if (*after == '-') inside = start <= address && address < strtoul(after + 1, NULL, 16);
        if (inside && !strncmp(line, "VmFlags:", 8)) break;
    }
    (void)fclose(mappings);
    assert_true(strstr(line, " hg") || strstr(line, " nh"));
    return strstr(line, " hg");
}

TEST(the_setting_decides_which_pages_may_be_huge, GENERATIONAL) {
    need_huge_pages();
    const struct {
        const char *settings;
        bool first, later;
    } cases[] = {
        {"huge_pages=off", false, false},
        {"huge_pages=auto", false, true},
        {"huge_pages=on", true, true},
        {"pause_target=1ms; workers=1", false, false},
        {"pause_target=1ms; workers=0", false, true},
        {"pause_target=1ms; workers=1; huge_pages=on", true, true},
    };
    for (size_t i = 0; i < TN_COUNT_OF(cases); i++) {
        assert_non_null(tn_new_bytes(open_heap(f, cases[i].settings), SMALL_PART + TN_MIB));
        assert_int_equal(asks_for_huge_page(f, 0), cases[i].first);
        assert_int_equal(asks_for_huge_page(f, SMALL_PART - 1), cases[i].first);
        assert_int_equal(asks_for_huge_page(f, SMALL_PART), cases[i].later);
    }
}

/* The kernel would fill the rest in again. */
TEST(a_tract_that_has_given_a_part_back_is_not_huge_until_it_is_whole,
     GENERATIONAL | SEGREGATED_FIT) {
    need_huge_pages();
    enum { COUNT = 2 * SMALL_PART / TN_REGION_SIZE, SIZE = TN_REGION_SIZE - 64 };
    tn_thread *t = open_heap(f, "workers=0; heap_min=0; growth=1");
    void **all = tn_new_refs(t, COUNT);
    TN_ROOTS(t, all);
    for (size_t i = 0; i < COUNT; i++) TN_WRITE_AT(t, all, i, tn_new_bytes(t, SIZE));
    size_t offset = (uintptr_t)all[COUNT - 17] - f->heap->memory.base;
    assert_true(asks_for_huge_page(f, offset));
    for (size_t i = 0; i < COUNT; i += 2) TN_WRITE_AT(t, all, i, NULL);
    tn_collect(t, TN_FULL);
    tn_regions_trim(&f->heap->memory, 0, TN_NO_DEADLINE);
    assert_false(asks_for_huge_page(f, offset));
    tn_no_collect_begin(t);
    for (size_t i = 0; i < COUNT; i++) assert_non_null(tn_new_bytes(t, SIZE));
    tn_no_collect_end(t);
    assert_true(asks_for_huge_page(f, offset));
}
