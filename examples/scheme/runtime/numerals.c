/* Parsing and formatting numbers. Syntax for a kind of number that is left out is recognised, so
 * that it draws an error instead of passing for a symbol. */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "objects.h"
#include "text.h"

static const char digits[] = "0123456789abcdefghijklmnopqrstuvwxyz";

static const char *skip_digits(const char *text, int radix) {
    while (memchr(digits, tolower((uint8_t)*text), radix)) text++;
    return text;
}

static bool is_sign(char c) { return c == '+' || c == '-'; }

static numeral unsupported(const char *problem) {
    return (numeral){UNSUPPORTED_NUMBER, .problem = problem};
}

/* Parses the real number at the start of `*text`, and steps past it. */
static numeral parse_real(const char **text, int radix, bool as_inexact) {
    const char *start = *text, *first = start + is_sign(*start), *end = skip_digits(first, radix);
    if (first > start && (!strncasecmp(first, "inf.0", 5) || !strncasecmp(first, "nan.0", 5))) {
        *text = first + 5;
        double number = strtod(start, NULL);
        /* Every NaN is written as +nan.0, so -nan.0 must be the same number. */
        return (numeral){INEXACT_NUMBER, .inexact = isnan(number) ? NAN : number};
    }
    if (end > first && *end == '/' && skip_digits(end + 1, radix) > end + 1) {
        *text = skip_digits(end + 1, radix);
        return unsupported(NO_RATIONALS);
    }

    const char *integer_end = end;
    if (radix == 10 && *end == '.') end = skip_digits(end + 1, 10);
    if (end == first || (end == first + 1 && *first == '.')) return (numeral){.kind = NOT_A_NUMBER};
    if (radix == 10 && (*end == 'e' || *end == 'E')) {
        const char *exponent = end + 1 + is_sign(end[1]);
        if (isdigit((uint8_t)*exponent)) end = skip_digits(exponent, 10);
    }
    *text = end;
    if (end > integer_end || (as_inexact && radix == 10))
        return (numeral){INEXACT_NUMBER, .inexact = strtod(start, NULL)};

    long long integer = strtoll(start, NULL, radix);
    if (integer < FIXNUM_MIN || integer > FIXNUM_MAX) return unsupported(NO_BIGNUMS);
    if (as_inexact) return (numeral){INEXACT_NUMBER, .inexact = (double)integer};
    return (numeral){EXACT_NUMBER, .exact = integer};
}

static bool is_imaginary_part(const char *text, int radix) {
    if (!is_sign(*text)) return false;
    if (parse_real(&text, radix, false).kind == NOT_A_NUMBER) text++;
    return strcasecmp(text, "i") == 0;
}

static bool is_angle(const char *text, int radix) {
    return *text++ == '@' && parse_real(&text, radix, false).kind != NOT_A_NUMBER && !*text;
}

numeral parse_numeral(const char *text, int radix) {
    int exactness = 0, base = 0;
    for (; text[0] == '#'; text += 2) {
        int mark = tolower((uint8_t)text[1]);
        if (!exactness && (mark == 'e' || mark == 'i'))
            exactness = mark;
        else if (!base && mark && strchr("bodx", mark))
            radix = base = mark == 'b' ? 2 : mark == 'o' ? 8 : mark == 'd' ? 10 : 16;
        else
            return (numeral){.kind = NOT_A_NUMBER};
    }
    if (is_imaginary_part(text, radix)) return unsupported(NO_COMPLEX);
    numeral parsed = parse_real(&text, radix, exactness == 'i');
    if (parsed.kind == NOT_A_NUMBER) return parsed;
    if (is_imaginary_part(text, radix) || is_angle(text, radix)) return unsupported(NO_COMPLEX);
    if (*text) return (numeral){.kind = NOT_A_NUMBER};

    if (exactness != 'e' || parsed.kind != INEXACT_NUMBER) return parsed;
    if (parsed.inexact != floor(parsed.inexact)) return unsupported(NO_RATIONALS);
    if (fabs(parsed.inexact) >= 0x1p62) return unsupported(NO_BIGNUMS);
    return (numeral){EXACT_NUMBER, .exact = (intptr_t)parsed.inexact};
}

value numeral_value(numeral parsed) {
    return parsed.kind == EXACT_NUMBER ? fixnum(parsed.exact) : make_flonum(parsed.inexact);
}

/* The fewest digits that read back as the same number. */
static void format_flonum(char text[NUMERAL_SIZE], double number) {
    if (!isfinite(number)) {
        strcpy(text, isnan(number) ? "+nan.0" : number > 0 ? "+inf.0" : "-inf.0");
        return;
    }
    int decimals = -1;
    do snprintf(text, NUMERAL_SIZE, "%.*e", ++decimals, number);
    while (strtod(text, NULL) != number);

    char *mark = strchr(text, 'e');
    int exponent = (int)strtol(mark + 1, NULL, 10);
    if (exponent < -7 || exponent >= 21)
        sprintf(mark, "e%d", exponent);
    else
        snprintf(text, NUMERAL_SIZE, "%.*f", decimals > exponent ? decimals - exponent : 1, number);
}

void format_number(char text[NUMERAL_SIZE], value number, int radix) {
    if (!is_fixnum(number)) {
        format_flonum(text, as_double(number));
        return;
    }
    char reversed[64];
    size_t count = 0;
    intptr_t rest = labs(as_integer(number));
    do reversed[count++] = digits[rest % radix];
    while (rest /= radix);
    if (as_integer(number) < 0) *text++ = '-';
    while (count) *text++ = reversed[--count];
    *text = '\0';
}
