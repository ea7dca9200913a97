/* SPDX-License-Identifier: MIT */
/* The library's lock and its peers, behind one interface. */
#ifndef BENCH_LOCKS_H
#define BENCH_LOCKS_H

#include <pthread.h>

#include "harness.h"

struct lock {
	struct consensus *handle;
	pthread_mutex_t *mutex;
	int fd;
};

/* Shared by contenders. */
struct contest {
	u64 counter ____cacheline_aligned; /* guarded by the lock */
	u32 over ____cacheline_aligned; /* atomic */
};

struct lock_kind {
	void (*create)(struct lock *lock);
	void (*attach)(struct lock *lock); /* first, in a forked child */
	void (*destroy)(struct lock *lock);
	void (*acquire)(struct lock *lock);
	void (*release)(struct lock *lock);

	/* Loops with no indirect call. The second returns its turns. */
	chunk_fn cycle;
	u64 (*contend)(struct lock *lock, struct contest *contest);
};

extern const struct lock_kind library_lock;
extern const struct lock_kind mutex_lock;
extern const struct lock_kind file_lock;
extern const struct lock_kind semaphore_lock;

#endif /* BENCH_LOCKS_H */
