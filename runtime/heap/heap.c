/* Reporting misuse of the API. */
#include "runtime/heap/heap.h"

bool tn_misuse(tn_heap *heap, const char *call, const char *format, ...) {
    char message[320];
    int used = snprintf(message, sizeof message, "%s: ", call);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message + used, sizeof message - (size_t)used, format, arguments);
    va_end(arguments);
    if (heap->options.on_misuse)
        heap->options.on_misuse(message, heap->options.data);
    else
        (void)fprintf(stderr, "tenure: %s\n", message);
    return false;
}
