/* Turns the text of one setting into its value. Nothing here uses <ctype.h> or strtod, whose
 * answers depend on the locale. */
#include "runtime/settings/parse.h"

static const char malformed[] = "is not understood";
static const char out_of_range[] = "is out of range";
static const char switch_words[] = "off=false=no=0 on=true=yes=1";

tn_span tn_setting_trim(tn_span text) {
    static const char stray[] = " \t\r\n\"'";
    while (text.size && strchr(stray, text.start[0])) tn_span_advance(&text, 1);
    while (text.size && strchr(stray, text.start[text.size - 1])) text.size--;
    return text;
}

/* A word in lower case, without what may join its parts. A long one is cut, and matches nothing. */
typedef struct folded {
    char letters[40];
    size_t size;
} folded;

static folded fold(tn_span text) {
    folded word = {.size = 0};
    for (size_t i = 0; i < text.size && word.size < sizeof word.letters; i++) {
        char c = text.start[i];
        if (word.size && i + 1 < text.size && strchr("-_ ", c)) continue;
        word.letters[word.size++] = c >= 'A' && c <= 'Z' ? (char)(c - 'A' + 'a') : c;
    }
    return word;
}

static tn_span letters_of(const folded *word) { return (tn_span){word->letters, word->size}; }

/* The position of `text` in a list like tn_setting.words, or -1. */
static int find_word(tn_span text, const char *words) {
    folded word = fold(text);
    tn_span rest = tn_span_of(words);
    for (int position = 0; rest.size; position++)
        for (tn_span spellings = tn_span_cut(&rest, ' '); spellings.size;) {
            tn_span spelling = tn_span_cut(&spellings, '=');
            if (spelling.size == word.size && !memcmp(spelling.start, word.letters, word.size))
                return position;
        }
    return -1;
}

/* Levenshtein's distance. */
static size_t edit_distance(tn_span from, const folded *to) {
    size_t row[sizeof to->letters + 1];
    for (size_t j = 0; j <= to->size; j++) row[j] = j;
    for (size_t i = 0; i < from.size; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 0; j < to->size; j++) {
            size_t replaced = diagonal + (from.start[i] != to->letters[j]);
            diagonal = row[j + 1];
            row[j + 1] = tn_min(replaced, tn_min(row[j], diagonal) + 1);
        }
    }
    return row[to->size];
}

/* Counts the pairs of adjacent letters that `name` shares, which finds HEAP_MAX for MAX_HEAP. */
static size_t shared_pairs(tn_span typed, const folded *name) {
    size_t count = 0;
    for (size_t i = 0; i + 1 < name->size; i++)
        count += memmem(typed.start, typed.size, name->letters + i, 2) != NULL;
    return count;
}

const tn_setting *tn_setting_nearest(tn_span name, bool *exact) {
    folded whole = fold(name);
    tn_span typed = letters_of(&whole);
    tn_span_skip(&typed, "tenure");
    const tn_setting *nearest = tn_setting_table;
    ptrdiff_t least = PTRDIFF_MAX;
    for (size_t i = 0; i < tn_setting_count; i++) {
        folded real = fold(tn_span_of(tn_setting_table[i].name));
        size_t distance = edit_distance(typed, &real);
        *exact = distance == 0;
        if (*exact) return &tn_setting_table[i];
        ptrdiff_t score = (ptrdiff_t)distance - (ptrdiff_t)shared_pairs(typed, &real);
        if (score < least) least = score, nearest = &tn_setting_table[i];
    }
    return nearest;
}

/* Removes digits with an optional fraction from the front of `text`. */
static bool take_number(tn_span *text, double *number) {
    double digits = 0, scale = 1;
    bool any = false, fraction = false;
    tn_span_skip(text, "+");
    for (; text->size; tn_span_advance(text, 1)) {
        char c = text->start[0];
        if (c == '.' && !fraction) {
            fraction = true;
        } else if (!tn_is_digit(c)) {
            break;
        } else if (scale < 1e15) {
            any = true;
            digits = digits * 10 + (c - '0');
            if (fraction) scale *= 10;
        }
    }
    *number = digits / scale;
    return any;
}

