/* Keeping every heap consistent across fork. */
#ifndef TN_FORK_H
#define TN_FORK_H

/* Installs the handlers, the first time. */
void tn_fork_watch(void);

#endif
