/* Starting Boehm's collector, which finds the machine's roots by itself. */
#include "vm.h"

void start_collector(void) { GC_INIT(); }
