/* What names mean. A symbol has two globals: the standard one, which the library and the rewrite
 * rules see, and the program's. The program's stands for the standard one until it is redefined, so
 * a redefinition never disturbs the library. */
#include <string.h>

#include "compiler.h"
#include "runtime/text.h"

extern const char library_text[];

const variable program_scope = {.in_library = false}, library_scope = {.in_library = true};
bool is_interactive, is_surveying;
global_list uninitialized_globals;

typedef struct name_entry {
    global standard, program;
    tn_handle *symbol; /* keeps the symbol, and so this meaning, from being collected */
    struct name_entry *next;
} name_entry;
static name_entry *all_names;

static tn_handle *handle(value v) { return allocated(tn_handle_new(mutator, (void *)v)); }
static value symbol_named(const char *name) { return intern(name, strlen(name)); }
static bool is_named(value v, const char *name) { return v == symbol_named(name); }

static name_entry *entry_of(value name) {
    symbol *s = (symbol *)name;
    if (!s->meaning) {
        name_entry *made = permanent(sizeof *made);
        made->standard.name = made->program.name = strcpy(permanent(tn_length(s)), s->name);
        made->standard.is_standard = true;
        made->symbol = handle(name);
        made->next = all_names;
        s->meaning = all_names = made;
    }
    return s->meaning;
}

value make_alias(value name) {
    alias *made = allocated(tn_new(mutator, &alias_layout));
    TN_INIT(made, symbol, name);
    return (value)made;
}

value standard_name(const char *name) { return make_alias(symbol_named(name)); }

/* Names that start with % are the library's own. */
global *standard_global(value name) {
    name_entry *found = entry_of(name);
    if (*name_of(name) != '%') found->program.imported = &found->standard;
    return &found->standard;
}

global *program_global(value identifier) {
    if (is_symbol(identifier)) return &entry_of(identifier)->program;
    alias *renamed = (alias *)identifier;
    if (!renamed->hidden) {
        renamed->hidden = permanent(sizeof(global));
        renamed->hidden->name = entry_of(renamed->symbol)->program.name;
    }
    return renamed->hidden;
}

static bool is_keyword(const global *g) { return g->special || g->rules; }

meaning resolve(value identifier, scope where) {
    for (scope v = where; v; v = v->outer)
        if (v->identifier == identifier) return (meaning){.local = (variable *)v};
    if (!is_symbol(identifier) && ((alias *)identifier)->hidden)
        return (meaning){.global = ((alias *)identifier)->hidden};
    if (!is_symbol(identifier) || where->in_library)
        return (meaning){.global = &entry_of(without_alias(identifier))->standard};
    global *own = program_global(identifier);
    bool is_unchanged = own->imported && !own->definitions &&
                        (is_keyword(own->imported) || !(own->assigned || is_interactive));
    return (meaning){.global = is_unchanged ? own->imported : own};
}

global *keyword_of(value form, scope where) {
    if (!is_pair(form) || !is_identifier(car(form))) return NULL;
    global *g = resolve(car(form), where).global;
    return g && is_keyword(g) ? g : NULL;
}

bool is_lambda_form(value form, scope where) {
    global *keyword = keyword_of(form, where);
    return keyword && keyword->special == expand_lambda;
}

scope scope_of_source(const global *g) { return g->is_standard ? &library_scope : &program_scope; }

static bool starts_with_a_value(const global *g) { return g->imported && !is_keyword(g->imported); }

bool is_known_procedure(const global *g) {
    if (!g->source || g->definitions > 1 || g->assigned || starts_with_a_value(g)) return false;
    return is_lambda_form((value)tn_handle_get(g->source), scope_of_source(g));
}

void use_global(global *g) {
    if (g->procedure || g->slot) return;
    if (is_known_procedure(g))
        g->procedure = make_procedure(g->name);
    else
        g->slot = new_slot(UNDEFINED);
    if (g->is_standard ? g->source != NULL : starts_with_a_value(g))
        APPEND(uninitialized_globals, g);
}

static void define_operation(const char *name, opcode op, uint32_t operand_count) {
    global *g = standard_global(symbol_named(name));
    g->op = op;
    g->operand_count = operand_count;
    if (g->primitive || operand_count == ANY_NUMBER) return;

    /* As a value, it is (lambda (x ...) (name x ...)). */
    value parameters = NIL;
    while (operand_count--) parameters = cons(standard_name("x"), parameters);
    value parts[] = {symbol_named("lambda"), parameters, cons(symbol_named(name), parameters)};
    g->source = handle(make_list(parts, 3));
}

