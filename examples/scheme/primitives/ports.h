/* What input and output need from ports. */
#ifndef SCHEME_PORTS_H
#define SCHEME_PORTS_H

#include "primitive.h"
#include "runtime/text.h"

/* A port's traits. */
enum { READS = 1, WRITES = 2, TEXTUAL = 4, BINARY = 8, IN_MEMORY = 16, STANDARD = 32 };

/* The open port at `args[position]`, or else the current one. May collect. */
input *port_argument(const value *args, size_t count, size_t position, unsigned traits);

#endif
