/* Reporting misuse of the API. */
#include "runtime/heap/heap.h"

#include <string.h>

bool tn_misuse(tn_heap *heap, const char *call, const char *format, ...) {
    char message[400];
    /* `call` may be a place in a file, with any path. */
    int used = snprintf(message, sizeof message, "%s: ", call + tn_excess(strlen(call), 100));
    tn_make_printable(message);
    va_list arguments;
    va_start(arguments, format);
    tn_format_line(message + used, sizeof message - (size_t)used, format, arguments);
    va_end(arguments);
    if (heap->options.on_misuse)
        heap->options.on_misuse(message, heap->options.data);
    else
        tn_say("%s", message);
    return false;
}
