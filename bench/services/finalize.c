/* finalize N K: sets and runs N finalizers, rounded up to whole rounds of K. A round sets them on K
 * live objects, drops those, collects, and runs the finalizers. It also reports the most that the
 * side tables grew by, with the finalizers set or queued. */
#include "service.h"

static int64_t finalized;

static void count_finalized(const item *object, const void *data) {
    EXPECT(object->number == (intptr_t)data);
    finalized++;
}

#if TENURE_OPTIONS
enum { MOST_RETAINED = 0 };

static void finalizer(mutator *m, void *object, void *data) {
    (void)m;
    count_finalized(object, data);
}

#define start_finalizers() (void)0
#define set_finalizer(m, object, data) require(m, tn_finalizer_set(m, object, finalizer, data))
#define collect(m) tn_collect(m, TN_FULL)
#define run_finalizers(m) tn_run_finalizers(m)
#define side_bytes(m) ((int64_t)tn_get_stats(tn_heap_of(m)).side_bytes)
#else
enum { MOST_RETAINED = 100 }; /* by words that only look like references */

static void finalizer(void *object, void *data) { count_finalized(object, data); }

/* On demand and unordered, as Tenure's are. */
#define start_finalizers() GC_set_finalize_on_demand(1)
#define set_finalizer(m, object, data) \
    GC_register_finalizer_no_order(object, finalizer, data, NULL, NULL)
#define collect(m) GC_gcollect()
#define run_finalizers(m) GC_invoke_finalizers()
#define side_bytes(m) 0
#endif

static int64_t greater(int64_t a, int64_t b) { return a > b ? a : b; }

int64_t run_finalize(mutator *m, int64_t n, int64_t k) {
    start_finalizers();
    void **objects = NULL;
    ROOTS(m, objects);
    int64_t set = 0, elapsed = 0, before = 0, growth = 0;
    for (; set < n; set += k) {
        objects = new_items(m, k);
        if (set == 0) before = side_bytes(m); /* the objects' own share is left out */
        int64_t start = now_ns();
        for (int64_t i = 0; i < k; i++) set_finalizer(m, objects[i], (void *)(intptr_t)i);
        growth = greater(growth, side_bytes(m) - before);
        /* One by one, since a conservative collector may well retain the table. */
        for (int64_t i = 0; i < k; i++) WRITE_AT(m, objects, i, NULL);
        collect(m);
        growth = greater(growth, side_bytes(m) - before);
        run_finalizers(m);
        elapsed += now_ns() - start;
    }
    EXPECT(finalized <= set && finalized >= set - MOST_RETAINED);
    if (TENURE_OPTIONS) report_figure("side_bytes", growth);
    return elapsed;
}
