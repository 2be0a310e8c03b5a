/* Sites are told apart by 63 bits of hash alone. */
#include "runtime/inspect/sites.h"
#include <string.h>

static uintptr_t key_of(const uintptr_t *stack, size_t depth, const char *type) {
    uint64_t hash = 0;
    for (; *type; type++) hash = hash * 0x100000001b3 + (uint8_t)*type;
    for (size_t i = 0; i < depth; i++) hash = tn_mix(hash + stack[i]);
    return hash | 1;
}

uint32_t tn_sites_enter(tn_sites *sites, const uintptr_t *stack, size_t depth, const char *type) {
    size_t *number = tn_hash_map_add(&sites->numbers, key_of(stack, depth, type));
    if (!number) return TN_NO_SITE;
    if (*number != TN_ABSENT) return (uint32_t)*number;
    tn_site site = {.first_frame = sites->frames.count, .depth = depth, .type = sites->names.count};
    size_t name_size = strlen(type) + 1;
    uintptr_t *frames = tn_array_extend(&sites->frames, sizeof *frames, depth);
    char *name = frames ? tn_array_extend(&sites->names, 1, name_size) : NULL;
    tn_site *added = name ? TN_APPEND(&sites->all, tn_site) : NULL;
    if (!added) {
        sites->frames.count = site.first_frame;
        sites->names.count = site.type;
        return TN_NO_SITE;
    }
    memcpy(frames, stack, depth * sizeof *frames);
    memcpy(name, type, name_size);
    *added = site;
    return (uint32_t)(*number = sites->all.count - 1);
}

void tn_sites_free(tn_sites *sites) {
    tn_array_free(&sites->all);
    tn_array_free(&sites->frames);
    tn_array_free(&sites->names);
    tn_hash_map_free(&sites->numbers);
}
