/* Allocation sites: each call stack and type that a sample has had, once, with its totals. */
#ifndef TN_SITES_H
#define TN_SITES_H

#include "runtime/inspect/containers.h"

#define TN_NO_SITE UINT32_MAX

/* An estimate, from samples. */
typedef struct tn_amount {
    double objects;
    uint64_t bytes;
} tn_amount;

typedef struct tn_site {
    size_t first_frame, depth; /* in `frames` */
    size_t type;               /* in `names`: a copy, since the layout may be released */
    tn_amount allocated, promoted, live;
} tn_site;

typedef struct tn_sites {
    tn_array all;        /* tn_site */
    tn_array frames;     /* uintptr_t, each stack from its innermost */
    tn_array names;      /* char */
    tn_hash_map numbers; /* from a hash of stack and type */
} tn_sites;

/* The number of the site, or TN_NO_SITE when memory runs out. */
uint32_t tn_sites_enter(tn_sites *sites, const uintptr_t *stack, size_t depth, const char *type);
void tn_sites_free(tn_sites *sites);

static inline tn_site *tn_site_at(const tn_sites *sites, size_t number) {
    return TN_ITEMS(sites->all, tn_site) + number;
}
static inline const uintptr_t *tn_site_stack(const tn_sites *sites, const tn_site *site) {
    return TN_ITEMS(sites->frames, uintptr_t) + site->first_frame;
}
static inline const char *tn_site_type(const tn_sites *sites, const tn_site *site) {
    return TN_ITEMS(sites->names, char) + site->type;
}

/* Adds a sample that stands for `bytes` in objects of `size`. */
static inline void tn_amount_add(tn_amount *amount, uint64_t bytes, size_t size) {
    amount->bytes += bytes;
    amount->objects += (double)bytes / (double)size;
}

#endif
