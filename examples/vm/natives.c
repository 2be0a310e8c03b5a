/* The built-in functions. Their arguments stay on the stack while they run. */
#include "vm.h"
#include <math.h>
#include <stdio.h>

static value to_string(value *arguments) {
    static const char *const kinds[] = {"",         "array",    "table",    "class",
                                        "instance", "function", "function", "function"};
    value v = arguments[0];
    char text[32];
    if (has_kind(v, STRING)) return v;
    int length;
    if (is_number(v) && fabs(as_number(v)) < 1e15 && as_number(v) == floor(as_number(v))) {
        /* Programs make many names from whole numbers, and printf would be most of their time. */
        char *start = text + sizeof text;
        uint64_t rest = (uint64_t)fabs(as_number(v));
        do *--start = (char)('0' + rest % 10);
        while (rest /= 10);
        if (as_number(v) < 0) *--start = '-';
        return of_object(new_string(start, (size_t)(text + sizeof text - start)));
    }
    if (is_number(v))
        length = snprintf(text, sizeof text, "%.15g", as_number(v));
    else if (is_object(v))
        length = snprintf(text, sizeof text, "<%s>", kinds[*(kind *)as_object(v)]);
    else
        length = snprintf(text, sizeof text, "%s", v == NIL ? "nil" : v == TRUE ? "true" : "false");
    return of_object(new_string(text, (size_t)length));
}

static value print(value *arguments) {
    const string *s = as_object(to_string(arguments));
    if (fwrite(s->text, 1, s->length, stdout) != s->length || putchar('\n') == EOF)
        fail("cannot write the output");
    return NIL;
}

static value length(value *arguments) {
    value v = arguments[0];
    if (has_kind(v, STRING)) return of_number((double)((string *)as_object(v))->length);
    if (has_kind(v, ARRAY)) return of_number((double)((array *)as_object(v))->count);
    if (has_kind(v, TABLE)) return of_number(((table *)as_object(v))->count);
    fail("len needs a string, an array or a table");
}

static value push_item(value *arguments) {
    if (!has_kind(arguments[0], ARRAY)) fail("push needs an array");
    array_push(as_object(arguments[0]), arguments[1]);
    return NIL;
}

static value make_table(value *arguments) {
    (void)arguments;
    return of_object(new_table(TABLE, NULL));
}

static void define(const char *name, unsigned arity, value (*run_it)(value *arguments)) {
    push(of_object(new_string(name, strlen(name))));
    native *made = NEW(native);
    *made = (native){NATIVE, arity, run_it};
    table_set(vm.globals, pop(), of_object(made));
}

void define_natives(void) {
    define("str", 1, to_string);
    define("print", 1, print);
    define("len", 1, length);
    define("push", 2, push_item);
    define("table", 0, make_table);
}
