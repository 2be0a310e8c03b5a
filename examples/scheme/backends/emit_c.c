/* Writes bytecode as C. A procedure becomes a function and a register a local variable, which the C
 * compiler is free to keep in a machine register: values are copied to a root frame only around the
 * calls that may collect, which for an allocation means only its slow path.
 *
 * A store is a TN_INIT when it is part of the instruction that allocated the object, since the
 * operands are then already computed and nothing can collect in between. Every other store into the
 * heap goes through the barrier.
 *
 * No text of the program's is ever an identifier or a comment here, only an escaped string. */
#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "backends.h"
#include "compiler/compiler.h"
#include "runtime/text.h"

static FILE *out;
static uint32_t *static_numbers; /* by operand: its place in the C array `statics`, plus one */

static void put_string(const char *text) {
    fputc('"', out);
    for (; *text; text++) {
        if (*text == '"' || *text == '\\' || *text == '?') fputc('\\', out);
        fprintf(out, *text >= ' ' && *text < 127 ? "%c" : "\\%03o", (uint8_t)*text);
    }
    fputc('"', out);
}

static const primitive *primitive_in(value v) {
    return is_procedure(v) && start_of(v)->run == run_primitive ? start_of(v)->code : NULL;
}

static void put_value(value v) {
    if (primitive_in(v))
        fprintf(out, "tag_procedure(&primitive_%s)", primitive_in(v)->id);
    else if (is_procedure(v))
        fprintf(out, "tag_procedure(&closure%u)", start_of(v)->label);
    else if (is_fixnum(v))
        fprintf(out, "fixnum(%" PRIdPTR ")", as_integer(v));
    else if (is_character(v))
        fprintf(out, "character(%u)", as_code_point(v));
    else
        fputs(((const char *[]){"FALSE", "TRUE", "NIL", "UNSPECIFIED", "END_OF_FILE",
                                "UNDEFINED"})[v >> 8],
              out);
}

static void put_operand(operand o) {
    if (is_register(o))
        fprintf(out, "r%d", o);
    else if (static_numbers[o])
        fprintf(out, "statics[%u]", static_numbers[o] - 1);
    else
        put_value(slots[o]);
}

static void put_operands(operand_list list) {
    for (size_t i = 0; i < list.count; i++) {
        if (i) fputs(", ", out);
        put_operand(list.at[i]);
    }
}

/* As printf, with %d an int, %s C text, %q a string to quote, %o an operand and %l a list of them.
 */
static void put(const char *format, ...) {
    va_list details;
    va_start(details, format);
    for (; *format; format++) {
        switch (*format == '%' ? *++format : 0) {
        case 'd':
            fprintf(out, "%d", va_arg(details, int));
            break;
        case 's':
            fputs(va_arg(details, const char *), out);
            break;
        case 'q':
            put_string(va_arg(details, const char *));
            break;
        case 'o':
            put_operand(va_arg(details, operand));
            break;
        case 'l':
            put_operands(va_arg(details, operand_list));
            break;
        default:
            fputc(*format, out);
        }
    }
    va_end(details);
}

/* Roots `leading`, and the instruction's live registers after them, in the array `kept`. */
static void push_roots(const instruction *i, operand_list leading) {
    int count = 0;
    for (size_t n = 0; n < leading.count; n++) put("kept[%d] = %o; ", count++, leading.at[n]);
    for (size_t n = 0; n < i->live.count; n++) put("kept[%d] = %o; ", count++, i->live.at[n]);
    if (count) put("tn_push_slots(mutator, &roots, kept, %d); ", count);
}

static void pop_roots(const instruction *i, size_t leading) {
    if (leading + i->live.count) put(" TN_POP_ROOTS(mutator, roots);");
    for (size_t n = 0; n < i->live.count; n++)
        put(" %o = kept[%d];", i->live.at[n], (int)(leading + n));
}

/* Opens a block in which `made` is a new object. */
static void put_allocation(const instruction *i, const char *struct_name, int length) {
    put("    {\n        %s *made = tn_new_fast(mutator, &%s_layout, %d);\n", struct_name,
        struct_name, length);
    put("        if (UNLIKELY(!made)) { ");
    push_roots(i, (operand_list){0});
    put("made = allocate_slowly(&%s_layout, %d);", struct_name, length);
    pop_roots(i, 0);
    put(" }\n");
}

static void put_elements(const char *array, operand_list elements, size_t first) {
    for (size_t n = first; n < elements.count; n++)
        put("        TN_INIT(made, %s[%d], %o);\n", array, (int)(n - first), elements.at[n]);
}

