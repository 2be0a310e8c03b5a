/* What a program that was compiled for 1.0 has inlined. */
#include <1.0/tenure.h>

#define DIALECT released_macros
#include "macros.h"
