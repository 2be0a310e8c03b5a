/* Expands expressions: variables, constants and the core special forms. */
#include <string.h>

#include "compiler.h"
#include "runtime/text.h"

static value second(value form) { return car(cdr(form)); }
static value third(value form) { return second(cdr(form)); }

static void check_length(value form, intptr_t least, intptr_t most) {
    intptr_t length = list_length(form);
    if (length < least || length > most)
        syntax_error(0, "bad %s syntax", name_of(without_alias(car(form))));
}

static meaning resolve_variable(value identifier, scope where) {
    meaning found = resolve(identifier, where);
    if (found.local)
        found.local->references++;
    else if (found.global->special || found.global->rules)
        syntax_error(0, "%s is a keyword, not a variable", found.global->name);
    return found;
}

node *global_node(global *g) {
    if (g->primitive) return constant_node(tag_procedure(&g->primitive->procedure));
    if (!is_surveying) use_global(g);
    if (g->procedure) return constant_node(tag_procedure(&g->procedure->self));
    node *made = NODE(NODE_GLOBAL, NULL);
    made->global = g;
    return made;
}

static node *expand_variable(value identifier, scope where) {
    meaning found = resolve_variable(identifier, where);
    if (!found.local) return global_node(found.global);
    node *made = NODE(NODE_LOCAL, NULL);
    made->variable = found.local;
    return made;
}

static node *expand_set(value form, scope where) {
    check_length(form, 3, 3);
    value target = second(form);
    if (!is_identifier(target)) syntax_error(0, "bad set! syntax");
    meaning found = resolve_variable(target, where);
    node *made = NODE(found.local ? NODE_SET_LOCAL : NODE_SET_GLOBAL, expand(third(form), where));
    if (found.local) {
        found.local->assigned = true;
        made->variable = found.local;
        return made;
    }
    made->global = is_symbol(target) && !where->in_library ? program_global(target) : found.global;
    made->global->assigned = true;
    node *check = global_node(made->global);
    return made->global->definitions || made->global->source ? made
                                                             : NODE(NODE_SEQUENCE, check, made);
}

static node *expand_quote(value form, scope where) {
    (void)where;
    check_length(form, 2, 2);
    return constant_node(without_alias(second(form)));
}

static node *expand_if(value form, scope where) {
    check_length(form, 3, 4);
    node *made = NODE(NODE_IF, NULL);
    for (value rest = cdr(form); rest != NIL; rest = cdr(rest))
        APPEND(made->children, expand(car(rest), where));
    if (made->children.count == 2) APPEND(made->children, constant_node(UNSPECIFIED));
    return made;
}

static node *expand_or(value form, scope where) {
    node *first = expand(second(form), where);
    return NODE(NODE_OR, first, expand(third(form), where));
}

node *expand_begin(value form, scope where) {
    check_length(form, 1, INTPTR_MAX);
    if (cdr(form) == NIL) return constant_node(UNSPECIFIED);
    node *made = NODE(NODE_SEQUENCE, NULL);
    for (value rest = cdr(form); rest != NIL; rest = cdr(rest))
        APPEND(made->children, expand(car(rest), where));
    return made;
}

variable *declare(value identifier, scope where, scope boundary) {
    if (!is_identifier(identifier)) syntax_error(identifier, "expected a variable's name, got");
    for (scope v = where; v != boundary; v = v->outer)
        if (v->identifier == identifier) syntax_error(without_alias(identifier), "bound twice:");
    variable *made = permanent(sizeof *made);
    *made = (variable){identifier, where, .in_library = where->in_library};
    return made;
}

node *expand_lambda(value form, scope where) {
    if (list_length(form) < 3) syntax_error(0, "a procedure needs parameters and a body");
    node *made = NODE(NODE_LAMBDA, NULL);
    made->procedure = make_procedure("lambda");
    entry *start = &made->procedure->start;
    scope inner = where;
    for (value rest = second(form); rest != NIL; rest = is_pair(rest) ? cdr(rest) : NIL) {
        variable *parameter = declare(is_pair(rest) ? car(rest) : rest, inner, where);
        APPEND(made->parameters, parameter);
        inner = parameter;
        start->maximum = is_pair(rest) ? ++start->minimum : ANY_NUMBER;
    }
    APPEND(made->children, expand_body(cdr(cdr(form)), inner));
    return made;
}

static node *call_standard(const char *name, node_list operands) {
    node *made = NODE(NODE_OPERATION, NULL);
    made->op = OP_PRIMITIVE;
    made->primitive = resolve(standard_name(name), &library_scope).global->primitive;
    made->children = operands;
    return made;
}

static bool is_marked(value form, const char *mark, scope where) {
    return is_pair(form) && is_symbol(car(form)) && strcmp(name_of(car(form)), mark) == 0 &&
           list_length(form) == 2 && !resolve(car(form), where).local;
}

static node *expand_template(value template, int level, scope where);

/* Builds (append (list element ...) spliced ... tail), or a constant if nothing is unquoted. */
static node *expand_list_template(value template, int level, scope where) {
    node_list segments = {0}, elements = {0};
    bool is_constant = true;
    value rest = template, end;
    if (count_pairs(template, &end) < 0) syntax_error(0, "a quasiquoted list has a cycle");
    for (; is_pair(rest); rest = cdr(rest)) {
        if (rest != template &&
            (is_marked(rest, "unquote", where) || is_marked(rest, "quasiquote", where)))
            break;
        if (level == 0 && is_marked(car(rest), "unquote-splicing", where)) {
            if (elements.count) APPEND(segments, call_standard("list", elements));
            APPEND(segments, expand(second(car(rest)), where));
            elements = (node_list){0};
            is_constant = false;
        } else {
            APPEND(elements, expand_template(car(rest), level, where));
            is_constant &= elements.at[elements.count - 1]->constant == car(rest);
        }
    }
    node *tail = expand_template(rest, level, where);
    if (is_constant && tail->constant == rest) return constant_node(template);
    if (segments.count == 0 && rest == NIL) return call_standard("list", elements);
    if (elements.count) APPEND(segments, call_standard("list", elements));
    if (elements.count || rest != NIL) APPEND(segments, tail);
    return call_standard("append", segments);
}

