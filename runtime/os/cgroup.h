/* The limits that control groups, version 1 or 2, put on this process. The parsers take any string
 * and touch no file. */
#ifndef TN_CGROUP_H
#define TN_CGROUP_H

#include "runtime/os/support.h"

/* SIZE_MAX stands for no limit. */
typedef struct tn_cgroup_limits {
    size_t memory;
    size_t cores;
} tn_cgroup_limits;

/* The tightest limits of the process's groups and their ancestors. `root` is as in host.h. */
tn_cgroup_limits tn_cgroup_read_limits(const char *root);

typedef void (*tn_cgroup_fn)(void *context, const char *directory);

/* Reports the directory of the process's group, and of each ancestor that a mount shows.
 * `membership` and `mounts` are the texts of /proc/self/cgroup and /proc/self/mountinfo.
 * `controller` names a hierarchy of version 1, or is "" for version 2. */
void tn_cgroup_each_directory(const char *membership, const char *mounts, const char *controller,
                              tn_cgroup_fn visit, void *context);

/* The number that `text` starts with. SIZE_MAX for NULL, "max", "-1" and anything malformed. */
size_t tn_cgroup_parse_limit(const char *text);
/* The cores that a quota is worth, rounded up. Without `period`, it follows the quota. */
size_t tn_cgroup_parse_cores(const char *quota, const char *period);

#endif
