/* Finds the process's control groups and reads their limits.
 *
 * /proc/self/cgroup gives the group's path in its hierarchy. A mount shows one subtree of that
 * hierarchy, which in a container is often the group itself. Both paths are relative to the cgroup
 * namespace, so the group's directory is the mount point plus the path below the mount's root. */
#include "runtime/os/cgroup.h"
#include "runtime/os/files.h"
#include "runtime/os/span.h"
#include <limits.h>
#include <stdlib.h>

/* Assumed when mountinfo cannot be read. */
static const char usual_mounts[] = "0 0 0:0 / /sys/fs/cgroup rw - cgroup2 none rw\n"
                                   "0 0 0:0 / /sys/fs/cgroup/memory rw - cgroup none memory\n"
                                   "0 0 0:0 / /sys/fs/cgroup/cpu rw - cgroup none cpu\n";

static bool list_has(tn_span list, const char *item) {
    while (list.size)
        if (tn_span_is(tn_span_cut(&list, ','), item)) return true;
    return false;
}

/* Lines are "id:controllers:path". */
static bool find_group(const char *membership, const char *controller, tn_span *group) {
    for (tn_span rest = tn_span_of(membership); rest.size;) {
        *group = tn_span_cut(&rest, '\n');
        tn_span_cut(group, ':');
        tn_span controllers = tn_span_cut(group, ':');
        bool wanted = *controller ? list_has(controllers, controller) : !controllers.size;
        if (wanted && group->size && group->start[0] == '/') return true;
    }
    return false;
}

static bool is_octal(char c) { return c >= '0' && c <= '7'; }

/* Undoes the octal escapes of mountinfo, and drops a final slash. */
static bool unescape_path(tn_span field, char path[PATH_MAX]) {
    size_t size = 0;
    for (size_t i = 0; i < field.size; i++) {
        if (size == PATH_MAX - 1) return false;
        const char *c = field.start + i;
        if (*c == '\\' && i + 3 < field.size && is_octal(c[1]) && is_octal(c[2]) &&
            is_octal(c[3])) {
            path[size++] = (char)((c[1] - '0') << 6 | (c[2] - '0') << 3 | (c[3] - '0'));
            i += 3;
        } else {
            path[size++] = *c;
        }
    }
    if (size && path[size - 1] == '/') size--;
    path[size] = '\0';
    return field.size > 0;
}

/* Lines are "id parent device root point options [tags...] - type source options". */
static bool parse_mount(tn_span line, const char *controller, char root[PATH_MAX],
                        char point[PATH_MAX]) {
    for (int skipped = 0; skipped < 3; skipped++) tn_span_cut(&line, ' ');
    tn_span root_field = tn_span_cut(&line, ' ');
    tn_span point_field = tn_span_cut(&line, ' ');
    while (line.size && !tn_span_is(tn_span_cut(&line, ' '), "-")) continue;
    tn_span type = tn_span_cut(&line, ' ');
    tn_span_cut(&line, ' ');
    bool wanted = *controller ? tn_span_is(type, "cgroup") && list_has(line, controller)
                              : tn_span_is(type, "cgroup2");
    return wanted && unescape_path(root_field, root) && unescape_path(point_field, point);
}

/* A group outside the namespace has ".." in its path, and no directory under the mount. */
static bool stays_below(tn_span path) {
    if (path.size && path.start[0] != '/') return false;
    while (path.size)
        if (tn_span_is(tn_span_cut(&path, '/'), "..")) return false;
    return true;
}

