/* The one shim for AddressSanitizer, LeakSanitizer and Valgrind. */
#include "runtime/os/sanitizers.h"

#if __has_include(<valgrind/memcheck.h>)
#include <valgrind/memcheck.h>
#else
#define RUNNING_ON_VALGRIND 0
#define VALGRIND_MAKE_MEM_NOACCESS(start, size) 0
#define VALGRIND_MAKE_MEM_DEFINED(start, size) 0
#define VALGRIND_GET_VBITS(start, bits, size) ((void)(start), (void)(bits), 0)
#define VALGRIND_ENABLE_ERROR_REPORTING (void)0
#define VALGRIND_DISABLE_ERROR_REPORTING (void)0
#endif

/* Each is NULL unless the program has the sanitizer. */
#define OPTIONAL(name) __asm__(name) __attribute__((weak, visibility("default")))
void asan_poison(const volatile void *start, size_t size) OPTIONAL("__asan_poison_memory_region");
void asan_unpoison(const volatile void *start, size_t size)
    OPTIONAL("__asan_unpoison_memory_region");
void *asan_fake_stack(void) OPTIONAL("__asan_get_current_fake_stack");
void *asan_fake_frame(void *stack, void *address, void **begin, void **end)
    OPTIONAL("__asan_addr_is_in_fake_stack");
int sanitizer_owns(const volatile void *block) OPTIONAL("__sanitizer_get_ownership");
void lsan_add_roots(const void *start, size_t size) OPTIONAL("__lsan_register_root_region");
void lsan_remove_roots(const void *start, size_t size) OPTIONAL("__lsan_unregister_root_region");

bool tn_sanitizer_present(void) {
    /* Of Valgrind's tools only Memcheck answers this, so profiles under the others stay true. */
    char byte = 0, validity;
    return asan_poison || (RUNNING_ON_VALGRIND && VALGRIND_GET_VBITS(&byte, &validity, 1) == 1);
}

bool tn_sanitizer_replaces_malloc(void) { return sanitizer_owns || tn_sanitizer_present(); }

void tn_sanitizer_forbid(const void *start, size_t size) {
    if (asan_poison) asan_poison(start, size);
    (void)VALGRIND_MAKE_MEM_NOACCESS(start, size);
}

void tn_sanitizer_allow(const void *start, size_t size) {
    if (asan_unpoison) asan_unpoison(start, size);
    (void)VALGRIND_MAKE_MEM_DEFINED(start, size);
}

void tn_sanitizer_scan_for_leaks(const void *start, size_t size, bool scan) {
    if (lsan_add_roots) (scan ? lsan_add_roots : lsan_remove_roots)(start, size);
}

void *tn_sanitizer_fake_stack(void) { return asan_fake_stack ? asan_fake_stack() : NULL; }

bool tn_sanitizer_fake_frame(void *fake_stack, uintptr_t address, void **begin, void **end) {
    return fake_stack && asan_fake_frame(fake_stack, (void *)address, begin, end);
}

uintptr_t tn_sanitizer_trust(uintptr_t word) {
    (void)VALGRIND_MAKE_MEM_DEFINED(&word, sizeof word);
    return word;
}

void tn_sanitizer_report_errors(bool report) {
    if (report)
        VALGRIND_ENABLE_ERROR_REPORTING;
    else
        VALGRIND_DISABLE_ERROR_REPORTING;
}
