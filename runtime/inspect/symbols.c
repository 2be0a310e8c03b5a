/* For each address, addr2line prints the address, and then pairs of lines: a function, and
 * "FILE:LINE". Question marks stand for what it does not know. */
#include "runtime/inspect/symbols.h"
#include "runtime/os/programs.h"
#include "runtime/os/span.h"
#include <stdlib.h>

typedef struct answer {
    tn_symbolizer *symbolizer;
    tn_source_fn take;
    void *context;
    size_t first, count, begun; /* addresses: before this batch, in it, and met so far */
    bool has_function;
} answer;

static void take_location(answer *self, char *text) {
    const char *function = self->symbolizer->function;
    tn_source_line line = {.function = *function && *function != '?' ? function : NULL};
    char *colon = strrchr(text, ':');
    if (colon && *text != '?' && (line.number = strtoul(colon + 1, NULL, 10))) {
        *colon = '\0';
        line.file = text;
    }
    if (line.function || line.file) self->take(self->context, self->first + self->begun - 1, &line);
}

static void take_line(void *context, char *text) {
    answer *self = context;
    if (self->has_function) {
        take_location(self, text);
        self->has_function = false;
    } else if (!strncmp(text, "0x", 2)) {
        self->begun++;
    } else if (self->begun && self->begun <= self->count) {
        (void)snprintf(self->symbolizer->function, sizeof self->symbolizer->function, "%s", text);
        self->has_function = true;
    }
}

/* GNU's, as of binutils 2.40, misses inlined calls in Clang's kind of DWARF 5, which a separate
 * file of debug information may have too. LLVM's is right, but slow to start. */
static bool may_need_llvm(const tn_module *module) {
    return tn_os_module_has_section(module, ".debug_str_offsets") ||
           tn_os_module_has_section(module, ".gnu_debuglink");
}

static bool run_either(char **arguments, bool llvm_first, answer *batch) {
    char *tools[] = {"addr2line", "llvm-addr2line"};
    for (size_t i = 0; i < TN_COUNT_OF(tools); i++) {
        arguments[0] = tools[i ^ llvm_first];
        /* Under an emulator, a program that is missing seems to start, and prints nothing. */
        if (tn_os_run_program(arguments, take_line, batch) && batch->begun) return true;
    }
    return false;
}

void tn_symbolize(tn_symbolizer *symbolizer, const uintptr_t *addresses, size_t count,
                  tn_source_fn take, void *context) {
    tn_module *module = &symbolizer->module;
    /* Its debug information, where installed, takes longer to unpack than all else together. */
    if (module->is_system) return;
    bool llvm_first = may_need_llvm(module);
    for (size_t first = 0; first < count; first += TN_ADDRESSES_AT_ONCE) {
        answer batch = {symbolizer, take, context, first,
                        .count = tn_min(count - first, TN_ADDRESSES_AT_ONCE)};
        char **argument = symbolizer->arguments + 1;
        *argument++ = "-afiC"; /* with addresses, functions and inlined ones, demangled */
        *argument++ = "-e";
        *argument++ = module->path;
        for (size_t i = 0; i < batch.count; i++) {
            *argument++ = symbolizer->addresses[i];
            (void)snprintf(symbolizer->addresses[i], sizeof symbolizer->addresses[i], "%#zx",
                           (size_t)(addresses[first + i] - module->bias));
        }
        *argument = NULL;
        if (!run_either(symbolizer->arguments, llvm_first, &batch)) return;
    }
}

bool tn_is_own_function(const tn_source_line *line) {
    return line->function && !strncmp(line->function, "tn_", 3);
}