void tn_cgroup_each_directory(const char *membership, const char *mounts, const char *controller,
                              tn_cgroup_fn visit, void *context) {
    tn_span group;
    if (!find_group(membership, controller, &group)) return;
    if (group.start[group.size - 1] == '/') group.size--;
    for (tn_span rest = tn_span_of(mounts); rest.size;) {
        char root[PATH_MAX], directory[PATH_MAX];
        if (!parse_mount(tn_span_cut(&rest, '\n'), controller, root, directory)) continue;
        tn_span below = group;
        size_t top = strlen(directory);
        if (!tn_span_skip(&below, root) || !stays_below(below) || top + below.size >= PATH_MAX)
            continue;
        memcpy(directory + top, below.start, below.size);
        for (size_t end = top + below.size;;) {
            directory[end] = '\0';
            visit(context, directory);
            if (end == top) break;
            while (directory[--end] != '/') continue;
        }
    }
}

size_t tn_cgroup_parse_limit(const char *text) {
    if (!text || !tn_is_digit(*text)) return SIZE_MAX;
    char *end;
    unsigned long long limit = strtoull(text, &end, 10);
    /* Version 1 spells "no limit" as a number just under 2^63. */
    return strchr(" \n", *end) && limit < 1ULL << 62 ? limit : SIZE_MAX;
}

size_t tn_cgroup_parse_cores(const char *quota, const char *period) {
    size_t allowed = tn_cgroup_parse_limit(quota);
    if (allowed == SIZE_MAX) return SIZE_MAX;
    if (!period && strchr(quota, ' ')) period = strchr(quota, ' ') + 1;
    size_t interval = tn_cgroup_parse_limit(period);
    if (interval == 0 || interval == SIZE_MAX) return SIZE_MAX;
    return tn_max(1, (allowed + interval - 1) / interval);
}

typedef struct search {
    const char *root;
    tn_cgroup_limits limits;
} search;

static char *read_control(const search *found, const char *directory, const char *name) {
    char path[PATH_MAX];
    if ((size_t)snprintf(path, sizeof path, "%s%s", found->root, directory) >= sizeof path)
        return NULL;
    return tn_file_read(path, name);
}

/* The limit comes after `label` in the file. */
static void limit_memory(search *found, const char *directory, const char *name,
                         const char *label) {
    char *text = read_control(found, directory, name);
    const char *line = text ? strstr(text, label) : NULL;
    size_t limit = line ? tn_cgroup_parse_limit(line + strlen(label)) : SIZE_MAX;
    found->limits.memory = tn_min(found->limits.memory, limit);
    free(text);
}

static void limit_cores(search *found, const char *directory, const char *quota_name,
                        const char *period_name) {
    char *quota = read_control(found, directory, quota_name);
    char *period = period_name ? read_control(found, directory, period_name) : NULL;
    found->limits.cores = tn_min(found->limits.cores, tn_cgroup_parse_cores(quota, period));
    free(quota);
    free(period);
}

static void read_unified(void *context, const char *directory) {
    limit_memory(context, directory, "memory.max", "");
    limit_memory(context, directory, "memory.high", "");
    limit_cores(context, directory, "cpu.max", NULL);
}

static void read_memory_controller(void *context, const char *directory) {
    limit_memory(context, directory, "memory.limit_in_bytes", "");
    /* This one also covers the ancestors that a container cannot see. */
    limit_memory(context, directory, "memory.stat", "hierarchical_memory_limit ");
}

static void read_cpu_controller(void *context, const char *directory) {
    limit_cores(context, directory, "cpu.cfs_quota_us", "cpu.cfs_period_us");
}

tn_cgroup_limits tn_cgroup_read_limits(const char *root) {
    search found = {root, {SIZE_MAX, SIZE_MAX}};
    char *membership = tn_file_read(root, "proc/self/cgroup");
    if (!membership) return found.limits;
    char *listed = tn_file_read(root, "proc/self/mountinfo");
    const char *mounts = listed ? listed : usual_mounts;
    tn_cgroup_each_directory(membership, mounts, "", read_unified, &found);
    tn_cgroup_each_directory(membership, mounts, "memory", read_memory_controller, &found);
    tn_cgroup_each_directory(membership, mounts, "cpu", read_cpu_controller, &found);
    free(listed);
    free(membership);
    return found.limits;
}
