/* Expands bodies, which have the semantics of letrec*. Adjacent lambdas become one group, and other
 * definitions plain bindings. Only a variable that is used before its definition needs a box. */
#include <string.h>

#include "compiler.h"

static body_item parse_definition(value form) {
    intptr_t length = list_length(form);
    value target = length >= 2 ? car(cdr(form)) : FALSE;
    if (length == 3 && is_identifier(target))
        return (body_item){target, car(cdr(cdr(form))), position.line};
    if (!is_pair(target) || !is_identifier(car(target))) syntax_error(0, "bad define syntax");
    value lambda = cons(standard_name("lambda"), cons(cdr(target), cdr(cdr(form))));
    return (body_item){car(target), lambda, position.line};
}

void scan_body_form(value form, scope *where, scope boundary, body_items *items) {
    struct position outer = descend(form);
    global *keyword = keyword_of(form, *where);
    special_form *special = keyword ? keyword->special : NULL;
    if (keyword && keyword->rules && strstr(keyword->name, "define")) {
        scan_body_form(rewrite(form, keyword, *where), where, boundary, items);
    } else if (special == expand_cond_expand) {
        scan_body_form(select_by_features(form), where, boundary, items);
    } else if (special == expand_begin && list_length(form) > 0) {
        for (value rest = cdr(form); rest != NIL; rest = cdr(rest))
            scan_body_form(car(rest), where, boundary, items);
    } else if (special == expand_import && !boundary) {
        if (list_length(form) < 2) syntax_error(0, "bad import syntax");
        for (value rest = cdr(form); rest != NIL; rest = cdr(rest)) import_set(car(rest));
    } else if (special == expand_define) {
        body_item definition = parse_definition(form);
        if (boundary)
            *where = declare(definition.identifier, *where, boundary);
        else
            program_global(definition.identifier)->definitions++;
        APPEND(*items, definition);
    } else {
        APPEND(*items, (body_item){0, form, position.line});
    }
    position = outer;
}

typedef struct statement {
    variable *defined; /* or NULL */
    bool is_lambda;
    bool is_early; /* `defined` must exist before its value does */
    node *expression;
} statement;

static node *with_variable(node_kind kind, variable *v, node *expression) {
    node *made = NODE(kind, expression);
    made->variable = v;
    return made;
}

static void expand_statements(statement *statements, body_items items, scope where) {
    for (size_t i = 0; i < items.count; i++) {
        if (!items.at[i].identifier) continue;
        statements[i].defined = resolve(items.at[i].identifier, where).local;
        statements[i].is_lambda = is_lambda_form(items.at[i].expression, where);
    }
    for (size_t i = 0; i < items.count; i++) {
        statement *s = &statements[i];
        if (i == 0 || !s[-1].is_lambda)
            for (statement *member = s; member->is_lambda; member++)
                member->is_early = member->defined->references > 0;
        position.line = items.at[i].line;
        const char *name =
            s->defined ? program_global(without_alias(s->defined->identifier))->name : "lambda";
        s->expression = expand_named(items.at[i].expression, where, name);
        if (s->defined && !s->is_lambda) s->is_early = s->defined->references > 0;
    }
}

node *expand_body(value forms, scope where) {
    body_items items = {0};
    scope inner = where;
    for (; forms != NIL; forms = cdr(forms)) scan_body_form(car(forms), &inner, where, &items);
    if (items.count == 0 || items.at[items.count - 1].identifier)
        APPEND(items, (body_item){0, UNSPECIFIED, position.line});
    statement *statements = permanent(items.count * sizeof *statements);
    statement *end = statements + items.count;
    expand_statements(statements, items, inner);
    if (items.count == 1) return statements->expression;

    node *body = NODE(NODE_SEQUENCE, NULL), *group = NULL;
    for (statement *s = statements; s < end; s++) {
        s->is_early |= s->is_lambda && s->defined->assigned;
        if (!s->is_early) continue;
        s->defined->assigned = true;
        APPEND(body->children, with_variable(NODE_BIND, s->defined, constant_node(UNDEFINED)));
    }
    for (statement *s = statements; s < end; s++) {
        if (!s->is_lambda) {
            group = NULL;
        } else if (!group) {
            group = NODE(NODE_FIX, NULL);
            APPEND(body->children, group);
        }
        if (s->is_lambda && !s->is_early) {
            s->defined->lambda = s->expression;
            s->expression->variable = s->defined;
            s->expression->group = group;
            APPEND(group->children, s->expression);
        } else if (s->defined) {
            node_kind kind = s->is_early ? NODE_SET_LOCAL : NODE_BIND;
            APPEND(body->children, with_variable(kind, s->defined, s->expression));
        } else {
            APPEND(body->children, s->expression);
        }
    }
    find_loops(body);
    return body;
}
