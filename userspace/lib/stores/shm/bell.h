/* SPDX-License-Identifier: MIT */
/* Wakes every waiter of an object, in a way that poll(2) can wait for. */
#ifndef STORES_SHM_BELL_H
#define STORES_SHM_BELL_H

#include "base/base.h"

/* A descriptor that reports POLLHUP after the next ring, or -1. */
int bell_listen(const char *path, bool shared);

void bell_ring(const char *path);

/* Rings it too, so that any remaining waiters make another. */
void bell_remove(const char *path);

#endif /* STORES_SHM_BELL_H */
