/* A stack of objects whose top needs no memory, so that following a chain never asks for any. */
#ifndef TN_WORK_LIST_H
#define TN_WORK_LIST_H

#include "runtime/memory/packets.h"

/* All zeros is empty. */
typedef struct tn_work_list {
    size_t count;
    void *top[256];
    tn_bag rest;
} tn_work_list;

/* Returns false when memory runs out. */
TN_HOT bool tn_work_push(tn_memory *memory, tn_work_list *list, void *object) {
    if (TN_UNLIKELY(list->count == TN_COUNT_OF(list->top)))
        return tn_bag_add(memory, &list->rest, (uintptr_t)object);
    list->top[list->count++] = object;
    return true;
}

/* NULL if the list is empty. */
TN_HOT void *tn_work_pop(tn_memory *memory, tn_work_list *list) {
    if (TN_LIKELY(list->count)) return list->top[--list->count];
    uintptr_t item = 0;
    tn_bag_take(memory, &list->rest, &item);
    return (void *)item;
}

#endif
