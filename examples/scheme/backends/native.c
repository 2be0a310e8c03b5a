/* Starts a program that was compiled to C. */
#include "native.h"

#include <string.h>

#include "runtime/text.h"

void *allocate_slowly(const tn_layout *layout, size_t length) {
    return allocated(tn_new_slow(mutator, layout, length));
}

static void load_statics(void *data) {
    native_program *program = data;
    allocated(tn_roots_add(mutator, program->statics, program->static_count));
    for (size_t i = 0; i < program->static_count; i++) {
        const char *text = program->texts[i];
        program->statics[i] =
            text ? car(read_all(text, strlen(text), "constant", false)) : UNDEFINED;
    }
}

int run_native(native_program *program, char **command_line) {
    machine_start(command_line);
    if (!attempt(load_statics, program)) {
        report_failure();
        return machine_stop(1);
    }
    machine_run(tag_procedure(program->main), tag_procedure(program->error_handler));
    return machine_stop(machine.exit_status);
}
