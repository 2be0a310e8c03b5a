/* What the machine, the cgroups and the resource limits allow this process. */
#ifndef TN_HOST_H
#define TN_HOST_H

#include "runtime/os/support.h"

typedef struct tn_host {
    size_t page_size;
    /* The least of physical memory, the limits of this cgroup and its ancestors, RLIMIT_DATA and
     * `address_room`. */
    size_t memory_limit;
    size_t address_room; /* what is left under RLIMIT_AS, or SIZE_MAX */
    unsigned cores;      /* by affinity and cgroup quota; at least 1 */
} tn_host;

/* `root` is put before the paths in /proc and /sys: "" for the real ones. */
tn_host tn_host_probe(const char *root);

/* Whether the process is setuid, or has otherwise gained privileges that its caller lacks. */
bool tn_host_is_privileged(void);

#endif
