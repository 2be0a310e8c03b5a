/* Repairs findings by small edits that leave every other byte of a file as it was. */
#ifndef CHECK_FIX_H
#define CHECK_FIX_H

#include "report/findings.h"

/* Edits the sources in memory, returns whether it did, and counts the findings `fixed`. A round
 * does one thing, since each changes what the next has to do: stores, then splitting statements,
 * then roots. Each finding that cannot be fixed gets its `obstacle`. */
bool apply_fixes(const program *p, finding_list *findings, size_t *fixed);

/* Takes back the last `apply_fixes`, whose result did not compile. */
void undo_fixes(void);

/* Replaces each edited file in one step. Complains and returns false if it cannot. */
bool write_edited_files(void);

#endif