static void put_constructor(const instruction *i) {
    const operand *o = i->operands.at;
    const char *tag = "(value)";
    int count = (int)i->operands.count;
    if (i->op == OP_cons) {
        put_allocation(i, "pair", 0);
        put("        TN_INIT(made, car, %o);\n        TN_INIT(made, cdr, %o);\n", o[0], o[1]);
        tag = "tag_pair";
    } else if (i->op == OP_box) {
        put_allocation(i, "box", 0);
        put("        TN_INIT(made, contents, %o);\n", o[0]);
    } else if (i->op == OP_vector) {
        put_allocation(i, "vector", count);
        put_elements("items", i->operands, 0);
    } else if (i->op == OP_record) {
        put_allocation(i, "record", count - 1);
        put("        TN_INIT(made, descriptor, %o);\n", o[0]);
        put_elements("fields", i->operands, 1);
    } else {
        put_allocation(i, "closure", count);
        put("        made->start = entries%d;\n", i->callee->start.label);
        put_elements("captured", i->operands, 0);
        tag = "tag_procedure";
    }
    put("        %o = %s(made);\n    }\n", i->target, tag);
}

static void put_primitive_call(const instruction *i) {
    int count = (int)i->operands.count;
    put("    ");
    if (i->primitive->effect == ALLOCATES) {
        push_roots(i, i->operands);
    } else {
        for (int n = 0; n < count; n++) put("kept[%d] = %o; ", n, i->operands.at[n]);
    }
    put("%o = scheme_%s(kept, %d);", i->target, i->primitive->id, count);
    if (i->primitive->effect == ALLOCATES) pop_roots(i, count);
    put("\n");
}

static void put_arithmetic(const instruction *i, const char *name) {
    put("    if (UNLIKELY(!fixnum_%s(%l, &number))) { ", name, i->operands);
    push_roots(i, (operand_list){0});
    put("number = number_%s(%l);", name, i->operands);
    pop_roots(i, 0);
    put(" }\n    %o = number;\n", i->target);
}

static void put_call(const procedure *p, const instruction *i, int resumptions) {
    if (i->op == OP_CALL) {
        put_allocation(i, "frame", (int)i[1].live.count);
        put("        made->resume = &entries%d[%d];\n", p->start.label, resumptions + 1);
        put("        TN_INIT(made, caller, machine.frame);\n");
        put_elements("saved", i[1].live, 0);
        put("        machine.frame = made;\n    }\n");
    }
    put("   ");
    for (size_t n = 0; n < i->operands.count; n++)
        put(" arguments[%d] = %o;", (int)n, i->operands.at[n]);
    put(" machine.count = %d;\n", (int)i->operands.count - 1);
    if (i->callee == p)
        put("    goto start;\n");
    else if (i->callee)
        put("    return entries%d;\n", i->callee->start.label);
    else
        put("    return call_target(%o);\n", i->operands.at[0]);
}

static void put_resumption(const instruction *i, int number) {
    put("resume%d:\n   ", number);
    for (size_t n = 0; n < i->live.count; n++)
        put(" %o = machine.frame->saved[%d];", i->live.at[n], (int)n);
    put(" machine.frame = machine.frame->caller;\n");
    if (i->target != NO_TARGET) put("    %o = machine.result;\n", i->target);
}

static void put_operation(const instruction *i) {
#define NAME(id, ...) [OP_##id] = #id,
    static const char *const names[] = {OPERATIONS(NAME)};
    const char *name = names[i->op];
    if (is_test(i->op))
        put("    if (%s%s(%l)) goto at%d;\n", i->sense ? "" : "!", name, i->operands, i->index);
    else if (is_accessor(i->op))
        put("    %o = %s(%l);\n", i->target, name, i->operands);
    else if (is_arithmetic(i->op))
        put_arithmetic(i, name);
    else
        put_constructor(i);
}

static void put_instruction(const procedure *p, const instruction *i, int *resumptions) {
    const operand *o = i->operands.at;
    switch (i->op) {
    case OP_PRIMITIVE:
        return put_primitive_call(i);
    case OP_CALL:
    case OP_TAIL_CALL:
        return put_call(p, i, *resumptions);
    case OP_RESUME:
        return put_resumption(i, ++*resumptions);
    case OP_RETURN:
        return put("    return return_value(%o);\n", o[0]);
    case OP_JUMP:
        return put("    goto at%d;\n", i->index);
    case OP_MOVE:
        return put("    %o = %o;\n", i->target, o[0]);
    case OP_GLOBAL:
        return put("    %o = defined(%o, %q);\n", i->target, o[0], i->name);
    case OP_SET_GLOBAL:
        return put("    %o = %o;\n", o[0], o[1]);
    case OP_CAPTURED:
        return put("    %o = as_closure(%o)->captured[%d];\n", i->target, o[0], i->index);
    case OP_PATCH:
        return put("    TN_WRITE(mutator, as_closure(%o), captured[%d], %o);\n", o[0], i->index,
                   o[1]);
    case OP_set_car:
        return put("    TN_WRITE(mutator, checked_pair(%o, \"set-car!\"), car, %o);\n", o[0], o[1]);
    case OP_set_cdr:
        return put("    TN_WRITE(mutator, checked_pair(%o, \"set-cdr!\"), cdr, %o);\n", o[0], o[1]);
    case OP_set_box:
        return put("    TN_WRITE(mutator, (box *)%o, contents, %o);\n", o[0], o[1]);
    case OP_vector_set:
        return put(
            "    TN_WRITE_SLOT(mutator, (void *)%o, vector_slot(%o, %o, \"vector-set!\"), %o);\n",
            o[0], o[0], o[1], o[2]);
    case OP_record_set:
        return put("    TN_WRITE_SLOT(mutator, (void *)%o, record_slot(%o, %o, %o), %o);\n", o[0],
                   o[0], o[1], o[2], o[3]);
    default:
        return put_operation(i);
    }
}

