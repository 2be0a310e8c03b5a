/* Compiles as it is, and must not once a macro adds a jump into the scope. */
#include <tenure.h>

int jump(tn_thread *t, int choice);

int jump(tn_thread *t, int choice) {
    void *object = NULL;
#ifdef BY_GOTO
    if (choice) goto inside;
#endif
    switch (choice) {
    case 0:;
        TN_ROOTS(t, object);
#ifdef BY_GOTO
    inside:
#endif
        tn_safepoint(t);
        break;
#ifdef BY_SWITCH
    default:
        break;
#endif
    }
    return object != NULL;
}
