/* glibc loads libgcc's unwinder for `backtrace`. With another C library, this file does. */
#include "runtime/os/stacks.h"
#include <pthread.h>

/* The most frames that the library, a sanitizer and a signal put above the program's. */
#define OWN_FRAMES 12

#ifdef __GLIBC__
#include <execinfo.h>

static size_t unwind(void **frames, size_t most) { return (size_t)backtrace(frames, (int)most); }
static void load_unwinder(void) { unwind(&(void *){NULL}, 1); }

#else
#include <dlfcn.h>
#include <unwind.h>

static _Unwind_Reason_Code (*each_frame)(_Unwind_Trace_Fn visit, void *context);
static _Unwind_Ptr (*address_of)(struct _Unwind_Context *frame);

typedef struct listing {
    void **frames;
    size_t count, most;
} listing;

static _Unwind_Reason_Code list_frame(struct _Unwind_Context *frame, void *context) {
    listing *list = context;
    void *address = (void *)address_of(frame);
    if (address) list->frames[list->count++] = address;
    return address && list->count < list->most ? _URC_NO_REASON : _URC_END_OF_STACK;
}

static size_t unwind(void **frames, size_t most) {
    listing list = {frames, 0, most};
    if (each_frame && address_of) each_frame(list_frame, &list);
    return list.count;
}

static void load_unwinder(void) {
    void *library = dlopen("libgcc_s.so.1", RTLD_NOW | RTLD_LOCAL);
    if (!library) {
        (void)dlerror(); /* the host must not find our error there */
        return;
    }
    each_frame = (__typeof__(each_frame))dlsym(library, "_Unwind_Backtrace");
    address_of = (__typeof__(address_of))dlsym(library, "_Unwind_GetIP");
}
#endif

void tn_os_prepare_stacks(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load_unwinder);
}

size_t tn_os_stack_from(uintptr_t innermost, uintptr_t *stack, size_t most) {
    void *frames[OWN_FRAMES + TN_DEEPEST_STACK];
    size_t count = most > 1 ? unwind(frames, OWN_FRAMES + most) : 0, at = 0, depth = 1;
    /* A call is listed by its return address, and an interrupted instruction by its own. */
    while (at < count && (uintptr_t)frames[at] - innermost > 1) at++;
    stack[0] = innermost;
    while (++at < count && depth < most) stack[depth++] = (uintptr_t)frames[at] - 1;
    return depth;
}
