/* The main function of every test program that has none of its own. */
#include "tests/support/harness.h"

int main(int argc, char **argv) { return run_registered_tests(argc > 1 ? argv[1] : NULL); }
