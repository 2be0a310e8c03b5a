/* Fuzzes the cgroup parsers, which open no file. The input is four texts with '|' between them:
 * /proc/self/cgroup, /proc/self/mountinfo, a limit or quota, and a period. */
#include "runtime/os/cgroup.h"
#include "tests/fuzz/fuzz.h"
#include <limits.h>

typedef struct visits {
    size_t count;
    uint64_t digest;
    char first[PATH_MAX], last[PATH_MAX];
} visits;

static void add_to_digest(void *context, const char *directory) {
    REQUIRE(strlen(directory) < PATH_MAX);
    ((visits *)context)->digest += tn_span_hash(tn_span_of(directory));
}

/* Under one mount, each directory is the parent of the one before. */
static void climb(void *context, const char *directory) {
    visits *seen = context;
    add_to_digest(seen, directory);
    size_t size = strlen(directory);
    if (seen->count++ == 0) {
        memcpy(seen->first, directory, size + 1);
    } else {
        REQUIRE(!strncmp(seen->last, directory, size));
        REQUIRE(strrchr(seen->last, '/') == seen->last + size);
        REQUIRE(strcmp(seen->last + size, "/..") != 0);
    }
    memcpy(seen->last, directory, size + 1);
}

/* Mounts count one by one, and all that lies below a mount point comes from the membership. */
static void check_directories(const char *membership, const char *mounts, const char *controller) {
    visits whole = {0};
    tn_cgroup_each_directory(membership, mounts, controller, add_to_digest, &whole);
    for (tn_span rest = tn_span_of(mounts); rest.size;) {
        char *mount = copy_of(tn_span_cut(&rest, '\n'));
        visits seen = {0};
        tn_cgroup_each_directory(membership, mount, controller, climb, &seen);
        REQUIRE(!seen.count || (strstr(mount, "cgroup") && strstr(mount, controller)));
        REQUIRE(strstr(membership, seen.first + strlen(seen.last)));
        whole.digest -= seen.digest;
        free(mount);
    }
    REQUIRE(whole.digest == 0);
}

/* Any name survives being escaped as the kernel does it. */
static void check_mount_point(const char *name) {
    char escaped[1024] = "", *end = escaped, *mount, *expected;
    if (4 * strlen(name) >= sizeof escaped) return;
    for (const char *c = name; *c; c++)
        end += snprintf(end, 5, strchr(" \t\n\\", *c) ? "\\%03o" : "%c", (uint8_t)*c);
    REQUIRE(asprintf(&mount, "1 1 0:1 /a /%s. rw - cgroup2 none rw\n", escaped) > 0);
    REQUIRE(asprintf(&expected, "/%s./b", name) > 0);
    visits seen = {0};
    tn_cgroup_each_directory("0::/a/b\n", mount, "", climb, &seen);
    REQUIRE(seen.count == 2 && !strcmp(seen.first, expected));
    free(mount);
    free(expected);
}

static size_t checked_limit(const char *text) {
    size_t digits = strspn(text, "0123456789");
    bool valid = digits && (!text[digits] || text[digits] == ' ' || text[digits] == '\n');
    unsigned __int128 number = 0;
    for (size_t i = 0; i < digits && valid; i++) {
        number = 10 * number + (text[i] - '0');
        valid = number >> 62 == 0;
    }
    size_t limit = tn_cgroup_parse_limit(text);
    REQUIRE(limit == (valid ? number : SIZE_MAX));
    return limit;
}

/* The answer is the fewest cores, and at least one, that can use up the quota. */
static void check_cores(size_t cores, size_t quota, size_t period) {
    bool limited = quota != SIZE_MAX && period != SIZE_MAX && period != 0;
    REQUIRE(limited == (cores != SIZE_MAX));
    if (!limited) return;
    REQUIRE(cores >= 1 && (unsigned __int128)cores * period >= quota);
    REQUIRE(cores == 1 || (unsigned __int128)(cores - 1) * period < quota);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    enum { MEMBERSHIP, MOUNTS, QUOTA, PERIOD, TEXT_COUNT };
    char *texts[TEXT_COUNT];
    tn_span rest = text_of(bytes, size);
    for (size_t i = 0; i < TEXT_COUNT; i++) texts[i] = copy_of(tn_span_cut(&rest, '|'));

    check_directories(texts[MEMBERSHIP], texts[MOUNTS], "");
    check_directories(texts[MEMBERSHIP], texts[MOUNTS], "memory");
    check_directories(texts[MEMBERSHIP], texts[MOUNTS], "cpu");
    check_mount_point(texts[MEMBERSHIP]);

    size_t quota = checked_limit(texts[QUOTA]), period = checked_limit(texts[PERIOD]);
    check_cores(tn_cgroup_parse_cores(texts[QUOTA], texts[PERIOD]), quota, period);
    const char *space = strchr(texts[QUOTA], ' ');
    check_cores(tn_cgroup_parse_cores(texts[QUOTA], NULL), quota,
                space ? checked_limit(space + 1) : SIZE_MAX);

    for (size_t i = 0; i < TEXT_COUNT; i++) free(texts[i]);
    return 0;
}
