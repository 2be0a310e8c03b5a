/* phases N: a program that changes its behaviour, as a compiler does. Each round fills a table with
 * N lists of named symbols, drops nine in ten of them, then makes 4N lists that die at once. The
 * checksum is taken from those. */
#include "gaps.h"
#include "workload.h"

typedef struct symbol {
    struct symbol *next;
    char *name;
    int64_t number;
} symbol;
OBJECT_TYPE(symbol, next, name);

enum { ROUNDS = 6, LIST_LENGTH = 20, ONE_KEPT_IN = 10 };

static size_t name_size(int64_t number) { return (size_t)(8 + number % 24); }

static symbol *build_list(mutator *m) {
    symbol *list = NULL, *fresh = NULL;
    ROOTS(m, list, fresh);
    for (int64_t number = LIST_LENGTH - 1; number >= 0; number--) {
        fresh = NEW(m, symbol);
        fresh->number = number;
        WRITE(m, fresh, next, list);
        WRITE(m, fresh, name, new_filled_bytes(m, name_size(number), number));
        list = fresh;
    }
    return list;
}

static void drop_list(symbol *list) {
    if (!MANUAL_FREE) return;
    while (list) {
        symbol *rest = list->next;
        release(list->name, name_size(list->number));
        release(list, sizeof *list);
        list = rest;
    }
}

outcome WORKLOAD(phases)(mutator *m, int64_t n) {
    uint64_t seed = XORSHIFT_SEED;
    int64_t sum = 0;
    gaps seen = NO_GAPS;
    void **table = new_table(m, n);
    ROOTS(m, table);
    for (int round = 0; round < ROUNDS; round++) {
        for (int64_t slot = 0; slot < n; slot++) {
            drop_list(table[slot]);
            WRITE_AT(m, table, slot, build_list(m));
            look_at_clock(&seen);
        }
        for (int64_t slot = 0; slot < n; slot++) {
            if (random_below(&seed, ONE_KEPT_IN) == 0) continue;
            drop_list(table[slot]);
            WRITE_AT(m, table, slot, NULL);
        }
        for (int64_t i = 0; i < 4 * n; i++) {
            symbol *list = build_list(m);
            sum += list->next->number + list->name[0];
            drop_list(list);
            look_at_clock(&seen);
        }
    }
    return (outcome){.checksum = sum, .worst_gap_ns = seen.worst_ns};
}