/* What one of `unit` is worth, or 0 if the type has no such unit. */
static double unit_value(tn_setting_type type, tn_span unit, const tn_host *host) {
    int position;
    switch (type) {
    case TN_SETTING_SIZE:
        if (tn_span_is(unit, "%")) return (double)tn_max(host->memory_limit, 1) / 100;
        position = find_word(unit, "b=byte=bytes k=kb=ki=kib m=mb=mi=mib g=gb=gi=gib t=tb=ti=tib");
        return position < 0 ? 0 : (double)((uint64_t)1 << 10 * position);
    case TN_SETTING_DURATION:
        position = find_word(unit, "ns=nsec us=usec=\xc2\xb5s=\xce\xbcs ms=msec s=sec");
        return position < 0 ? 0 : (const double[]){1, 1e3, 1e6, 1e9}[position];
    case TN_SETTING_FACTOR:
        return find_word(unit, "x") == 0;
    default:
        return 0;
    }
}

static const char *parse_quantity(const tn_setting *setting, tn_span text, const tn_host *host,
                                  double *quantity) {
    bool negative = tn_span_skip(&text, "-");
    double number;
    if (!take_number(&text, &number)) return malformed;
    if (tn_span_skip(&text, ",")) return "is ambiguous because of the comma";
    tn_span unit = tn_setting_trim(text);
    double scale = unit.size ? unit_value(setting->type, unit, host) : 1;
    if (scale == 0) return malformed;
    *quantity = number * scale;
    if (setting->type == TN_SETTING_DURATION && number == 0) return NULL;
    if (setting->type == TN_SETTING_DURATION && !unit.size) return "needs a unit";
    if (negative || (tn_span_is(unit, "%") && number > 100) || *quantity < (double)setting->least ||
        *quantity > (double)setting->most)
        return out_of_range;
    if (setting->type == TN_SETTING_FACTOR) return NULL;
    if (scale == 1 && number != (double)(uint64_t)number) return "is not a whole number";
    *quantity += 0.5;
    return NULL;
}

static const char *parse_number(const tn_setting *setting, tn_span text, const tn_host *host,
                                double *number) {
    int position = -1;
    switch (setting->type) {
    case TN_SETTING_WORD:
    case TN_SETTING_SWITCH:
        *number = find_word(text, setting->words ? setting->words : switch_words);
        return *number < 0 ? malformed : NULL;
    case TN_SETTING_INTERVAL:
        position = find_word(text, switch_words);
        break;
    case TN_SETTING_DURATION:
        position = find_word(text, "off=none=no=false");
        break;
    default:
        if (setting->special) position = find_word(text, setting->special);
    }
    if (position < 0) return parse_quantity(setting, text, host, number);
    *number = setting->type == TN_SETTING_COUNT ? TN_ADAPTIVE : position;
    return NULL;
}

const char *tn_setting_parse(const tn_setting *setting, tn_span value, const tn_host *host,
                             tn_settings *settings) {
    void *member = (char *)settings + setting->offset;
    if (setting->type == TN_SETTING_PATH) {
        if (value.size >= TN_PATH_SIZE) return "is too long";
        /* Whoever types a switch does not want a file called "1" or "off". */
        int switched = find_word(value, switch_words);
        if (switched == 1) return "is not a file name";
        if (switched == 0) value.size = 0;
        memcpy(member, value.start, value.size);
        ((char *)member)[value.size] = '\0';
        return NULL;
    }
    double number;
    const char *fault = parse_number(setting, value, host, &number);
    if (fault) return fault;
    switch (setting->type) {
    case TN_SETTING_SWITCH:
        *(bool *)member = number != 0;
        break;
    case TN_SETTING_WORD:
    case TN_SETTING_COUNT:
        memcpy(member, &(int){(int)number}, sizeof(int));
        break;
    case TN_SETTING_FACTOR:
        *(double *)member = number;
        break;
    default:
        *(uint64_t *)member = (uint64_t)number;
    }
    return NULL;
}
