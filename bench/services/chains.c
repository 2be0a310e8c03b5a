/* chain_* N K: collects N ephemerons, rounded up to whole chains of K. Each one's value is the next
 * one's key, so only the first key keeps a chain alive. Whichever way a collector goes through
 * them, at least two of the three orders make it meet ephemerons before their keys. Each chain is
 * collected young, then old, and then without its first key. Only the collections are timed. */
#include <stdlib.h>

#include "random.h"
#include "service.h"

typedef enum order { FORWARD, BACKWARD, SHUFFLED } order;

/* Which link of the chain each place in the table, and so in memory, has. */
static int64_t *arrange_links(mutator *m, order how, int64_t k) {
    int64_t *links = checked(m, calloc((size_t)k, sizeof *links));
    uint64_t seed = XORSHIFT_SEED;
    for (int64_t i = 0; i < k; i++) {
        int64_t place = how == SHUFFLED ? random_below(&seed, i + 1) : i;
        links[i] = links[place];
        links[place] = how == BACKWARD ? k - 1 - i : i;
    }
    return links;
}

/* Returns the first key. */
static item *build_chain(mutator *m, void **cells, const int64_t *links, int64_t k) {
    void **keys = NULL;
    ROOTS(m, cells, keys);
    keys = new_items(m, k + 1);
    for (int64_t i = 0; i < k; i++)
        WRITE_AT(m, cells, i, checked(m, tn_new_weak(m, keys[links[i]], keys[links[i] + 1])));
    item *first = keys[0];
    /* A minor collection takes an old table for live, and would find every key in it. */
    for (int64_t i = 0; i <= k; i++) WRITE_AT(m, keys, i, NULL);
    return first;
}

static int64_t time_collection(mutator *m, tn_collection kind) {
    int64_t start = now_ns();
    tn_collect(m, kind);
    return now_ns() - start;
}

static int64_t time_chains(mutator *m, order how, int64_t n, int64_t k) {
    int64_t *links = arrange_links(m, how, k), elapsed = 0;
    void **cells = new_table(m, k);
    item *first = NULL;
    ROOTS(m, cells, first);
    for (int64_t done = 0; done < n; done += k) {
        first = build_chain(m, cells, links, k);
        elapsed += time_collection(m, TN_MINOR);
        elapsed += time_collection(m, TN_FULL);
        for (int64_t i = 0; i < k; i++) {
            EXPECT(number_of(tn_weak_key(m, cells[i])) == links[i]);
            EXPECT(number_of(tn_weak_value(m, cells[i])) == links[i] + 1);
        }
        first = NULL;
        elapsed += time_collection(m, TN_FULL);
        for (int64_t i = 0; i < k; i++)
            EXPECT(!tn_weak_key(m, cells[i]) && !tn_weak_value(m, cells[i]));
    }
    free(links);
    return elapsed;
}

int64_t run_chain_forward(mutator *m, int64_t n, int64_t k) {
    return time_chains(m, FORWARD, n, k);
}

int64_t run_chain_backward(mutator *m, int64_t n, int64_t k) {
    return time_chains(m, BACKWARD, n, k);
}

int64_t run_chain_shuffled(mutator *m, int64_t n, int64_t k) {
    return time_chains(m, SHUFFLED, n, k);
}
