/* The table of library functions. Add each new function of Tenure's: one that is missing is taken
 * to collect. */
#include "library.h"

static const library_function tenure_functions[] = {
    {"tn_new tn_new_array tn_new_slow tn_new_bytes tn_new_bytes_uninit tn_new_bytes_uninit_slow "
     "tn_new_weak ",
     .may_collect = true, .result = RETURNS_NEW_OBJECT},
    {"tn_new_refs tn_new_weak_refs ", .may_collect = true, .result = RETURNS_NEW_SLOTS},
    {"tn_new_immobile ", .may_collect = true, .result = RETURNS_IMMOBILE},
    {"tn_resize ", .may_collect = true, .result = RETURNS_RESIZED, .subject = 1},
    {"tn_collect tn_idle tn_safepoint tn_safepoint_slow tn_blocking_begin tn_blocking_end "
     "tn_call_blocking tn_run_finalizers tn_run_one_finalizer tn_walk tn_why_alive "
     "tn_write_snapshot tn_verify ",
     .may_collect = true},
    {"tn_root_stack_switch ", .may_collect = true,
     .role = ROLE_LEAVES_FRAMES}, /* other code runs */

    {"tn_new_fast ", .result = RETURNS_NEW_OBJECT},
    {"tn_handle_get tn_weak_key tn_weak_value tn_weak_at tn_weak_read_ tn_base tn_box ",
     .result = RETURNS_REFERENCE},
    {"tn_roots_add ", .role = ROLE_REGISTERS, .subject = 1},
    {"tn_roots_add_as ", .role = ROLE_REGISTERS, .subject = 2},
    {"tn_roots_add_range ", .role = ROLE_REGISTERS_RANGE},
    {"tn_visit ", .role = ROLE_VISITS, .subject = 1},
    {"tn_visit_as ", .role = ROLE_VISITS, .subject = 2},
    {"tn_push_slots ", .role = ROLE_PUSHES_SLOTS, .subject = 2},
    {"tn_bits_ ", .role = ROLE_READS_SUBJECT},
    {"tn_pop_ ", .role = ROLE_POPS, .subject = 1},
    {"tn_roots_unwind ", .role = ROLE_UNWINDS},
    {"tn_detach ", .role = ROLE_LEAVES_FRAMES},
    {"tn_handle_new tn_handle_set tn_write_watched_ tn_write_slow ", .role = ROLE_KEEPS_ALIVE},
    {"tn_pin ", .role = ROLE_PINS, .subject = 1},
    {"tn_unpin ", .role = ROLE_UNPINS, .subject = 1},
    {"tn_no_collect_begin ", .role = ROLE_BEGINS_SHELTER},
    {"tn_no_collect_end ", .role = ROLE_ENDS_SHELTER},
    {"tn_finalizer_set tn_roots_add_scanner ", .role = ROLE_DEFERS_CALLBACK},
    {"tn_nan_boxes ", .role = ROLE_BOXES_NANS},
    {"tn_attach tn_can_access tn_cas_slot tn_copy_slots tn_current_thread tn_default_options "
     "tn_external_memory tn_fill_slots tn_finalizer_cancel tn_get_stats tn_handle_free "
     "tn_heap_create tn_heap_destroy tn_heap_of tn_identity_hash tn_jit_describe tn_layout_create "
     "tn_layout_of tn_layout_release tn_length tn_low_tags tn_offset_nan_boxes tn_push_frozen "
     "tn_read_stats tn_root_stack_changed tn_root_stack_free tn_root_stack_new tn_roots_changed "
     "tn_roots_mark tn_roots_remove tn_set_stack_base tn_version tn_weak_read_slow "
     "tn_weak_set_value tn_weak_was_cleared ",
     .may_collect = false},
};

static const library_function c_functions[] = {
    {"memcpy memmove __memcpy_chk __memmove_chk ", .result = RETURNS_SUBJECT, .role = ROLE_COPIES},
    {"memset __memset_chk ", .result = RETURNS_SUBJECT, .role = ROLE_FILLS},
    {"bzero explicit_bzero ", .role = ROLE_FILLS},
    {"qsort qsort_r ", .role = ROLE_SORTS},
    {"strcpy strncpy strcat strncat fgets assume_aligned ", .result = RETURNS_SUBJECT},
    {"strchr strrchr strchrnul strstr strcasestr strpbrk strtok strtok_r memchr memrchr memmem "
     "mempcpy stpcpy stpncpy ",
     .result = RETURNS_INSIDE_SUBJECT},
    {"bsearch ", .result = RETURNS_INSIDE_SUBJECT, .subject = 1},
    {"expect expect_with_probability ", .result = RETURNS_SUBJECT, .role = ROLE_EXPECTS},
    {"setjmp _setjmp sigsetjmp __sigsetjmp ", .role = ROLE_SETS_JUMP},
    {"longjmp _longjmp siglongjmp ", .role = ROLE_JUMPS},
    {"atexit at_quick_exit signal pthread_create thrd_create pthread_key_create pthread_atfork "
     "makecontext ",
     .role = ROLE_DEFERS_CALLBACK},
    {"swapcontext ", .may_collect = true}, /* it runs the program's code */
};

static const library_function harmless = {"", .may_collect = false};
static const library_function unknown = {"", .may_collect = true};

static const library_function *find(const library_function *rows, size_t count, const char *name,
                                    const library_function *otherwise) {
    size_t length = strlen(name);
    for (size_t i = 0; i < count; i++)
        for (const char *word = rows[i].names; *word; word = strchr(word, ' ') + 1)
            if (!strncmp(word, name, length) && word[length] == ' ') return &rows[i];
    return otherwise;
}

const library_function *find_library_function(const char *name, bool is_in_system_header,
                                              bool is_in_tenure_header) {
    if (is_in_tenure_header)
        return find(tenure_functions, COUNT_OF(tenure_functions), name,
                    ends_with(name, "_") ? &harmless : &unknown);
    if (starts_with(name, "__builtin_"))
        name += strlen("__builtin_");
    else if (!is_in_system_header && !starts_with(name, "__sync_") &&
             !starts_with(name, "__atomic_"))
        return NULL;
    return find(c_functions, COUNT_OF(c_functions), name, &harmless);
}
