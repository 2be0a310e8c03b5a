/* The executable and the shared libraries that are loaded. */
#ifndef TN_MODULES_H
#define TN_MODULES_H

#include "runtime/os/support.h"
#include <limits.h>

#define TN_LONGEST_BUILD_ID 32

/* One segment of a module. */
typedef struct tn_module {
    uintptr_t start, end, file_offset;
    uintptr_t bias;             /* an address, less this, is what the file calls it */
    bool is_program, is_system; /* the second: it is the C library, apart from the program */
    char build_id[2 * TN_LONGEST_BUILD_ID + 1]; /* in hexadecimal, or empty */
    char path[PATH_MAX];
} tn_module;

/* Finds the segment that holds `address`, and does not allocate. */
bool tn_os_find_module(uintptr_t address, tn_module *module);
/* Whether the module's file can be read, and has a section of this name. */
bool tn_os_module_has_section(const tn_module *module, const char *name);

static inline bool tn_module_holds(const tn_module *module, uintptr_t address) {
    return address >= module->start && address < module->end;
}

#endif
