/* Runs the passes. */
#include "analysis.h"

finding_list analyse(program *p) {
    apply_layouts(p);
    FOR_EACH (f, p->functions) lower_function(f);
    find_collecting_calls(p);
    summarise_functions(p);
    /* Each of these takes back something that the summaries had to assume. */
    bool has_sheltered = find_sheltered_functions(p);
    if (find_steady_storage(p) || has_sheltered) summarise_functions(p);

    results found = {0};
    FOR_EACH (f, p->functions) check_flow(p, f, &found);
    check_jumps(p, &found.findings);
    check_layouts(p, &found.findings);
    check_globals(p, &found);
    settle_findings(&found.findings);
    return found.findings;
}

void enqueue(worklist *w, function *f) {
    if (f->is_queued || !f->code) return;
    f->is_queued = true;
    APPEND(w->functions, f);
}

void enqueue_all(worklist *w, const function_list *functions) {
    FOR_EACH (f, *functions) enqueue(w, f);
}

function *dequeue(worklist *w) {
    if (w->next == w->functions.count) {
        w->next = w->functions.count = 0;
        return NULL;
    }
    function *f = w->functions.at[w->next++];
    f->is_queued = false;
    return f;
}
