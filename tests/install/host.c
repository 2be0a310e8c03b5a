/* A program that links neither Tenure nor jemalloc, and loads a plugin that uses Tenure. It does so
 * twice, on threads that end after the plugin is unloaded, to catch any hook left behind. */
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static _Noreturn void fail(const char *message) {
    fprintf(stderr, "host: %s\n", message);
    exit(1);
}

static void *run_plugin(void *path) {
    void *plugin = dlopen(path, RTLD_NOW);
    if (!plugin) fail(dlerror());
    if (dlsym(plugin, "mallocx")) fail("the plugin brought jemalloc with it");
    int (*plugin_main)(void) = (int (*)(void))dlsym(plugin, "plugin_main");
    if (!plugin_main || plugin_main() != 0) fail("the plugin failed");
    if (dlclose(plugin) != 0) fail(dlerror());
    return NULL;
}

int main(int argc, char **argv) {
    if (argc != 2) fail("usage: host PLUGIN");
    for (int round = 0; round < 2; round++) {
        pthread_t thread;
        if (pthread_create(&thread, NULL, run_plugin, argv[1]) != 0) fail("no thread");
        pthread_join(thread, NULL);
    }
    int status;
    pid_t child = fork();
    if (child == 0) _exit(0);
    if (child < 0 || waitpid(child, &status, 0) != child || status != 0) fail("fork failed");
    return 0;
}
