/* Writes findings as SARIF 2.1.0. The output is valid UTF-8 whatever the sources are. */
#include <ctype.h>

#include "configuration.h"
#include "findings.h"

/* The length of the UTF-8 sequence at `text`, or 0 if it is not a valid one. */
static size_t sequence_length(const char *text) {
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < 0x80) return 1;
    size_t length = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
    uint32_t point = bytes[0] & (0xff >> length >> 1);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80) return 0;
        point = point << 6 | (bytes[i] & 0x3f);
    }
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    bool is_valid = bytes[0] >= 0xc2 && bytes[0] <= 0xf4 && point >= least[length] &&
                    point <= 0x10ffff && (point < 0xd800 || point > 0xdfff);
    return is_valid ? length : 0;
}

/* SARIF reads brackets in a message as a link. */
static void print_message(FILE *out, const char *text) {
    fputs("{\"text\": \"", out);
    while (*text) {
        size_t length = sequence_length(text);
        if (!length || (unsigned char)*text < ' ' || *text == '"' || *text == '\\')
            fprintf(out, "\\u%04x", (unsigned char)*text);
        else
            fprintf(out, "%s%.*s", *text == '[' || *text == ']' ? "\\\\" : "", (int)length, text);
        text += length ? length : 1;
    }
    fputs("\"}", out);
}

static void print_uri(FILE *out, const char *path) {
    fputs(*path == '/' ? "\"uri\": \"file://" : "\"uri\": \"", out);
    for (const unsigned char *c = (const unsigned char *)path; *c; c++)
        fprintf(out, isalnum(*c) || strchr("/-._~", *c) ? "%c" : "%%%02X", *c);
    fputc('"', out);
}

static size_t column_in_characters(position at) {
    size_t column = 1;
    for (size_t i = line_start(at); i < at.offset; column++) {
        size_t length = sequence_length(at.file->text + i);
        i += length ? length : 1;
    }
    return column;
}

static void print_location(FILE *out, position at) {
    fputs("\"physicalLocation\": {\"artifactLocation\": {", out);
    print_uri(out, at.file->name);
    if (*at.file->name != '/') fputs(", \"uriBaseId\": \"SRCROOT\"", out);
    fprintf(out, "}, \"region\": {\"startLine\": %u, \"startColumn\": %zu}}", line_of(at),
            column_in_characters(at));
}

static void print_result(FILE *out, const finding *f) {
    fprintf(out,
            "\n  {\"ruleId\": \"%s\", \"ruleIndex\": %d, \"level\": \"warning\", \"message\": ",
            rule_texts[f->rule].name, (int)f->rule);
    print_message(out, f->message);
    fputs(",\n   \"locations\": [{", out);
    print_location(out, f->at);
    fputs("}],\n   \"relatedLocations\": [", out);
    FOR_EACH (each, f->notes) {
        fprintf(out, "%s\n    {\"id\": %zu, \"message\": ", each_index ? "," : "", each_index);
        print_message(out, each.message);
        fputs(", ", out);
        print_location(out, each.at);
        fputc('}', out);
    }
    fprintf(out, "],\n   \"suppressions\": [%s]}",
            f->is_silenced ? "{\"kind\": \"inSource\"}" : "");
}

void print_sarif(FILE *out, const finding_list *all, bool is_complete) {
    fputs(
        "{\"$schema\": \"https://json.schemastore.org/sarif-2.1.0.json\", \"version\": \"2.1.0\", "
        "\"runs\": [{\n \"tool\": {\"driver\": {\"name\": \"tenure-check\", \"version\": \"" VERSION
        "\", \"rules\": [",
        out);
    for (size_t i = 0; i < RULE_COUNT; i++) {
        fprintf(out, "%s\n  {\"id\": \"%s\", \"shortDescription\": ", i ? "," : "",
                rule_texts[i].name);
        print_message(out, rule_texts[i].description);
        fputc('}', out);
    }
    fprintf(out, "]}},\n \"invocations\": [{\"executionSuccessful\": %s}],\n",
            is_complete ? "true" : "false");
    fputs(" \"columnKind\": \"unicodeCodePoints\",\n \"originalUriBaseIds\": {\"SRCROOT\": {", out);
    const char *root = starting_directory();
    print_uri(out, ends_with(root, "/") ? root : format("%s/", root));
    fputs("}},\n \"results\": [", out);
    FOR_EACH (f, *all) {
        if (f_index) fputc(',', out);
        print_result(out, f);
    }
    fputs("]}]}\n", out);
}