static int count_resumptions(const procedure *p) {
    int count = 0;
    for (size_t n = 0; n < p->length; n++) count += p->code[n].op == OP_RESUME;
    return count;
}

static void put_prologue(const procedure *p, size_t kept) {
    put("\nstatic const entry *procedure%d(const entry *self) {\n", p->start.label);
    put("    value kept[%d]", (int)kept);
    for (operand r = 0; r < p->register_count; r++) put(", %o", r);
    put(";\n    intptr_t number;\n    tn_slots_frame roots;\n");
    if (count_resumptions(p)) {
        put("    switch (self->label) {");
        for (int n = count_resumptions(p); n > 0; n--) put(" case %d: goto resume%d;", n, n);
        put(" }\n");
    }
    if (p->start.maximum == ANY_NUMBER)
        put("start:\n    gather_rest_arguments(entries%d);\n   ", p->start.label);
    else
        put("start:\n    if (UNLIKELY(machine.count != %d)) fail_arity(entries%d);\n   ",
            p->start.minimum, p->start.label);
    for (operand r = 0; r <= (operand)parameter_count(p); r++) put(" %o = arguments[%d];", r, r);
    put("\n");
}

static void put_procedure(const procedure *p) {
    bool *is_jumped_to = permanent(p->length);
    size_t kept = 1;
    for (const instruction *i = p->code; i < p->code + p->length; i++) {
        if (i->op == OP_JUMP || is_test(i->op)) is_jumped_to[i->index] = true;
        if (kept < i->operands.count + i->live.count) kept = i->operands.count + i->live.count;
    }
    put_prologue(p, kept);
    for (int n = 0, resumptions = 0; n < (int)p->length; n++) {
        if (is_jumped_to[n]) put("at%d:\n", n);
        put_instruction(p, &p->code[n], &resumptions);
    }
    put("}\n");
}

static void declare_procedure(const procedure *p) {
    int number = (int)p->start.label;
    put("static const entry *procedure%d(const entry *);\n", number);
    put("static const entry entries%d[] = {{procedure%d, NULL, %q, 0, %d, ", number, number,
        p->start.name, p->start.minimum);
    put(p->start.maximum == ANY_NUMBER ? "ANY_NUMBER}" : "%d}", p->start.maximum);
    for (int n = 1, count = count_resumptions(p); n <= count; n++)
        put(", {procedure%d, .label = %d}", number, n);
    put("};\nstatic const static_closure closure%d = {entries%d};\n", number, number);
}

static void put_constant_text(value datum) {
    char *text = NULL;
    size_t size;
    FILE *memory = allocated(open_memstream(&text, &size));
    print(memory, datum, STYLE_WRITE_SHARED);
    if (fclose(memory) != 0) fail_out_of_memory();
    put("    %q,\n", text);
    free(text);
}

/* Globals, and constants that live in the heap, go in a rooted array. */
static uint32_t put_statics(const procedure *procedures) {
    static_numbers = permanent((slots_end - slots) * sizeof *static_numbers);
    for (const procedure *p = procedures; p; p = p->next)
        for (const instruction *i = p->code; i < p->code + p->length; i++)
            if (i->op == OP_GLOBAL || i->op == OP_SET_GLOBAL) static_numbers[i->operands.at[0]] = 1;

    uint32_t count = 0;
    put("\nstatic const char *const static_texts[] = {\n");
    for (operand o = REGISTER_LIMIT; o < slots_end - slots; o++) {
        if (static_numbers[o])
            put("    NULL,\n");
        else if (is_pair(slots[o]) || tag_of(slots[o]) == TAG_OBJECT)
            put_constant_text(slots[o]);
        else
            continue;
        static_numbers[o] = ++count;
    }
    put("};\nstatic value statics[%d];\n\n", count);
    return count;
}

void emit_c(program compiled, FILE *file) {
    out = file;
    put("/* Generated by tenure-scheme. */\n#include \"backends/native.h\"\n\n");
    for (const primitive *p = all_primitives; p; p = p->next) put("USE_PRIMITIVE(%s)\n", p->id);
    uint32_t count = put_statics(compiled.procedures);
    for (const procedure *p = compiled.procedures; p; p = p->next) declare_procedure(p);
    for (const procedure *p = compiled.procedures; p; p = p->next) put_procedure(p);
    put("\nint main(int argc, char **argv) {\n    (void)argc;\n");
    put("    native_program program = {&closure%d, &closure%d, statics, static_texts, %d};\n",
        start_of(compiled.main)->label, start_of(compiled.error_handler)->label, count);
    put("    return run_native(&program, argv);\n}\n");
}
