/* What a program that is compiled today inlines. */
#include <tenure.h>

#define DIALECT current_macros
#include "macros.h"
