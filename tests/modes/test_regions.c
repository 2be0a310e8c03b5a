/* The region allocator, without a collector's help. */
#include "runtime/memory/ledger.h"
#include "runtime/memory/occupancy.h"
#include "runtime/memory/reservation.h"
#include "runtime/memory/side.h"
#include "runtime/os/os.h"
#include "tests/support/harness.h"
#include <sys/mman.h>

static tn_memory *open_memory(fixture *f, const char *settings) {
    open_heap(f, settings);
    return &f->heap->memory;
}

static char *start_of(const tn_region *region) { return (char *)region->start; }

TEST(a_region_leaves_quarantine_blank_once_enough_others_have_entered, SEGREGATED_FIT) {
    enum { LIMIT = 3 };
    for (int protects = 0; protects < 2; protects++) {
        tn_memory *memory = open_memory(f, "workers=0; huge_pages=off");
        memory->quarantine_limit = LIMIT;
        memory->protect_vacated = protects;
        tn_region *regions[LIMIT + 1];
        for (size_t i = 0; i <= LIMIT; i++) {
            assert_non_null(regions[i] = tn_region_acquire(memory, TN_REGION_PACKED, 0));
            *start_of(regions[i]) = 1;
        }
        for (size_t i = 0; i <= LIMIT; i++) tn_region_release(memory, regions[i]);
        assert_int_equal(memory->quarantine_count, LIMIT);
        assert_ptr_equal(tn_region_acquire(memory, TN_REGION_PACKED, 0), regions[0]);
        assert_int_equal(*start_of(regions[0]), 0);
        tn_region_release(memory, regions[0]);
    }
}

TEST(the_reservation_can_be_used_to_its_end_and_no_further, SEGREGATED_FIT) {
    tn_memory *memory = open_memory(f, "heap_max=16M");
    size_t end = memory->size >> TN_REGION_SHIFT;
    assert_false(tn_memory_commit(memory, end, end + 1));
    assert_true(tn_memory_commit(memory, end - 1, end));
    ((volatile char *)memory->base)[memory->size - 1] = 0;
}

TEST(the_rest_of_a_huge_page_is_paid_for, SEGREGATED_FIT) {
    if (SANITIZED) skip(); /* quarantine rules huge pages out */
    tn_memory *memory = open_memory(f, "workers=0; huge_pages=on");
    tn_region *big = tn_large_acquire(memory, 2 * TN_TRACT_SIZE + TN_REGION_SIZE, false, 0);
    assert_non_null(big);
    assert_int_equal(tn_regions_used(memory) + tn_regions_dirty(memory), 3 * TN_TRACT_SIZE);
    tn_region_release(memory, big);
}

TEST(stock_is_resident_before_it_is_handed_out, SEGREGATED_FIT) {
    if (!PROCESS_IS_PLAIN) skip();
    tn_memory *memory = open_memory(f, "workers=0; huge_pages=off");
    assert_true(tn_regions_stock_up(memory, TN_TRACT_SIZE));
    char *stock = (char *)memory->base + memory->stocked * TN_REGION_SIZE;
    while (tn_regions_prefault_some(memory)) continue;
    unsigned char resident[TN_TRACT_SIZE / 4096];
    assert_int_equal(mincore(stock, TN_TRACT_SIZE, resident), 0);
    for (size_t i = 0; i < TN_TRACT_SIZE / memory->page_size; i++) assert_true(resident[i] & 1);
}

TEST(each_kind_of_side_table_has_a_third_of_what_objects_leave, SEGREGATED_FIT) {
    void *(*const kinds[])(tn_memory *, size_t) = {tn_side_alloc_lasting, tn_side_alloc_optional,
                                                   tn_side_alloc};
    tn_memory *memory = open_memory(f, "heap_max=16M; huge_pages=off");
    size_t limit = tn_ledger_object_limit(memory), third = (memory->cap - limit) / 3;
    for (size_t spent = 0; spent < 3; spent++) {
        size_t ballast = limit + spent * third + third / 2 - memory->charged;
        assert_true(tn_ledger_charge(memory, ballast, memory->cap));
        for (size_t kind = 0; kind < 3; kind++) {
            void *block = kinds[kind](memory, 64);
            assert_int_equal(block != NULL, kind >= spent);
            tn_side_free(memory, block, 64);
        }
        tn_ledger_refund(memory, ballast);
    }
}
