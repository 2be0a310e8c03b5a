/* Fuzzes the Scheme reader. Text is refused with a place and a reason, or else it gives data that
 * survive being written and read again. Nothing is evaluated. */
#include "tests/fuzz/fuzz.h"

#include "examples/scheme/runtime/objects.h"
#include "examples/scheme/runtime/text.h"

typedef struct reading {
    tn_span text;
    bool is_program;
    value data;
} reading;

static void read_text(void *data) {
    reading *r = data;
    r->data = read_all(r->text.start, r->text.size, "input", r->is_program);
}

static void check_refusal(tn_span text) {
    REQUIRE(machine.failure.kind == FAILURE_READ);
    tn_span message = tn_span_of(machine.failure.message);
    REQUIRE(tn_span_skip(&message, "input:"));
    char *reason;
    long line = strtol(message.start, &reason, 10), lines = 1;
    for (size_t i = 0; i < text.size; i++) lines += text.start[i] == '\n' || text.start[i] == '\r';
    REQUIRE(line >= 1 && line <= lines);
    REQUIRE(!strncmp(reason, ": ", 2) && reason[2]);
}

/* The list of the text's data, or 0 if it is refused. */
static value try_reading(tn_span text, bool is_program) {
    reading r = {text, is_program, 0};
    if (!attempt(read_text, &r)) check_refusal(text);
    return r.data;
}

/* With all sharing labelled, the text shows the whole shape of the data, and stays short. */
static char *written(value data) {
    char *text;
    size_t size;
    FILE *file = open_memstream(&text, &size);
    REQUIRE(file);
    for (; data != NIL; data = cdr(data)) {
        print(file, car(data), STYLE_WRITE_SHARED);
        fputc('\n', file);
    }
    REQUIRE(fclose(file) == 0 && strlen(text) == size);
    return text;
}

static void check_same(value data, value again, const char *data_written) {
    REQUIRE(again && is_equal(data, again));
    char *again_written = written(again);
    REQUIRE(!strcmp(data_written, again_written));
    free(again_written);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    static char *command_line[] = {NULL};
    if (!mutator) {
        /* A small nursery puts collections in the middle of reading. */
        REQUIRE(setenv("TENURE_NURSERY", "16K", true) == 0);
        REQUIRE(setenv("TENURE_WORKERS", "0", true) == 0);
        machine_start(command_line);
    }
    tn_span text = {(const char *)bytes, size};
    value data = 0, again = 0;
    TN_ROOTS(mutator, data, again);
    data = try_reading(text, false);
    again = try_reading(text, true); /* a program may also define an unsupported number */
    if (!data) return 0;

    char *data_written = written(data);
    check_same(data, again, data_written);
    again = try_reading(tn_span_of(data_written), false);
    /* Labels can describe data that are deeper than their text. */
    if (again || !strstr(machine.failure.message, "levels deep"))
        check_same(data, again, data_written);
    free(data_written);
    return 0;
}
