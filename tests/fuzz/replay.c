/* Stands in for libFuzzer in ordinary builds: gives a target each file of one directory. */
#include "tests/fuzz/fuzz.h"
#include <glob.h>
#include <unistd.h>

int main(int argc, char **argv) {
    static uint8_t bytes[1 << 16];
    glob_t inputs;
    REQUIRE(argc == 2 && chdir(argv[1]) == 0 && glob("*", 0, NULL, &inputs) == 0);
    for (size_t i = 0; i < inputs.gl_pathc; i++) {
        (void)fprintf(stderr, "input: %s\n", inputs.gl_pathv[i]);
        FILE *file = fopen(inputs.gl_pathv[i], "re");
        REQUIRE(file);
        size_t size = fread(bytes, 1, sizeof bytes, file);
        REQUIRE(feof(file) && fclose(file) == 0);
        LLVMFuzzerTestOneInput(bytes, size);
    }
    globfree(&inputs);
    return 0;
}
