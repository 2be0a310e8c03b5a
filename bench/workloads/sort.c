/* sort N: the write barrier and little else. Each round fills an old array with N new boxed numbers
 * and heapsorts it. The checksum adds up the rounds' medians. */
#include "workload.h"

enum { ROUNDS = 150, NUMBERS = 1000000 };

static int64_t unbox(const void *box) { return *(const int64_t *)box; }

static inline void swap(mutator *m, void **boxes, int64_t i, int64_t j) {
    void *displaced = boxes[i];
    WRITE_AT(m, boxes, i, boxes[j]);
    WRITE_AT(m, boxes, j, displaced);
}

static void sift_down(mutator *m, void **boxes, int64_t parent, int64_t end) {
    while (2 * parent + 1 < end) {
        int64_t child = 2 * parent + 1;
        if (child + 1 < end && unbox(boxes[child + 1]) > unbox(boxes[child])) child++;
        if (unbox(boxes[parent]) >= unbox(boxes[child])) break;
        swap(m, boxes, parent, child);
        parent = child;
    }
}

static void heap_sort(mutator *m, void **boxes, int64_t count) {
    for (int64_t parent = count / 2 - 1; parent >= 0; parent--) sift_down(m, boxes, parent, count);
    for (int64_t end = count - 1; end > 0; end--) {
        swap(m, boxes, 0, end);
        sift_down(m, boxes, 0, end);
    }
}

outcome WORKLOAD(sort)(mutator *m, int64_t n) {
    uint64_t seed = XORSHIFT_SEED;
    int64_t sum = 0;
    void **boxes = new_table(m, n);
    ROOTS(m, boxes);
    for (int round = 0; round < ROUNDS; round++) {
        for (int64_t i = 0; i < n; i++) {
            if (boxes[i]) release(boxes[i], sizeof(int64_t));
            int64_t *box = new_bytes(m, sizeof *box);
            *box = random_below(&seed, NUMBERS);
            WRITE_AT(m, boxes, i, box);
        }
        heap_sort(m, boxes, n);
        sum += unbox(boxes[n / 2]);
    }
    return (outcome){.checksum = sum};
}
