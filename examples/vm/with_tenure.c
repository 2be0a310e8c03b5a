/* Starting Tenure, and telling it of the machine's roots. */
#include "vm.h"

tn_thread *t;

static void report_roots(void *data, tn_visitor *visitor) {
    void *fields[] = {&vm.globals, &vm.init, &vm.open, &vm.interned, &vm.hashes};
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++) tn_visit(visitor, fields[i]);
    for (value *slot = vm.stack; slot < vm.top; slot++) tn_visit(visitor, slot);
    for (frame *each = data; each <= vm.frame; each++) {
        tn_visit(visitor, &each->closure);
        tn_visit_as(visitor, TN_INNER, &each->ip);
    }
}

void start_collector(void) {
    tn_options options = tn_default_options();
    options.values = tn_offset_nan_boxes();
    options.conservative_stacks = CONSERVATIVE;
    tn_error error;
    tn_heap *heap = tn_heap_create(&options, &error);
    if (!heap) fail("%s", error.message);
    t = need(tn_attach(heap));
    need(tn_roots_add_scanner(t, report_roots, vm.frames));
}
