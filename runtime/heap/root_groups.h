/* Root stacks and registered sources, by whether a minor collection has to look at them.
 *
 * A group is settled if it referred to nothing that can move in a minor collection when it was last
 * scanned, and cannot change without the library hearing of it. */
#ifndef TN_ROOT_GROUPS_H
#define TN_ROOT_GROUPS_H

#include "runtime/os/support.h"

typedef struct tn_root_group {
    struct tn_root_group *next, **link;
    bool is_settled;        /* atomic */
    bool has_movable;       /* by a scan since the last try to settle it; atomic */
    bool announces_changes; /* a source, with tn_roots_changed; atomic */
    uint8_t kind;           /* of a source's range of slots */
} tn_root_group;

/* Guarded by the world's lock. */
typedef struct tn_root_groups {
    tn_root_group *changing, *settled;
} tn_root_groups;

static inline void tn_group_set_settled(tn_root_groups *groups, tn_root_group *group,
                                        bool settled) {
    if (group->is_settled == settled) return;
    TN_LIST_REMOVE(group);
    TN_LIST_PUSH(settled ? &groups->settled : &groups->changing, group);
    TN_STORE(group->is_settled, settled);
}

/* The group after `group`, the changing ones first; or the first, after NULL. */
static inline tn_root_group *tn_group_after(const tn_root_groups *groups,
                                            const tn_root_group *group) {
    tn_root_group *next = group ? group->next : groups->changing;
    return next || (group && group->is_settled) ? next : groups->settled;
}

#define TN_FOR_EACH_GROUP(group, groups)                                  \
    for (tn_root_group * (group) = tn_group_after(groups, NULL); (group); \
         (group) = tn_group_after(groups, group))

#endif
