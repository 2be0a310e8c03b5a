/* Grows vectors of numbers by doubling, with tn_resize or with jemalloc's realloc. It pushes N
 * numbers in all, onto WAYS vectors by turns, and drops each when it has LENGTH of them. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <tenure.h>

#include "arguments.h"
#include "clock.h"

enum { FIRST_CAPACITY = 4, MOST_WAYS = 64 };

static tn_thread *t; /* NULL with realloc */
static int64_t *vectors[MOST_WAYS];

void print_usage(FILE *out) { fputs("usage: tenure-vectors resize|realloc N LENGTH WAYS\n", out); }

static int64_t *grow(int64_t *vector, int64_t capacity) {
    size_t size = (size_t)capacity * sizeof *vector;
    void *grown = !t       ? realloc(vector, size)
                  : vector ? tn_resize(t, vector, size)
                           : tn_new_bytes(t, size);
    if (!grown) refuse("out of memory");
    return grown;
}

static int64_t fill_and_drop(int64_t length, int64_t ways) {
    for (int64_t count = 0, capacity = 0; count < length;) {
        capacity = capacity ? 2 * capacity : FIRST_CAPACITY;
        int64_t end = capacity < length ? capacity : length;
        for (int64_t way = 0; way < ways; way++) {
            int64_t *vector = vectors[way] = grow(vectors[way], capacity);
            for (int64_t i = count; i < end; i++) vector[i] = i;
        }
        count = end;
    }
    int64_t sum = 0;
    for (int64_t way = 0; way < ways && vectors[way]; way++) {
        sum += vectors[way][length / 3] + vectors[way][length - 1];
        if (!t) free(vectors[way]);
        vectors[way] = NULL;
    }
    return sum;
}

int main(int argc, char **argv) {
    if (argc != 5 || (strcmp(argv[1], "resize") != 0 && strcmp(argv[1], "realloc") != 0))
        refuse("a way to grow and three sizes are needed");
    int64_t n = parse_number("N", argv[2], 1, INT64_MAX),
            length = parse_number("LENGTH", argv[3], 1, INT32_MAX),
            ways = parse_number("WAYS", argv[4], 1, MOST_WAYS);
    if (strcmp(argv[1], "resize") == 0) {
        tn_error error;
        tn_heap *heap = tn_heap_create(NULL, &error);
        if (!heap) refuse("%s", error.message);
        if (!(t = tn_attach(heap)) || !tn_roots_add(t, vectors, (size_t)ways))
            refuse("out of memory");
    }
    int64_t start = now_ns();
    bool right = true;
    for (; n > 0; n -= length * ways)
        right &= fill_and_drop(length, ways) == ways * (length / 3 + length - 1);
    fprintf(stderr, "figure timed_ns %" PRId64 "\n", now_ns() - start);
    puts(right ? "ok" : "wrong");
    return !right;
}
