/* The gzip format, which pprof's asks for, without compression. */
#ifndef TN_GZIP_H
#define TN_GZIP_H

#include "runtime/inspect/text.h"

/* Adds a whole gzip file that holds `contents` to `file`. */
void tn_gzip_wrap(tn_text *file, const tn_text *contents);

#endif
