/* What the fuzz targets share. A target states its properties with REQUIRE, which aborts. */
#ifndef FUZZ_H
#define FUZZ_H

#include "runtime/os/span.h"
#include "tests/support/process.h"
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

/* A string in an allocation of its own, so that ASan sees a read past either end. */
static inline char *copy_of(tn_span text) {
    char *copy = strndup(text.start, text.size);
    REQUIRE(copy);
    return copy;
}

/* The input up to its first zero byte, for parsers of C strings. */
static inline tn_span text_of(const uint8_t *bytes, size_t size) {
    return (tn_span){(const char *)bytes, strnlen((const char *)bytes, size)};
}

#endif
