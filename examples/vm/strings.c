/* Strings. Short ones are interned, so that names compare by address. */
#include "vm.h"

#define LONGEST_INTERNED 40

/* Never 0. A long string is hashed by its start and its length. */
static uint32_t hash_text(const char *text, size_t length) {
    uint64_t hash = length;
    for (size_t i = 0; i < length && i < LONGEST_INTERNED; i++)
        hash = (hash ^ (uint8_t)text[i]) * 0x9e3779b97f4a7c15;
    return (uint32_t)(hash >> 32) | 1U << 31;
}

static string *allocate_string(size_t length) {
    string *s = NEW_STRING(length + 1);
    s->kind = STRING;
    s->length = length;
    s->text[length] = 0;
    return s;
}

/* Takes the first slot that is unused, or whose string has died. */
static void enter(string *s, uint32_t hash) {
    size_t mask = vm.interned_capacity - 1, i = hash & mask;
    while (vm.hashes[i] && WEAK_GET(vm.interned, i)) i = (i + 1) & mask;
    vm.interned_used += !vm.hashes[i];
    vm.hashes[i] = hash;
    WEAK_SET(vm.interned, i, s);
}

static void rebuild_interned(void) {
    void **old = vm.interned;
    uint32_t *old_hashes = vm.hashes;
    TN_ROOTS(t, old, old_hashes);
    size_t old_capacity = vm.interned_capacity, alive = 0, capacity = 1024;
    for (size_t i = 0; i < old_capacity; i++) alive += WEAK_GET(old, i) != NULL;
    while (capacity < 3 * alive) capacity *= 2;
    vm.interned = NEW_WEAK(capacity);
    vm.hashes = NEW_BYTES(capacity * sizeof *vm.hashes);
    vm.interned_capacity = capacity;
    vm.interned_used = 0;
    for (size_t i = 0; i < old_capacity; i++) {
        string *s = WEAK_GET(old, i);
        if (s) enter(s, old_hashes[i]);
    }
}

static string *find_interned(const char *text, size_t length, uint32_t hash) {
    size_t mask = vm.interned_capacity - 1;
    for (size_t i = hash & mask; vm.hashes[i]; i = (i + 1) & mask) {
        string *s = vm.hashes[i] == hash ? WEAK_GET(vm.interned, i) : NULL;
        if (s && s->length == length && memcmp(s->text, text, length) == 0) return s;
    }
    return NULL;
}

string *new_string(const char *text, size_t length) {
    if (4 * vm.interned_used >= 3 * vm.interned_capacity) rebuild_interned();
    uint32_t hash = hash_text(text, length);
    string *s = length <= LONGEST_INTERNED ? find_interned(text, length, hash) : NULL;
    if (s) return s;
    s = allocate_string(length);
    s->hash = hash;
    memcpy(s->text, text, length);
    if (length <= LONGEST_INTERNED) enter(s, hash);
    return s;
}

string *concatenate(string *left, string *right) {
    TN_ROOTS(t, left, right);
    char buffer[LONGEST_INTERNED];
    size_t length = left->length + right->length;
    string *joined = length > LONGEST_INTERNED ? allocate_string(length) : NULL;
    char *text = joined ? joined->text : buffer;
    memcpy(text, left->text, left->length);
    memcpy(text + left->length, right->text, right->length);
    if (!joined) return new_string(buffer, length);
    joined->hash = hash_text(text, length);
    return joined;
}

bool are_equal(value a, value b) {
    if (is_number(a) && is_number(b)) return as_number(a) == as_number(b);
    if (a == b || !has_kind(a, STRING) || !has_kind(b, STRING)) return a == b;
    const string *left = as_object(a), *right = as_object(b);
    return left->length > LONGEST_INTERNED && left->length == right->length &&
           memcmp(left->text, right->text, left->length) == 0;
}
