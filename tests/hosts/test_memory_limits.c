/* Hosts in which memory costs something even when it is not in use: `ulimit -d` and mlockall. */
#include "tests/support/harness.h"
#include <sys/mman.h>
#include <sys/resource.h>

#define DATA_LIMIT (128 * TN_MIB)
#define LOCKED_CAP (48 * TN_MIB)
#define LOCKED_SETTINGS "heap_max=48M; workers=2"
/* For what is not the heap's: locking makes the whole of each thread's stack resident. */
#define LOCKED_SLACK (4 * TN_MIB)

/* Puts up to `bytes` of blobs in an array in the root, and returns how many bytes fitted. */
static size_t hold_blobs(tn_thread *t, void ***root, size_t bytes, size_t blob_size) {
    size_t count = 0, wanted = bytes / blob_size;
    assert_non_null(*root = tn_new_refs(t, wanted));
    for (void *blob; count < wanted && (blob = new_blob(t, blob_size, count)); count++)
        TN_WRITE_AT(t, *root, count, blob);
    for (size_t i = 0; i < count; i++) REQUIRE(blob_is_intact((*root)[i], blob_size, i));
    return count * blob_size;
}

static void share_the_data_limit(void *f) {
    rlim_t limit = process_status("VmData") + DATA_LIMIT;
    assert_int_equal(setrlimit(RLIMIT_DATA, &(struct rlimit){limit, limit}), 0);
    tn_thread *t = open_heap(f, "");
    void **blobs = NULL;
    TN_ROOTS(t, blobs);
    const size_t live = DATA_LIMIT / 4, for_the_host = DATA_LIMIT / 16 * 13;
    const size_t blob_sizes[] = {live, TN_KIB};
    for (size_t i = 0; i < TN_COUNT_OF(blob_sizes); i++) {
        assert_int_equal(hold_blobs(t, &blobs, live, blob_sizes[i]), live);
        void *volatile block = malloc(for_the_host);
        REQUIRE(!block);
        blobs = NULL;
        assert_int_equal(count_survivors(t), 0);
        assert_non_null(block = malloc(for_the_host));

        /* Now it is the heap that finds the limit, far below its cap. */
        assert_at_most(hold_blobs(t, &blobs, live, blob_sizes[i]), live - 1);
        blobs = NULL;
        free(block);
    }
}

TEST(the_host_can_allocate_what_the_heap_gave_up, ALL_MODES) {
    if (!PROCESS_IS_PLAIN) skip();
    assert_in_child(f, share_the_data_limit);
}

static void lock_memory(void) { REQUIRE(mlockall(MCL_CURRENT | MCL_FUTURE) == 0); }

/* Address space that is only reserved counts against `ulimit -l` too. */
static void lock_a_reservation(void *unused) {
    (void)unused;
    lock_memory();
    REQUIRE(mmap(NULL, 1024 * TN_MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED);
}

static void fill_with_objects_then_handles(fixture *f, size_t resident_before) {
    tn_thread *t = f->t;
    size_t most_resident = resident_before + LOCKED_CAP + LOCKED_SLACK;
    void **blobs = NULL;
    TN_ROOTS(t, blobs);
    assert_in_range(hold_blobs(t, &blobs, LOCKED_CAP, TN_KIB), LOCKED_CAP / 3, LOCKED_CAP - 1);
    assert_at_most(process_status("VmRSS"), most_resident);
    blobs = NULL;
    assert_int_equal(count_survivors(t), 0);
    for (size_t i = 0; i < LOCKED_CAP / 4 / TN_WORD; i++) REQUIRE(tn_handle_new(t, NULL));
    assert_at_most(process_status("VmRSS"), most_resident);
    assert_at_most(stats_of(t).peak_heap_bytes, LOCKED_CAP);
}

static void lock_then_create(void *f) {
    lock_memory();
    size_t resident = process_status("VmRSS");
    open_heap(f, LOCKED_SETTINGS);
    fill_with_objects_then_handles(f, resident);
}

static void create_then_lock(void *f) {
    /* Only to learn how much of the program itself becomes resident. */
    lock_memory();
    size_t resident = process_status("VmRSS");
    REQUIRE(munlockall() == 0);
    make_garbage(open_heap(f, LOCKED_SETTINGS), 4 * TN_MIB);
    lock_memory();
    fill_with_objects_then_handles(f, resident);
}

static void assert_when_locking_is_permitted(fixture *f, void (*run)(void *f)) {
    if (!PROCESS_IS_PLAIN || !run_in_child(lock_a_reservation, NULL).succeeded) skip();
    assert_in_child(f, run);
}

TEST(the_cap_holds_in_a_locked_process, ALL_MODES) {
    assert_when_locking_is_permitted(f, lock_then_create);
}

TEST(the_cap_holds_when_the_process_is_locked_later, ALL_MODES) {
    assert_when_locking_is_permitted(f, create_then_lock);
}
