// SPDX-License-Identifier: MIT
#include "locks.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/sem.h>
#include <unistd.h>

#define DEFINE_LOCK(kind, attach_fn, destroy_fn)                               \
	static void kind##_cycle(void *lock, u32 first __maybe_unused,         \
				 u32 count)                                    \
	{                                                                      \
		while (count--) {                                              \
			kind##_acquire(lock);                                  \
			kind##_release(lock);                                  \
		}                                                              \
	}                                                                      \
	static u64 kind##_contend(struct lock *lock, struct contest *contest)  \
	{                                                                      \
		return contend(lock, contest, kind##_acquire, kind##_release); \
	}                                                                      \
	const struct lock_kind kind##_lock = {                                 \
		.create = kind##_create,                                       \
		.attach = attach_fn,                                           \
		.destroy = destroy_fn,                                         \
		.acquire = kind##_acquire,                                     \
		.release = kind##_release,                                     \
		.cycle = kind##_cycle,                                         \
		.contend = kind##_contend,                                     \
	}

static __always_inline u64 contend(struct lock *lock, struct contest *contest,
				   void (*acquire)(struct lock *lock),
				   void (*release)(struct lock *lock))
{
	u64 turns = 0;

	for (; !load_relaxed(&contest->over); turns++) {
		acquire(lock);
		contest->counter++;
		release(lock);
	}
	return turns;
}

static void nothing(struct lock *lock __maybe_unused)
{
}

static void library_create(struct lock *lock)
{
	must(open_fresh(&lock->handle,
			(struct consensus_options){ .type = "lock" }));
}

static void library_destroy(struct lock *lock)
{
	consensus_close(lock->handle);
}

/* With a grant: without one, a caller cannot learn that the owner died. */
static inline void library_acquire(struct lock *lock)
{
	struct consensus_grant grant;

	must(consensus_take(lock->handle, &grant, CONSENSUS_FOREVER));
}

static inline void library_release(struct lock *lock)
{
	must(consensus_release(lock->handle, 0));
}

/* A child becomes a participant at its first call. */
static void library_attach(struct lock *lock)
{
	struct consensus_info info = { .size = sizeof(info) };

	must(consensus_describe(lock->handle, &info));
}

DEFINE_LOCK(library, library_attach, library_destroy);

static void mutex_create(struct lock *lock)
{
	pthread_mutexattr_t attributes;

	lock->mutex = shared_alloc(sizeof(*lock->mutex));
	pthread_mutexattr_init(&attributes);
	pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
	pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
	must_errno(-pthread_mutex_init(lock->mutex, &attributes), "mutex");
	pthread_mutexattr_destroy(&attributes);
}

static void mutex_destroy(struct lock *lock)
{
	shared_free(lock->mutex, sizeof(*lock->mutex));
}

static inline void mutex_acquire(struct lock *lock)
{
	int err = pthread_mutex_lock(lock->mutex);

	if (unlikely(err == EOWNERDEAD))
		err = pthread_mutex_consistent(lock->mutex);
	must_errno(-err, "pthread_mutex_lock");
}

static inline void mutex_release(struct lock *lock)
{
	must_errno(-pthread_mutex_unlock(lock->mutex), "pthread_mutex_unlock");
}

DEFINE_LOCK(mutex, nothing, mutex_destroy);

static void file_create(struct lock *lock)
{
	const char *path = private_path("flock");

	lock->fd = must_system(open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600),
			       path);
}

static void file_destroy(struct lock *lock)
{
	close(lock->fd);
}

/* An inherited descriptor would share its parent's lock. */
static void file_attach(struct lock *lock)
{
	file_destroy(lock);
	file_create(lock);
}

static inline void file_acquire(struct lock *lock)
{
	must_system(flock(lock->fd, LOCK_EX), "flock");
}

static inline void file_release(struct lock *lock)
{
	must_system(flock(lock->fd, LOCK_UN), "flock");
}

DEFINE_LOCK(file, file_attach, file_destroy);

static void semaphore_create(struct lock *lock __maybe_unused)
{
	must_system(semctl(settings.semaphore, 0, SETVAL, 1), "SysV semaphore");
}

/* Being stopped and continued interrupts semop(), even with no handler. */
static inline void semaphore_add(short amount)
{
	struct sembuf change = { .sem_op = amount, .sem_flg = SEM_UNDO };

	while (semop(settings.semaphore, &change, 1))
		if (errno != EINTR)
			die("semop: %m");
}

static inline void semaphore_acquire(struct lock *lock __maybe_unused)
{
	semaphore_add(-1);
}

static inline void semaphore_release(struct lock *lock __maybe_unused)
{
	semaphore_add(1);
}

DEFINE_LOCK(semaphore, nothing, nothing);
