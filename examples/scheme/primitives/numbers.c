/* Arithmetic on fixnums and flonums. A result that needs any other kind of number is an error,
 * except that an uneven division gives a flonum. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "primitive.h"
#include "runtime/text.h"

INLINE double real(value v, const char *who) {
    if (is_fixnum(v)) return (double)as_integer(v);
    if (UNLIKELY(!is_flonum(v))) fail_type(who, "a number", v);
    return as_double(v);
}

static bool is_whole(double x) { return isfinite(x) && x == floor(x); }

static value exact_result(__int128 result, const char *who) {
    if (result < FIXNUM_MIN || result > FIXNUM_MAX) fail(0, "%s: " NO_BIGNUMS, who);
    return fixnum((intptr_t)result);
}

#define RING_OPERATION(id, operator)                                                        \
    value number_##id(value a, value b) {                                                   \
        if (a & b & 1)                                                                      \
            return exact_result((__int128)as_integer(a) operator as_integer(b), #operator); \
        return make_flonum(real(a, #operator) operator real(b, #operator));                 \
    }
RING_OPERATION(add, +)
RING_OPERATION(subtract, -)
RING_OPERATION(multiply, *)

value number_divide(value a, value b) {
    if (b == fixnum(0)) fail(0, "/: division by zero");
    if (a & b & 1 && as_integer(a) % as_integer(b) == 0)
        return exact_result(as_integer(a) / as_integer(b), "/");
    return make_flonum(real(a, "/") / real(b, "/"));
}

/* Checks the operands of an integer division, and says whether both are exact. */
static bool is_exact_division(value a, value b, const char *who) {
    if (!is_whole(real(a, who))) fail_type(who, "an integer", a);
    if (!is_whole(real(b, who))) fail_type(who, "an integer", b);
    if (real(b, who) == 0) fail(0, "%s: division by zero", who);
    return a & b & 1;
}

value number_quotient(value a, value b) {
    const char *who = "quotient";
    if (is_exact_division(a, b, who)) return exact_result(as_integer(a) / as_integer(b), who);
    return make_flonum(round((real(a, who) - fmod(real(a, who), real(b, who))) / real(b, who)));
}

value number_remainder(value a, value b) {
    const char *who = "remainder";
    if (is_exact_division(a, b, who)) return fixnum(as_integer(a) % as_integer(b));
    return make_flonum(fmod(real(a, who), real(b, who)));
}

value number_modulo(value a, value b) {
    const char *who = "modulo";
    if (is_exact_division(a, b, who))
        return fixnum((as_integer(a) % as_integer(b) + as_integer(b)) % as_integer(b));
    double divisor = real(b, who), rest = fmod(real(a, who), divisor);
    return make_flonum(rest != 0 && (rest < 0) != (divisor < 0) ? rest + divisor : rest);
}

order compare_numbers(value a, value b, const char *who) {
    double x = real(a, who), y = real(b, who);
    if (x != y || !((a | b) & 1)) return ORDER_OF(x, y);
    /* Converting a large fixnum rounded it, so decide a tie as integers. */
    intptr_t i = is_fixnum(a) ? as_integer(a) : (intptr_t)x;
    intptr_t j = is_fixnum(b) ? as_integer(b) : (intptr_t)y;
    return ORDER_OF(i, j);
}
COMPARISONS(number, "", "", compare_numbers)

/* The running result needs no root: an operation has read it by the time that it allocates. */
static value fold(value (*operation)(value, value), value identity, value *args, size_t count) {
    value result = count > 1 ? args[0] : identity;
    for (size_t i = count > 1; i < count; i++) result = operation(result, args[i]);
    return result;
}

PRIMITIVE(add, "+", 0, ANY_NUMBER, ALLOCATES) { return fold(number_add, fixnum(0), args, count); }

PRIMITIVE(multiply, "*", 0, ANY_NUMBER, ALLOCATES) {
    return fold(number_multiply, fixnum(1), args, count);
}

PRIMITIVE(subtract, "-", 1, ANY_NUMBER, ALLOCATES) {
    if (count == 1 && is_flonum(args[0])) return make_flonum(-as_double(args[0]));
    return fold(number_subtract, fixnum(0), args, count);
}

PRIMITIVE(divide, "/", 1, ANY_NUMBER, ALLOCATES) {
    return fold(number_divide, fixnum(1), args, count);
}

PRIMITIVE(is_integer, "integer?", 1, 1, NO_ALLOCATION) {
    return boolean(is_fixnum(args[0]) || (is_flonum(args[0]) && is_whole(as_double(args[0]))));
}

