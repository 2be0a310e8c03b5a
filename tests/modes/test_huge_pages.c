/* What the kernel is told about the pages of the regions. */
#include "runtime/memory/huge_pages.h"
#include "runtime/memory/reservation.h"
#include "tests/support/harness.h"
#include <unistd.h>

#define FAR (512 * TN_MIB) /* beyond all that these tests use */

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
        open_heap(f, cases[i].settings);
        assert_int_equal(asks_for_huge_page(f, 0), cases[i].first);
        assert_int_equal(asks_for_huge_page(f, TN_HUGE_PAGE), cases[i].later);
    }
}

static void grow_by(fixture *f, size_t object_size, bool huge_faults_are_slow) {
    f->heap->memory.huge_faults_are_slow = huge_faults_are_slow;
    void **kept = tn_new_refs(f->t, 8 * TN_MIB / object_size);
    tn_handle *handle = tn_handle_new(f->t, kept);
    uint64_t promotions = f->heap->paths.promotions_in_place;
    for (size_t i = 0; i < 8 * TN_MIB / object_size; i++)
        TN_WRITE_AT(f->t, (void **)tn_handle_get(handle), i, tn_new_bytes(f->t, object_size));
    assert_at_least(f->heap->paths.promotions_in_place, promotions + 1);
}

/* There is no worker to measure the faults, so the test says how fast they are. */
TEST(only_big_objects_go_without_huge_pages_and_only_while_those_are_slow, GENERATIONAL) {
    need_huge_pages();
    open_heap(f, "workers=0; nursery=1M");
    grow_by(f, 64, true);
    assert_true(asks_for_huge_page(f, FAR));
    grow_by(f, 2048, true);
    assert_false(asks_for_huge_page(f, FAR));
    assert_true(asks_for_huge_page(f, TN_HUGE_PAGE));
    grow_by(f, 2048, false);
    assert_true(asks_for_huge_page(f, FAR));
    assert_false(asks_for_huge_page(f, 0));
}
