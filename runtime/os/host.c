/* Combines the machine's size, the cgroups and the resource limits. */
#include "runtime/os/host.h"
#include "runtime/os/cgroup.h"
#include "runtime/os/files.h"
#include <sched.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <sys/resource.h>
#include <unistd.h>

static size_t size_or_unlimited(rlim_t limit) { return limit == RLIM_INFINITY ? SIZE_MAX : limit; }

static size_t data_limit(void) {
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY}; /* a sandbox may leave it unwritten */
    /* Linux takes a soft limit of 0 to mean the hard one. */
    if (getrlimit(RLIMIT_DATA, &limit)) return SIZE_MAX;
    return size_or_unlimited(limit.rlim_cur ? limit.rlim_cur : limit.rlim_max);
}

static size_t address_room(const char *root, size_t page_size) {
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY}; /* a sandbox may leave it unwritten */
    if (getrlimit(RLIMIT_AS, &limit) || limit.rlim_cur == RLIM_INFINITY) return SIZE_MAX;
    char *sizes = tn_file_read(root, "proc/self/statm");
    size_t mapped = sizes ? strtoull(sizes, NULL, 10) * page_size : 0;
    free(sizes);
    return tn_excess(limit.rlim_cur, mapped);
}

static size_t physical_memory(size_t page_size) {
    long pages = sysconf(_SC_PHYS_PAGES);
    return pages > 0 ? (size_t)pages * page_size : SIZE_MAX;
}

static size_t usable_cores(void) {
    cpu_set_t allowed;
    long count = sched_getaffinity(0, sizeof allowed, &allowed) ? sysconf(_SC_NPROCESSORS_ONLN)
                                                                : CPU_COUNT(&allowed);
    return count > 0 ? (size_t)count : 1;
}

tn_host tn_host_probe(const char *root) {
    if (!root) root = "";
    tn_cgroup_limits group = tn_cgroup_read_limits(root);
    tn_host host = {.page_size = (size_t)sysconf(_SC_PAGESIZE)};
    host.address_room = address_room(root, host.page_size);
    host.memory_limit = tn_min(tn_min(physical_memory(host.page_size), group.memory),
                               tn_min(data_limit(), host.address_room));
    host.cores = (unsigned)tn_min(usable_cores(), group.cores);
    return host;
}

bool tn_host_is_privileged(void) { return getauxval(AT_SECURE) != 0; }
