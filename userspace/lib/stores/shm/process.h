/* SPDX-License-Identifier: MIT */
/* What /proc and pidfds say about processes. */
#ifndef STORES_SHM_PROCESS_H
#define STORES_SHM_PROCESS_H

#include "base/base.h"

/* As start in struct consensus_process; @pid 0 is the caller. */
u32 process_start(int pid);

/* The caller's view, as in struct consensus_process. */
u64 process_view(void);

/* For a process in the caller's view. When in doubt, it lives. */
bool process_lives(int pid, u32 start);

/* A pidfd of a living process, or -1 with errno; ESRCH if it is dead. */
int process_open(int pid);

/* Leaves @comm alone if it cannot be read. */
void process_name(int pid, char comm[16]);

/* Nanoseconds since boot, whatever the caller's time namespace says. */
u64 time_since_boot(void);

#endif /* STORES_SHM_PROCESS_H */
