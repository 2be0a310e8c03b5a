/* Living within what the machine allows: giving memory back, limits, and large pages. */
#include "tests/support/harness.h"
#include <ftw.h>
#include <limits.h>
#include <sys/resource.h>
#include <sys/stat.h>

enum { BLOB_SIZE = 1000 };

static void **new_blobs(tn_thread *t, size_t bytes) {
    void **blobs = tn_new_refs(t, bytes / BLOB_SIZE);
    assert_non_null(blobs);
    TN_ROOTS(t, blobs);
    for (size_t i = 0; i < tn_length(blobs); i++) {
        TN_WRITE_AT(t, blobs, i, new_blob(t, BLOB_SIZE, i));
        REQUIRE(blobs[i]);
    }
    return blobs;
}

static void assert_blobs_intact(void **blobs) {
    for (size_t i = 0; i < tn_length(blobs); i++)
        REQUIRE(!blobs[i] || blob_is_intact(blobs[i], BLOB_SIZE, i));
}

TEST(memory_goes_back_to_the_system, ALL_MODES) {
    size_t resident_before = process_status("VmRSS");
    tn_thread *t = open_heap(f, "");
    void **blobs = new_blobs(t, (SANITIZED ? 64 : 160) * TN_MIB);
    TN_ROOTS(t, blobs);
    /* Only a collector that moves objects can free the pages between scattered survivors. */
    size_t count = tn_length(blobs);
    for (size_t i = 0; i < count; i++)
        if (mode_is(f, MOVING) ? i % 32 != 0 : i >= count / 32) TN_WRITE_AT(t, blobs, i, NULL);
    tn_collect(t, TN_FULL);
    tn_collect(t, TN_FULL);
    assert_blobs_intact(blobs);
    assert_at_most(stats_of(t).heap_bytes, 24 * TN_MIB);
    if (PROCESS_IS_PLAIN) assert_at_most(process_status("VmRSS"), resident_before + 32 * TN_MIB);
}

static void run_within_limit(fixture *f, size_t live, size_t limit) {
    tn_thread *t = open_heap(f, "");
    assert_in_range(stats_of(t).heap_max_bytes, limit / 2, limit);
    void **blobs = new_blobs(t, live);
    void *large = NULL;
    TN_ROOTS(t, blobs, large);
    make_garbage(t, 3 * live);
    assert_null(tn_new_bytes(t, limit));
    assert_non_null(large = tn_new_bytes(t, live / 4));
    assert_blobs_intact(blobs);
    assert_at_most(stats_of(t).peak_heap_bytes, limit);
}

static void run_with_little_address_space(void *f) {
    rlim_t limit = process_status("VmSize") + 500 * TN_MIB;
    assert_int_equal(setrlimit(RLIMIT_AS, &(struct rlimit){limit, limit}), 0);
    run_within_limit(f, 50 * TN_MIB, 512 * TN_MIB);
    void *for_the_host = malloc(32 * TN_MIB);
    assert_non_null(for_the_host);
    free(for_the_host);
}

TEST(runs_under_an_address_space_limit, EACH_MODE) {
    if (!PROCESS_IS_PLAIN) skip();
    assert_in_child(f, run_with_little_address_space);
}

static void write_file(const char *root, const char *name, const char *text) {
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/%s", root, name);
    for (char *slash = path + strlen(root); (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, 0700);
    }
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    assert_true(fputs(text, file) >= 0 && fclose(file) == 0);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place) {
    (void)status, (void)type, (void)place;
    return remove(path);
}

static void run_in_fake_cgroup(fixture *f, const char *const files[4][2]) {
    char root[] = "/tmp/tenure-cgroup-XXXXXX";
    assert_non_null(mkdtemp(root));
    for (size_t i = 0; i < 4; i++) write_file(root, files[i][0], files[i][1]);
    f->hooks.system_root = root;
    run_within_limit(f, 12 * TN_MIB, 48 * TN_MIB);
    close_heap(f);
    assert_int_equal(nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
}

TEST(keeps_within_the_limit_of_a_parent_cgroup, EACH_MODE) {
    static const char *const unified[4][2] = {
        {"proc/self/cgroup", "0::/pod/app\n"},
        {"proc/self/mountinfo", "30 20 0:26 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw\n"},
        {"sys/fs/cgroup/pod/memory.max", "50331648\n"},
        {"sys/fs/cgroup/pod/app/memory.max", "max\n"}};
    static const char *const legacy[4][2] = {
        {"proc/self/cgroup", "5:memory:/pod/app\n"},
        {"proc/self/mountinfo",
         "31 20 0:27 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"},
        {"sys/fs/cgroup/memory/pod/memory.limit_in_bytes", "50331648\n"},
        {"sys/fs/cgroup/memory/pod/app/memory.limit_in_bytes", "9223372036854771712\n"}};
    run_in_fake_cgroup(f, unified);
    run_in_fake_cgroup(f, legacy);
}

/* Neighbouring regions share pages of the side tables, so live and dead ones must alternate. */
static void release_between_survivors(fixture *f) {
    enum { COUNT = 120 };
    tn_thread *t = open_heap(f, "heap_min=0");
    void **blobs = tn_new_refs(t, COUNT);
    cell *list = NULL;
    TN_ROOTS(t, blobs, list);
    size_t sizes[COUNT], length = 0;
    for (int round = 0; round < 3; round++) {
        for (size_t i = 0; i < COUNT; i++) {
            if (blobs[i]) continue;
            sizes[i] = 1 + random_below(&f->random, 300 * TN_KIB);
            TN_WRITE_AT(t, blobs, i, new_blob(t, sizes[i], i));
            length += grow_list(t, &list, 200);
        }
        for (size_t i = 0; i < COUNT; i++)
            if (random_below(&f->random, 4)) TN_WRITE_AT(t, blobs, i, NULL);
        size_t before = stats_of(t).heap_bytes;
        tn_collect(t, TN_FULL);
        assert_at_most(stats_of(t).heap_bytes, before - TN_MIB);
        assert_true(tn_verify(t, NULL) && list_is_intact(list, length));
        for (size_t i = 0; i < COUNT; i++)
            assert_true(!blobs[i] || blob_is_intact(blobs[i], sizes[i], i));
    }
}

TEST(releasing_large_pages_spares_live_data, ALL_MODES) {
    for (size_t page = 16 * TN_KIB; page <= 64 * TN_KIB; page *= 4) {
        f->hooks.page_size = tn_max(page, tn_host_probe("").page_size);
        release_between_survivors(f);
    }
}
