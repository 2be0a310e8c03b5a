/* Compiles a whole program, together with as much of the library as it uses.
 *
 * The program is expanded twice. The first time finds which globals it assigns; the second can then
 * treat every other procedure, standard or not, as a constant. */
#include "compiler.h"
#include "runtime/text.h"

/* C compilers are slow on one huge function, so the top level is split. */
enum { FORMS_PER_PROCEDURE = 16 };

/* Known procedures go in `first`, since they exist from the start. */
static void add_definition(global *g, node *expression, node *first, node *in_order) {
    if (!is_surveying) use_global(g);
    if (g->procedure) {
        g->procedure->start.minimum = expression->procedure->start.minimum;
        g->procedure->start.maximum = expression->procedure->start.maximum;
        expression->procedure = g->procedure;
        APPEND(first->children, expression);
    } else {
        node *assignment = NODE(NODE_SET_GLOBAL, expression);
        assignment->global = g;
        APPEND(in_order->children, assignment);
    }
}

static node *expand_items(body_items items, node *first) {
    node *parts = NODE(NODE_SEQUENCE, constant_node(UNSPECIFIED)), *part = NULL;
    for (size_t i = 0; i < items.count; i++) {
        if (!part || part->children.count > FORMS_PER_PROCEDURE) {
            part = NODE(NODE_SEQUENCE, constant_node(UNSPECIFIED));
            APPEND(parts->children, NODE(NODE_CALL, make_thunk(part)));
        }
        body_item item = items.at[i];
        position.line = item.line;
        global *g = item.identifier ? program_global(item.identifier) : NULL;
        node *expression = expand_named(item.expression, &program_scope, g ? g->name : "lambda");
        if (g)
            add_definition(g, expression, first, part);
        else
            APPEND(part->children, expression);
    }
    return parts;
}

/* Library variables come before the program's copies of them. They do not depend on each other. */
static void initialize_globals(node *first) {
    node *assignments = NODE(NODE_SEQUENCE, NULL);
    while (uninitialized_globals.count) {
        global *g = uninitialized_globals.at[--uninitialized_globals.count];
        node *expression =
            g->is_standard ? expand_named((value)tn_handle_get(g->source), &library_scope, g->name)
                           : global_node(g->imported);
        add_definition(g, expression, first, assignments);
    }
    for (int standard = 1; standard >= 0; standard--)
        for (size_t i = 0; i < assignments->children.count; i++)
            if (assignments->children.at[i]->global->is_standard == standard)
                APPEND(first->children, assignments->children.at[i]);
}

static node *library_procedure(const char *name) {
    return expand(standard_name(name), &library_scope);
}

static program compile_forms(value forms) {
    body_items items = {0};
    scope top = &program_scope;
    for (; forms != NIL; forms = cdr(forms)) {
        note_line(forms);
        scan_body_form(car(forms), &top, NULL, &items);
    }
    for (size_t i = 0; i < items.count && !is_interactive; i++)
        if (items.at[i].identifier)
            program_global(items.at[i].identifier)->source =
                allocated(tn_handle_new(mutator, (void *)items.at[i].expression));

    is_surveying = true;
    expand_items(items, NODE(NODE_SEQUENCE, NULL));
    is_surveying = false;

    node *first = NODE(NODE_SEQUENCE, NULL), *body = expand_items(items, first);
    if (is_interactive) body = NODE(NODE_CALL, library_procedure("%print-result"), body);
    value error_handler = library_procedure("%raise-failure")->constant;
    initialize_globals(first);
    APPEND(first->children, body);
    node *main = make_thunk(first);
    return (program){generate(main), tag_procedure(&main->procedure->self), error_handler};
}

typedef struct request {
    const char *bytes;
    size_t size;
    value datum;
    program compiled;
} request;

static void compile_request(void *data) {
    static bool is_library_loaded;
    request *r = data;
    if (!is_library_loaded) load_library();
    is_library_loaded = true;
    r->compiled = compile_forms(r->datum ? cons(r->datum, NIL)
                                         : read_all(r->bytes, r->size, position.file, true));
}

static program compile(request r, const char *file, long line) {
    position = (struct position){file, line, 0, 0};
    is_interactive = r.datum != 0;
    tn_no_collect_begin(mutator);
    bool succeeded = attempt(compile_request, &r);
    tn_no_collect_end(mutator);
    if (!succeeded) fail_again();
    return r.compiled;
}

program compile_text(const char *bytes, size_t size, const char *file) {
    return compile((request){.bytes = bytes, .size = size}, file, 1);
}

program compile_interactive(value datum, const char *file, long line) {
    return compile((request){.datum = datum}, file, line);
}
