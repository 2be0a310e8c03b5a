/* Repairs findings by small edits that leave every other byte of a file as it was. */
#ifndef CHECK_FIX_H
#define CHECK_FIX_H

#include "report/findings.h"

/* Edits the sources in memory, and returns how many findings that dealt with. Stores come first,
 * and roots only when no store is left to fix, since the barrier macros change what needs a root.
 * Each finding that cannot be fixed gets its `obstacle`. */
size_t apply_fixes(const program *p, finding_list *findings);

/* Takes back the last `apply_fixes`, whose result did not compile. */
void undo_fixes(finding_list *findings);

/* Replaces each edited file in one step. Complains and returns false if it cannot. */
bool write_edited_files(void);

#endif
