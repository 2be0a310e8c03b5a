/* posix_spawn, with the child's output on a pipe. */
#include "runtime/os/programs.h"
#include "runtime/os/host.h"
#include "runtime/os/os.h"
#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

static bool spawn(pid_t *child, char *const arguments[], int output) {
    char *const no_environment[] = {NULL};
    char path[64];
    (void)snprintf(path, sizeof path, "%s%s", tn_host_is_privileged() ? "/usr/bin/" : "",
                   arguments[0]);
    posix_spawn_file_actions_t files;
    if (posix_spawn_file_actions_init(&files)) return false;
    bool started =
        !posix_spawn_file_actions_adddup2(&files, output, STDOUT_FILENO) &&
        !posix_spawn_file_actions_addopen(&files, STDERR_FILENO, "/dev/null", O_WRONLY, 0) &&
        !posix_spawnp(child, path, &files, NULL, arguments, no_environment);
    posix_spawn_file_actions_destroy(&files);
    return started;
}

bool tn_os_run_program(char *const arguments[], tn_line_fn take_line, void *context) {
    TN_UNCANCELLABLE;
    int ends[2] = {TN_NO_FILE, TN_NO_FILE};
    if (pipe2(ends, O_CLOEXEC) || ends[0] == TN_NO_FILE) return false;
    pid_t child = 0;
    bool started = spawn(&child, arguments, ends[1]) && child > 0;
    close(ends[1]);
    if (started) tn_file_each_line(ends[0], take_line, context);
    close(ends[0]);
    /* This fails, harmlessly, if the host ignores SIGCHLD or has reaped the child itself. */
    while (started && waitpid(child, NULL, 0) < 0 && errno == EINTR) continue;
    return started;
}