PRIMITIVE(inexact, "inexact", 1, 1, ALLOCATES) { return make_flonum(real(args[0], machine.who)); }

PRIMITIVE(exact, "exact", 1, 1, NO_ALLOCATION) {
    if (is_fixnum(args[0])) return args[0];
    double x = real(args[0], machine.who);
    require(args[0], isfinite(x), "a finite number");
    if (!is_whole(x)) fail(args[0], "exact: " NO_RATIONALS ":");
    if (fabs(x) > 0x1p62) fail(args[0], "exact: " NO_BIGNUMS ":");
    return exact_result((intptr_t)x, machine.who);
}

#define ROUNDING(name, function)                                                           \
    PRIMITIVE(name, #name, 1, 1, ALLOCATES) {                                              \
        return is_fixnum(args[0]) ? args[0] : make_flonum(function(real(args[0], #name))); \
    }
ROUNDING(floor, floor)
ROUNDING(ceiling, ceil)
ROUNDING(truncate, trunc)
ROUNDING(round, nearbyint)

/* An argument for which the function's result is real. */
static double within(value v, double lowest, double highest) {
    double x = real(v, machine.who);
    if (x < lowest || x > highest) fail(v, "%s: " NO_COMPLEX ":", machine.who);
    return x;
}

#define TRANSCENDENTAL(name, limit)                                 \
    PRIMITIVE(name, #name, 1, 1, ALLOCATES) {                       \
        return make_flonum(name(within(args[0], -(limit), limit))); \
    }
TRANSCENDENTAL(exp, INFINITY)
TRANSCENDENTAL(sin, INFINITY)
TRANSCENDENTAL(cos, INFINITY)
TRANSCENDENTAL(tan, INFINITY)
TRANSCENDENTAL(asin, 1)
TRANSCENDENTAL(acos, 1)

PRIMITIVE(atan, "atan", 1, 2, ALLOCATES) {
    double y = real(args[0], machine.who);
    return make_flonum(count == 1 ? atan(y) : atan2(y, real(args[1], machine.who)));
}

PRIMITIVE(log, "log", 1, 2, ALLOCATES) {
    double natural = log(within(args[0], 0, INFINITY));
    return make_flonum(count == 1 ? natural : natural / log(within(args[1], 0, INFINITY)));
}

PRIMITIVE(sqrt, "sqrt", 1, 1, ALLOCATES) {
    double root = sqrt(within(args[0], 0, INFINITY));
    if (is_fixnum(args[0]) && lround(root) * lround(root) == as_integer(args[0]))
        return fixnum(lround(root));
    return make_flonum(root);
}

PRIMITIVE(expt, "expt", 2, 2, ALLOCATES) {
    double base = real(args[0], machine.who), power = real(args[1], machine.who);
    if (!are_fixnums(args[0], args[1]) || (power < 0 && fabs(base) != 1)) {
        if (args[0] == fixnum(0) && power < 0) fail(0, "expt: division by zero");
        if (isfinite(power) && !is_whole(power)) within(args[0], 0, INFINITY);
        return make_flonum(pow(base, power));
    }
    value result = fixnum(1), square = args[0];
    for (intptr_t bits = labs(as_integer(args[1])); bits; bits >>= 1) {
        __int128 factor = as_integer(square);
        if (bits & 1) result = exact_result(factor * as_integer(result), machine.who);
        if (bits > 1) square = exact_result(factor * factor, machine.who);
    }
    return result;
}

static int radix_argument(const value *args, size_t count) {
    if (count < 2) return 10;
    bool valid = is_fixnum(args[1]) && args[1] >= fixnum(2) && args[1] <= fixnum(36);
    return (int)as_integer(require(args[1], valid, "a radix from 2 to 36"));
}

PRIMITIVE(number_to_string, "number->string", 1, 2, ALLOCATES) {
    int radix = radix_argument(args, count);
    require(args[0], is_fixnum(args[0]) || (is_flonum(args[0]) && radix == 10),
            radix == 10 ? "a number" : "an exact integer");
    char text[NUMERAL_SIZE];
    format_number(text, args[0], radix);
    return string_from_text(text);
}

PRIMITIVE(string_to_number, "string->number", 1, 2, ALLOCATES) {
    size_t length = checked_length(args[0], TYPE_STRING, machine.who);
    const text_buffer *text = string_to_text(args[0], 0, length);
    numeral parsed = parse_numeral(text->bytes, radix_argument(args, count));
    if (parsed.kind == NOT_A_NUMBER || strlen(text->bytes) < text->size) return FALSE;
    if (parsed.kind == UNSUPPORTED_NUMBER) fail(args[0], "string->number: %s:", parsed.problem);
    return numeral_value(parsed);
}
