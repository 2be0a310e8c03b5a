/* The machine on Tenure. */
#include <tenure.h>

#include "value.h"

extern tn_thread *t;

TN_LAYOUT(static, string_type, NULL, TN_DATA_TAIL(string, text));
TN_LAYOUT(static, closure_type, NULL, TN_REFS_TAIL(closure, upvalues), function);
TN_STRUCT(array_type, array, items);
TN_STRUCT(table_type, table, entries, class);
TN_STRUCT(function_type, function, code, constants, name);
TN_STRUCT(upvalue_type, upvalue, TN_AS(TN_INNER, place), closed, next_open);
TN_STRUCT(native_type, native);

#define NEW(type) ((type *)need(tn_new(t, &type##_type)))
#define NEW_STRING(size) ((string *)need(tn_new_array(t, &string_type, size)))
#define NEW_CLOSURE(count) ((closure *)need(tn_new_array(t, &closure_type, count)))
#define NEW_VALUES(count) ((value *)need(tn_new_refs(t, count)))
#define NEW_BYTES(size) need(tn_new_bytes(t, size))
#define RESIZE(items, count) need(tn_resize(t, items, count))
#define NEW_WEAK(count) ((void **)need(tn_new_weak_refs(t, count)))
#define WEAK_GET(slots, index) ((string *)tn_weak_at(t, slots, index))
#define WEAK_SET(slots, index, s) TN_WRITE_AT(t, slots, index, s)
#define IDENTITY(object) tn_identity_hash(t, object)

/* For precise roots. */
#if CONSERVATIVE
#undef TN_ROOTS
#undef TN_ROOTS_AS
#define TN_ROOTS(...)
#define TN_ROOTS_AS(...)
#endif