/* The library's forms are (define ...) and (define-rules keyword (pattern template) ...). */
static void define_from_library(value form) {
    value target = car(cdr(form)), rest = cdr(cdr(form));
    if (is_named(car(form), "define-rules"))
        standard_global(target)->rules = handle(rest);
    else if (is_pair(target))
        standard_global(car(target))->source =
            handle(cons(symbol_named("lambda"), cons(cdr(target), rest)));
    else
        standard_global(target)->source = handle(car(rest));
}

void load_library(void) {
    static value *const first_root = slots + REGISTER_LIMIT;
    allocated(tn_roots_add_range(mutator, &first_root, &slots_end));
    define_special_forms();
    for (const primitive *p = all_primitives; p; p = p->next)
        standard_global(symbol_named(p->start.name))->primitive = p;
#define DEFINE_OPERATION(id, name, count) define_operation(name, OP_##id, count);
    OPERATIONS(DEFINE_OPERATION)
    value forms = read_all(library_text, strlen(library_text), "library", false);
    for (; forms != NIL; forms = cdr(forms)) define_from_library(car(forms));
}

bool is_standard_library(value name) {
    static const char *const libraries[] = {
        "base", "case-lambda",     "char", "complex", "cxr",  "eval", "file", "inexact", "lazy",
        "load", "process-context", "r5rs", "read",    "repl", "time", "write"};
    if (list_length(name) != 2 || !is_named(car(name), "scheme")) return false;
    for (size_t i = 0; i < sizeof libraries / sizeof *libraries; i++)
        if (is_named(car(cdr(name)), libraries[i])) return true;
    return false;
}

/* An import set is a list of (name . standard name). */
static value imported_as(value name, value imports) {
    for (; imports != NIL; imports = cdr(imports))
        if (car(car(imports)) == name) return car(imports);
    syntax_error(name, "import: no such name:");
}

static value prefixed(value prefix, value name) {
    char *joined = permanent(length_of(prefix) + length_of(name));
    return symbol_named(strcat(strcpy(joined, name_of(prefix)), name_of(name)));
}

static value every_standard_name(void) {
    value imports = NIL;
    for (name_entry *e = all_names; e; e = e->next) {
        value name = (value)tn_handle_get(e->symbol);
        if (e->program.imported == &e->standard) imports = cons(cons(name, name), imports);
    }
    return imports;
}

static value evaluate_import_set(value set) {
    if (is_standard_library(set)) return every_standard_name();
    if (list_length(set) < 2 || !is_pair(car(cdr(set))))
        syntax_error(set, "user libraries are not supported:");
    struct position outer = descend(set);
    value imports = evaluate_import_set(car(cdr(set))), operands = cdr(cdr(set)), result = NIL;
    position = outer;

    if (is_named(car(set), "prefix") && list_length(operands) == 1 && is_symbol(car(operands))) {
        for (; imports != NIL; imports = cdr(imports))
            result =
                cons(cons(prefixed(car(operands), car(car(imports))), cdr(car(imports))), result);
        return result;
    }
    bool only = is_named(car(set), "only"), rename = is_named(car(set), "rename");
    if (!only && !rename && !is_named(car(set), "except")) syntax_error(set, "bad import set:");
    for (result = only ? NIL : imports; operands != NIL; operands = cdr(operands)) {
        value item = car(operands);
        if (rename && (list_length(item) != 2 || !is_symbol(car(cdr(item)))))
            syntax_error(set, "bad import set:");
        value found = imported_as(rename ? car(item) : item, imports);
        if (only || rename) result = cons(cons(rename ? car(cdr(item)) : item, cdr(found)), result);
    }
    return result;
}

/* Every standard name is always visible, so an import can only add new names for them. */
void import_set(value set) {
    if (is_standard_library(set)) return;
    for (value rest = evaluate_import_set(set); rest != NIL; rest = cdr(rest))
        if (car(car(rest)) != cdr(car(rest)))
            program_global(car(car(rest)))->imported = &entry_of(cdr(car(rest)))->standard;
}
