/* The signal handler for memory faults. Handlers belong to the process, so its state is static. */
#include "runtime/os/faults.h"
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Put in si_errno, which faults do not use, to notice a host's handler that chains back to ours. */
#define ALREADY_SEEN 0x746e
#define FUTEX_WAIT_IN_PROCESS 128

static const int fault_signals[] = {SIGSEGV, SIGBUS};
static struct sigaction previous_actions[TN_COUNT_OF(fault_signals)];
static tn_fault_fn examine_fault;
static size_t catchers;

/* A real fault happens again on return, so that a core dump shows the instruction. */
static void take_default_action(int number, bool was_sent) {
    (void)signal(number, SIG_DFL);
    if (was_sent) (void)raise(number);
}

/* Calls a handler as the kernel would have. Our own return restores the signal mask. */
static void call_handler(struct sigaction *installed, int number, siginfo_t *info, void *context) {
    struct sigaction action = *installed;
    if (action.sa_flags & SA_RESETHAND) *installed = (struct sigaction){.sa_handler = SIG_DFL};
    if (!(action.sa_flags & SA_NODEFER)) sigaddset(&action.sa_mask, number);
    pthread_sigmask(SIG_BLOCK, &action.sa_mask, NULL);
    if (action.sa_flags & SA_SIGINFO)
        action.sa_sigaction(number, info, context);
    else
        action.sa_handler(number);
}

static uintptr_t instruction_in(const ucontext_t *context) {
#ifdef __aarch64__
    return context->uc_mcontext.pc;
#else
    return (uintptr_t)context->uc_mcontext.gregs[REG_RIP];
#endif
}

static void on_fault(int number, siginfo_t *info, void *context) {
    int saved_errno = errno;
    bool was_sent = info->si_code <= 0, looped = info->si_errno == ALREADY_SEEN;
    if (!was_sent) examine_fault((uintptr_t)info->si_addr, instruction_in(context));
    info->si_errno = ALREADY_SEEN;
    errno = saved_errno;
    struct sigaction *previous = &previous_actions[number == SIGBUS];
    if (previous->sa_handler == SIG_IGN && was_sent) return;
    if (looped || previous->sa_handler == SIG_DFL || previous->sa_handler == SIG_IGN)
        take_default_action(number, was_sent);
    else
        call_handler(previous, number, info, context);
}

static bool is_installed(int number, struct sigaction *current) {
    return sigaction(number, NULL, current) == 0 && current->sa_sigaction == on_fault;
}

void tn_os_catch_faults(tn_fault_fn examine) {
    if (catchers++) return;
    examine_fault = examine;
    /* SA_ONSTACK lets a host's handler for stack overflow still run. */
    struct sigaction ours = {.sa_sigaction = on_fault,
                             .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER};
    sigemptyset(&ours.sa_mask);
    for (size_t i = 0; i < TN_COUNT_OF(fault_signals); i++) {
        struct sigaction current;
        if (!is_installed(fault_signals[i], &current)) previous_actions[i] = current;
        sigaction(fault_signals[i], &ours, NULL);
    }
}

void tn_os_release_faults(void) {
    if (--catchers) return;
    struct sigaction current;
    for (size_t i = 0; i < TN_COUNT_OF(fault_signals); i++)
        if (is_installed(fault_signals[i], &current))
            sigaction(fault_signals[i], &previous_actions[i], NULL);
}

/* A futex wait that ends at once has the kernel read one word. It needs no file descriptor, and
 * every sandbox allows it. */
static bool can_read(uintptr_t address) {
    struct timespec no_time = {0, 0};
    return syscall(SYS_futex, tn_round_down(address, sizeof(int)), FUTEX_WAIT_IN_PROCESS,
                   ALREADY_SEEN, &no_time, NULL, 0) == 0 ||
           errno != EFAULT;
}

bool tn_os_is_readable(const void *start, size_t size) {
    int saved_errno = errno;
    bool readable = !size || (can_read((uintptr_t)start) && can_read((uintptr_t)start + size - 1));
    errno = saved_errno;
    return readable;
}
