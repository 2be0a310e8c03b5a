/* TENURE_PROFILE: the allocation sites, in pprof's format. */
#ifndef TN_PROFILE_H
#define TN_PROFILE_H

#include "runtime/inspect/file_names.h"
#include "runtime/inspect/samples.h"

/* Reads no object, so threads may be running. Says so on stderr if it fails. */
void tn_profile_write(tn_samples *samples, const tn_file_name *name);

#endif
