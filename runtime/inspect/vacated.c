/* Looks into quarantined regions, from the verifier or from the fault handler. */
#include "runtime/inspect/vacated.h"
#include "runtime/heap/process.h"
#include "runtime/inspect/names.h"
#include "runtime/inspect/places.h"
#include "runtime/inspect/text.h"
#include "runtime/memory/region_objects.h"
#include "runtime/os/faults.h"
#include "runtime/os/os.h"
#include "runtime/os/sanitizers.h"
#include <stdlib.h>

static bool set_open(const tn_memory *memory, const tn_region *region, bool open) {
    void *start = (void *)region->start;
    if (memory->protect_vacated && !tn_os_set_access(start, TN_REGION_SIZE, open)) return false;
    if (memory->sanitized) (open ? tn_sanitizer_allow : tn_sanitizer_forbid)(start, TN_REGION_SIZE);
    return true;
}

bool tn_find_former(tn_heap *heap, uintptr_t address, tn_former *former) {
    const tn_memory *memory = &heap->memory;
    if (!tn_is_quarantined(memory, address)) return false;
    /* The header of a large object is in the first of its regions. */
    const tn_region *vacated = tn_region_formerly_around(memory, address);
    if (!vacated) return false;
    const tn_region *region = tn_region_at(memory, address),
                    *first = tn_region_at(memory, vacated->start);
    bool opened = set_open(memory, region, true) && set_open(memory, first, true);
    void *object = opened ? tn_region_find_object(memory, vacated, address) : NULL;
    if (object)
        *former = (tn_former){(uintptr_t)object, tn_layout_of(object), tn_object_phrase(object)};
    set_open(memory, first, false);
    set_open(memory, region, false);
    return object;
}

static tn_phrase part_phrase(const tn_former *former, uintptr_t address) {
    if (address < former->object) return tn_phrase_of("the header");
    tn_phrase name = tn_offset_phrase(former->layout, address - former->object);
    if (name.text[0] == '+') return tn_phrase_of("the data at offset %s", name.text + 1);
    return tn_phrase_of("%s %s", name.text[0] == '[' ? "element" : "field", name.text);
}

static void examine_fault(uintptr_t address, uintptr_t instruction) {
    static bool reporting;
    tn_heap *heap = tn_process_first_heap();
    while (heap && !tn_is_quarantined(&heap->memory, address)) heap = heap->next_in_process;
    if (!heap) return;
    /* A second thread would close the region under the first, which is about to abort. */
    while (__atomic_exchange_n(&reporting, true, __ATOMIC_ACQUIRE)) continue;
    tn_former former;
    bool known = tn_find_former(heap, address, &former);
    if (known)
        tn_say("stale pointer: the program touched %s of %s, which a collection has moved or "
               "freed.",
               part_phrase(&former, address).text, former.name.text);
    else
        tn_say("stale pointer: the program touched %p, which a collection has vacated.",
               (void *)address);
    tn_say("The likely cause is a pointer that was kept across a call that may collect, in %s or "
           "in a field that its layout does not list.",
           heap->options.conservative_stacks ? "a global or malloc block that is not a root"
                                             : "a variable without TN_ROOTS");
    if (!tn_decode(&heap->memory.encoding, heap->memory.base))
        tn_say("This heap's references are tagged, so a plain pointer in a root or a slot keeps "
               "nothing alive. Store it with its tag, or declare it as TN_POINTER.");
    tn_say_places(heap, "The use is", instruction, known ? former.name.text : "");
    __atomic_store_n(&reporting, false, __ATOMIC_RELEASE);
    abort();
}

void tn_watch_vacated(void) {
    tn_process_lock();
    tn_os_catch_faults(examine_fault);
    tn_process_unlock();
}

void tn_unwatch_vacated(void) {
    tn_process_lock();
    tn_os_release_faults();
    tn_process_unlock();
}
