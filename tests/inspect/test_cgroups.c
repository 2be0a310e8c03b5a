/* The host's limits, read from made-up /proc and /sys trees. */
#include "runtime/os/cgroup.h"
#include "runtime/settings/phrase.h"
#include "tests/support/harness.h"
#include <ftw.h>
#include <sys/stat.h>

#define UNIFIED_AT(root) "30 23 0:26 " root " /cg rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
#define OTHER_MOUNT "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"

typedef struct file {
    const char *path, *text;
} file;

static void put(const char *root, file entry) {
    tn_phrase path = tn_phrase_of("%s/%s", root, entry.path);
    for (char *slash = path.text + strlen(root); (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        (void)mkdir(path.text, 0700);
        *slash = '/';
    }
    FILE *stream = fopen(path.text, "w");
    assert_true(stream && fputs(entry.text, stream) >= 0 && fclose(stream) == 0);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *at) {
    (void)status, (void)type, (void)at;
    return remove(path);
}

/* Also opens the fixture's heap on that system. `mounts` may be NULL. */
static tn_cgroup_limits limits_of(fixture *f, const char *membership, const char *mounts,
                                  const file *files) {
    char root[] = "/tmp/tenure-cgroup-XXXXXX";
    assert_non_null(mkdtemp(root));
    put(root, (file){"proc/self/cgroup", membership});
    if (mounts) put(root, (file){"proc/self/mountinfo", mounts});
    for (; files->path; files++) put(root, *files);
    tn_cgroup_limits limits = tn_cgroup_read_limits(root);
    f->hooks.system_root = root;
    open_heap(f, "");
    assert_int_equal(nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
    return limits;
}
#define FILES(...) ((const file[]){__VA_ARGS__, {NULL, NULL}})

TEST(version_2_takes_the_tightest_ancestor, ONCE) {
    tn_cgroup_limits limits = limits_of(
        f, "0::/a/b:c/d\n", OTHER_MOUNT UNIFIED_AT("/"),
        FILES({"cg/a/b:c/d/memory.max", "max\n"}, {"cg/a/b:c/memory.max", "209715200\n"},
              {"cg/a/memory.max", "104857600\n"}, {"cg/other/memory.max", "4096\n"},
              {"cg/a/b:c/d/cpu.max", "max 100000\n"}, {"cg/a/cpu.max", "50000 100000\n"}));
    assert_int_equal(limits.memory, 100 * TN_MIB);
    assert_int_equal(limits.cores, 1);
    assert_int_equal(stats_of(f->t).heap_max_bytes, 80 * TN_MIB);
    assert_int_equal(f->heap->settings.workers, 0);
}

TEST(a_namespace_shows_the_group_as_the_root, ONCE) {
    const file *files = FILES({"cg/memory.max", "209715200\n"}, {"cg/memory.high", "104857600\n"});
    assert_int_equal(limits_of(f, "0::/\n", UNIFIED_AT("/"), files).memory, 100 * TN_MIB);
    assert_int_equal(limits_of(f, "0::/../out\n", UNIFIED_AT("/"), files).memory, SIZE_MAX);
    assert_int_equal(limits_of(f, "0::/../out\n", UNIFIED_AT("/.."), files).memory, 100 * TN_MIB);
    assert_int_equal(limits_of(f, "0::/pod2\n", UNIFIED_AT("/pod"), files).memory, SIZE_MAX);
}

TEST(version_1_is_found_beside_version_2, ONCE) {
    tn_cgroup_limits limits = limits_of(
        f, "5:cpuset:/x\n4:cpuacct,cpu:/docker/id\n3:memory:/docker/id/job\n0::/\n",
        UNIFIED_AT("/") "1 2 0:3 / /set rw - cgroup cgroup rw,cpuset\n"
                        "1 2 0:4 /docker/id /c\\040pu rw master:1 - cgroup cgroup rw,cpu,cpuacct\n"
                        "1 2 0:5 /docker/id /mem rw - cgroup cgroup rw,memory\n",
        FILES({"mem/job/memory.limit_in_bytes", "9223372036854771712\n"},
              {"mem/memory.limit_in_bytes", "104857600\n"}, {"c pu/cpu.cfs_quota_us", "250000\n"},
              {"c pu/cpu.cfs_period_us", "100000\n"}));
    assert_int_equal(limits.memory, 100 * TN_MIB);
    assert_int_equal(limits.cores, 3);
}

TEST(version_1_reports_a_hidden_ancestor_without_mountinfo, ONCE) {
    const file *files = FILES(
        {"sys/fs/cgroup/memory/memory.stat", "cache 1\nhierarchical_memory_limit 104857600\n"});
    assert_int_equal(limits_of(f, "3:memory:/\n", NULL, files).memory, 100 * TN_MIB);
}

TEST(malformed_limits_are_no_limits, ONCE) {
    static const char *const texts[] = {"", "max", "-1", "12x", " 5", "99999999999999999999999"};
    for (size_t i = 0; i < TN_COUNT_OF(texts); i++) {
        assert_int_equal(tn_cgroup_parse_limit(texts[i]), SIZE_MAX);
        assert_int_equal(tn_cgroup_parse_cores(texts[i], "100000"), SIZE_MAX);
    }
    assert_int_equal(tn_cgroup_parse_cores("100000 0", NULL), SIZE_MAX);
    assert_int_equal(tn_cgroup_parse_cores("100000", NULL), SIZE_MAX);
    assert_int_equal(limits_of(f, "::\n:\n0::x", "- - -\n\\", FILES({"x", ""})).memory, SIZE_MAX);
}
