/* SPDX-License-Identifier: MIT */
/* Locks on single bytes of a file, as signs of life; see consensus_shm.h. */
#ifndef STORES_SHM_LOCKS_H
#define STORES_SHM_LOCKS_H

#include <fcntl.h>

#include "base/base.h"

/*
 * Locks a byte until this address space ends, whichever descriptors are closed;
 * children do not inherit it. Needs the fork lock. On failure, NULL and errno.
 */
void *anchor_create(int fd, s64 offset);
void anchor_destroy(void *anchor);

/*
 * A lock of the process: it survives exec and tells its PID, but closing any
 * descriptor of the file drops it. Returns as fcntl(2).
 */
int process_lock(int fd, s64 offset, short type);

/* Finds some lock in a range. Returns 1, 0 if there is none, or -1. */
int find_lock(int fd, s64 offset, s64 length, struct flock *lock);

#endif /* STORES_SHM_LOCKS_H */
