/* Tenure: a garbage collector for language runtimes. Include this header alone.
 *
 * Three rules keep a program correct:
 *   1. A call marked "May collect" can move or free objects. A reference that is needed after
 *      it must be in a root (tenure/roots.h), or in an object that a root leads to.
 *   2. Every store into a reference field goes through a barrier macro (tenure/barrier.h).
 *   3. A `tn_thread` is used only by the thread that attached it.
 *
 * Names that end in an underscore serve the macros and are not for direct use. */
#ifndef TENURE_H
#define TENURE_H

#include "tenure/alloc.h"
#include "tenure/barrier.h"
#include "tenure/base.h"
#include "tenure/check.h"
#include "tenure/control.h"
#include "tenure/heap.h"
#include "tenure/inspect.h"
#include "tenure/jit.h"
#include "tenure/layout.h"
#include "tenure/roots.h"
#include "tenure/threads.h"
#include "tenure/weak.h"

#endif
