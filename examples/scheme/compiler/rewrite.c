/* Rewrites derived forms by the rules in library/syntax.scm, which explains their notation.
 *
 * Bindings are a list of (variable . form), and of (#t pattern . repetitions) for each `...`,
 * where a repetition is the bindings of one element. */
#include <string.h>

#include "compiler.h"

static bool is_pattern_variable(value v) {
    return is_symbol(v) && (*name_of(v) == '?' || *name_of(v) == '$');
}

static bool is_repeated(value list) {
    return is_pair(cdr(list)) && is_symbol(car(cdr(list))) &&
           !strcmp(name_of(car(cdr(list))), "...");
}

static value lookup(value key, value bindings) {
    for (; bindings != NIL; bindings = cdr(bindings))
        if (car(car(bindings)) == key) return car(bindings);
    return FALSE;
}

static bool match(value pattern, value form, scope where, value *bindings);

static bool match_each(value pattern, value forms, scope where, value *bindings) {
    if (list_length(forms) < 0) return false;
    list_builder repetitions = EMPTY_LIST_BUILDER;
    for (; forms != NIL; forms = cdr(forms)) {
        value one = NIL;
        if (!match(pattern, car(forms), where, &one)) return false;
        list_add(&repetitions, one);
    }
    *bindings = cons(cons(TRUE, cons(pattern, repetitions.head)), *bindings);
    return true;
}

static bool match(value pattern, value form, scope where, value *bindings) {
    if (is_pair(pattern)) {
        if (is_repeated(pattern)) return match_each(car(pattern), form, where, bindings);
        return is_pair(form) && match(car(pattern), car(form), where, bindings) &&
               match(cdr(pattern), cdr(form), where, bindings);
    }
    if (!is_symbol(pattern)) return pattern == form;
    if (*name_of(pattern) == '_') return true;
    if (!is_pattern_variable(pattern))
        return is_identifier(form) && without_alias(form) == pattern && !resolve(form, where).local;
    if (*name_of(pattern) == '$' && !is_identifier(form)) return false;
    value earlier = lookup(pattern, *bindings);
    if (earlier != FALSE) return cdr(earlier) == form;
    *bindings = cons(cons(pattern, form), *bindings);
    return true;
}

/* A variable under a further `...` belongs to another repetition, and does not count. */
static bool share_a_variable(value a, value b) {
    if (is_pair(a))
        return (!is_repeated(a) && share_a_variable(car(a), b)) || share_a_variable(cdr(a), b);
    if (!is_pattern_variable(a)) return false;
    return is_pair(b) ? share_a_variable(b, a) : a == b;
}

static value prepend(value items, value list) {
    return items == NIL ? list : cons(car(items), prepend(cdr(items), list));
}

static value instantiate(value template, value bindings, value *aliases) {
    if (is_pattern_variable(template)) return cdr(lookup(template, bindings));
    if (is_symbol(template)) {
        if (lookup(template, *aliases) == FALSE)
            *aliases = cons(cons(template, make_alias(template)), *aliases);
        return cdr(lookup(template, *aliases));
    }
    if (!is_pair(template)) return template;
    if (!is_repeated(template)) {
        value first = instantiate(car(template), bindings, aliases);
        return cons(first, instantiate(cdr(template), bindings, aliases));
    }

    value found = bindings;
    while (car(car(found)) != TRUE || !share_a_variable(car(cdr(car(found))), car(template)))
        found = cdr(found);
    list_builder result = EMPTY_LIST_BUILDER;
    for (value rest = cdr(cdr(car(found))); rest != NIL; rest = cdr(rest))
        list_add(&result, instantiate(car(template), prepend(car(rest), bindings), aliases));
    return list_finish(&result, instantiate(cdr(cdr(template)), bindings, aliases));
}

value rewrite(value form, const global *keyword, scope where) {
    if (list_length(form) > 0) {
        for (value rules = (value)tn_handle_get(keyword->rules); rules != NIL; rules = cdr(rules)) {
            value bindings = NIL, aliases = NIL;
            if (match(car(car(rules)), cdr(form), where, &bindings))
                return instantiate(car(cdr(car(rules))), bindings, &aliases);
        }
    }
    syntax_error(0, "bad %s syntax", keyword->name + (*keyword->name == '%'));
}
