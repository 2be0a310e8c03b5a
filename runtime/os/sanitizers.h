/* Tells AddressSanitizer, LeakSanitizer and Valgrind which memory holds objects. They are found
 * at run time, so the ordinary build works with an instrumented program. */
#ifndef TN_SANITIZERS_H
#define TN_SANITIZERS_H

#include "runtime/os/support.h"

#define TN_UNSANITIZED __attribute__((no_sanitize("address", "thread")))

/* Whether a tool wants to hear which memory is dead. */
bool tn_sanitizer_present(void);
/* Whether that or another one, such as ThreadSanitizer, has put its own malloc in place. */
bool tn_sanitizer_replaces_malloc(void);
void tn_sanitizer_forbid(const void *start, size_t size);
/* Makes memory accessible, and its contents count as initialised. */
void tn_sanitizer_allow(const void *start, size_t size);
/* Has the leak checker look for pointers in a range, or stop doing so. */
void tn_sanitizer_scan_for_leaks(const void *start, size_t size, bool scan);
/* AddressSanitizer keeps some locals on a stack of its own. This is the calling thread's, or NULL.
 */
void *tn_sanitizer_fake_stack(void);
/* Finds the frame of that stack which `address` points into. */
bool tn_sanitizer_fake_frame(void *fake_stack, uintptr_t address, void **begin, void **end);
/* A copy of a stack word that Valgrind takes to be initialised. */
uintptr_t tn_sanitizer_trust(uintptr_t word);
/* Silences Valgrind while this thread reads stacks. */
void tn_sanitizer_report_errors(bool report);

#endif