static node *expand_template(value template, int level, scope where) {
    struct position outer = descend(template);
    node *made;
    if (is_vector(template)) {
        value list = make_list(items_of(template), length_of(template));
        node *elements = expand_template(list, level, where);
        made = elements->constant == list
                   ? constant_node(template)
                   : call_standard("list->vector", NODE(NODE_CALL, elements)->children);
    } else if (!is_pair(template)) {
        made = constant_node(template);
    } else if (level == 0 && is_marked(template, "unquote", where)) {
        made = expand(second(template), where);
    } else if (is_marked(template, "unquote", where) ||
               is_marked(template, "unquote-splicing", where)) {
        if (level == 0) syntax_error(0, "unquote-splicing outside a list");
        made = expand_list_template(template, level - 1, where);
    } else {
        made =
            expand_list_template(template, level + is_marked(template, "quasiquote", where), where);
    }
    position = outer;
    return made;
}

static node *expand_quasiquote(value form, scope where) {
    check_length(form, 2, 2);
    return expand_template(second(form), 0, where);
}

static bool has_feature(value requirement) {
    if (is_symbol(requirement)) {
        if (strcmp(name_of(requirement), "else") == 0) return true;
        global *features = resolve(standard_name("%features"), &library_scope).global;
        value rest = second((value)tn_handle_get(features->source));
        while (rest != NIL && car(rest) != requirement) rest = cdr(rest);
        return rest != NIL;
    }
    intptr_t count = list_length(requirement) - 1, met = 0;
    const char *head = count >= 0 && is_symbol(car(requirement)) ? name_of(car(requirement)) : "";
    if (count == 1 && strcmp(head, "library") == 0) return is_standard_library(second(requirement));
    if (strcmp(head, "and") != 0 && strcmp(head, "or") != 0 &&
        (count != 1 || strcmp(head, "not") != 0))
        syntax_error(requirement, "bad feature requirement:");
    struct position outer = descend(requirement);
    for (value rest = cdr(requirement); rest != NIL; rest = cdr(rest))
        met += has_feature(car(rest));
    position = outer;
    return *head == 'a' ? met == count : *head == 'o' ? met > 0 : met == 0;
}

value select_by_features(value form) {
    check_length(form, 1, INTPTR_MAX);
    for (value rest = cdr(form); rest != NIL; rest = cdr(rest)) {
        if (list_length(car(rest)) < 1) syntax_error(0, "bad cond-expand syntax");
        if (has_feature(car(car(rest)))) return cons(standard_name("begin"), cdr(car(rest)));
    }
    return cons(standard_name("begin"), NIL);
}

node *expand_cond_expand(value form, scope where) {
    return expand(select_by_features(form), where);
}

static node *expand_syntax_error(value form, scope where) {
    (void)where;
    check_length(form, 2, INTPTR_MAX);
    if (!is_string(second(form))) syntax_error(0, "bad syntax-error syntax");
    syntax_error(cdr(cdr(form)) == NIL ? 0 : without_alias(third(form)), "%s",
                 string_to_text(second(form), 0, length_of(second(form)))->bytes);
}

/* `scan_body_form` takes these two wherever they are allowed. */
node *expand_define(value form, scope where) {
    (void)form, (void)where;
    syntax_error(0, "a definition where an expression should be");
}

node *expand_import(value form, scope where) {
    (void)form, (void)where;
    syntax_error(0, "import is allowed only at the top level");
}

void define_special_forms(void) {
    static const struct {
        const char *name;
        special_form *expand;
    } forms[] = {{"quote", expand_quote},
                 {"quasiquote", expand_quasiquote},
                 {"lambda", expand_lambda},
                 {"if", expand_if},
                 {"%or", expand_or},
                 {"set!", expand_set},
                 {"begin", expand_begin},
                 {"define", expand_define},
                 {"import", expand_import},
                 {"cond-expand", expand_cond_expand},
                 {"syntax-error", expand_syntax_error}};
    for (size_t i = 0; i < sizeof forms / sizeof *forms; i++)
        standard_global(intern(forms[i].name, strlen(forms[i].name)))->special = forms[i].expand;
}

node *expand(value form, scope where) {
    struct position outer = descend(form);
    global *keyword;
    for (int rewrites = 0; (keyword = keyword_of(form, where)) && keyword->rules;) {
        if (++rewrites > DEPTH_LIMIT) syntax_error(0, "%s never ends", keyword->name);
        form = rewrite(form, keyword, where);
        note_line(form);
    }
    if (form == NIL) syntax_error(0, "() must be quoted");
    node *made = keyword               ? keyword->special(form, where)
                 : is_pair(form)       ? expand_call(form, where)
                 : is_identifier(form) ? expand_variable(form, where)
                                       : constant_node(form);
    position = outer;
    return made;
}

node *expand_named(value form, scope where, const char *name) {
    node *made = expand(form, where);
    if (made->kind == NODE_LAMBDA) made->procedure->start.name = name;
    return made;
}
