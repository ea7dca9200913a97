// SPDX-License-Identifier: MIT
/* Sleeps until the bell rings, a holder dies, or it is time to look anyway. */
#include <poll.h>
#include <signal.h>
#include <unistd.h>

#include "base/error.h"
#include "base/random.h"
#include "base/shape.h"
#include "stores/mapped_seat.h"
#include "stores/shm/bell.h"
#include "stores/shm/locks.h"
#include "stores/shm/object.h"
#include "stores/shm/process.h"

#define WAITER_PLACES (1LL << 32)

/* The deaths of any further holders are noticed at the periodic look. */
#define WATCHED_HOLDERS 32

enum {
	POLL_CANCEL,
	POLL_BELL,
	POLL_HOLDERS
};

struct sleeper {
	struct pollfd polls[POLL_HOLDERS + WATCHED_HOLDERS];
	u32 nr_polls;
	s64 place; /* of the lock by which others count us */
	sigset_t signals; /* the caller's mask */
};

/* While @sleeper is given, adds the holder's process to what it polls. */
static void watch_holder(struct registers *regs, const struct seat_view *view,
			 struct sleeper *sleeper)
{
	int pid, fd;

	if (!sleeper || sleeper->nr_polls == ARRAY_SIZE(sleeper->polls) ||
	    !owner_is_participant(view->owner) || view->owner == regs->id)
		return;
	pid = shm_holder_pid(regs, view);
	fd = pid ? process_open(pid) : -1;
	if (fd >= 0)
		sleeper->polls[sleeper->nr_polls++] =
			(struct pollfd){ .fd = fd, .events = POLLIN };
}

static bool stamp_differs(struct consensus_condition *condition, u64 stamp)
{
	bool differs = stamp != condition->stamp;

	condition->stamp = stamp;
	return differs;
}

static bool seat_condition_holds(struct registers *regs,
				 struct consensus_condition *condition,
				 u32 index, struct sleeper *sleeper)
{
	struct seat_view view;

	if (condition->until == CONSENSUS_UNTIL_LOST)
		return !regs->id ||
		       load(&seat_at(regs, index)->owner) != regs->id;

	shm_view_seat(regs, index, &view, NULL);
	if (condition->until == CONSENSUS_UNTIL_VACANT ?
		    !owner_is_participant(view.owner) :
		    stamp_differs(condition, view.token))
		return true;
	watch_holder(regs, &view, sleeper);
	return false;
}

static bool holds(struct registers *regs, struct consensus_condition *condition,
		  struct sleeper *sleeper)
{
	if (regs->shape.banks[condition->bank].kind != CONSENSUS_SEATS)
		return stamp_differs(condition, shm_stamp(regs, condition->bank,
							  condition->index));
	if (condition->index != CONSENSUS_ANY_SEAT)
		return seat_condition_holds(regs, condition, condition->index,
					    sleeper);

	for (u32 i = 0; i < shape_seats(&regs->shape); i++)
		if (seat_condition_holds(regs, condition, i, sleeper))
			return true;
	return false;
}

/* A read-only waiter cannot ask for the bell, and relies on the periodic look. */
static void ask_for_bell(struct registers *regs, struct sleeper *sleeper)
{
	struct shm_object *object = shm_of(regs);
	struct pollfd *bell = &sleeper->polls[POLL_BELL];

	/* Renewed each time, as closing another handle of the file drops it. */
	process_lock(regs->fd, sleeper->place, F_RDLCK);
	if (regs->flags & CONSENSUS_READ_ONLY)
		return;
	if (bell->fd < 0) {
		store_relaxed(&object->used_bell, true);
		bell->fd =
			bell_listen(object->bell, object->file.st_mode & 0077);
	}
	store(&regs->control->sleepers, 1);
}

static void close_polls(struct sleeper *sleeper)
{
	struct pollfd *bell = &sleeper->polls[POLL_BELL];

	while (sleeper->nr_polls > POLL_HOLDERS)
		close(sleeper->polls[--sleeper->nr_polls].fd);
	if (bell->fd >= 0 && bell->revents) {
		close(bell->fd);
		*bell = (struct pollfd){ .fd = -1 };
	}
}

/* Returns 0 if the condition holds, 1 to go on waiting, or -errno. */
static int sleep_once(struct registers *regs,
		      struct consensus_condition *condition, s64 deadline,
		      struct sleeper *sleeper)
{
	s64 left = time_left(deadline, CONSENSUS_RECHECK_MS * MILLISECOND);
	struct timespec timeout = to_timespec(left);
	int events;

	ask_for_bell(regs, sleeper);
	if (holds(regs, condition, sleeper))
		return 0;
	if (!left)
		return -ETIMEDOUT;

	events = ppoll(sleeper->polls, sleeper->nr_polls, &timeout,
		       &sleeper->signals);
	if (events < 0)
		return errno == EINTR ? -EINTR : fail_errno("cannot wait");
	if (sleeper->polls[POLL_CANCEL].revents)
		return -ECANCELED;
	return !events || !holds(regs, condition, NULL);
}

int shm_wait(struct registers *regs, struct consensus_condition *condition,
	     s64 deadline, int cancel_fd)
{
	struct sleeper sleeper = {
		.polls = { [POLL_CANCEL] = { .fd = cancel_fd,
					     .events = POLLIN },
			   [POLL_BELL] = { .fd = -1 } },
		.nr_polls = POLL_HOLDERS,
	};
	sigset_t all;
	int result;

	if (holds(regs, condition, NULL))
		return 0;
	if (deadline <= clock_now())
		return -ETIMEDOUT;

	sleeper.place = CONSENSUS_SHM_LOCK_WAITER +
			(s64)(shm_flip_coins(regs) % WAITER_PLACES) * 2;
	/* Handlers run only inside ppoll(), so that none goes unnoticed. */
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &sleeper.signals);
	do {
		result = sleep_once(regs, condition, deadline, &sleeper);
		close_polls(&sleeper);
	} while (result > 0);

	if (sleeper.polls[POLL_BELL].fd >= 0)
		close(sleeper.polls[POLL_BELL].fd);
	process_lock(regs->fd, sleeper.place, F_UNLCK);
	pthread_sigmask(SIG_SETMASK, &sleeper.signals, NULL);
	return result;
}

void shm_wake(struct registers *regs)
{
	if (exchange(&regs->control->sleepers, 0))
		bell_ring(shm_of(regs)->bell);
}

/* The kernel reports any one lock in a range, so narrow it to the lowest. */
static bool find_first_lock(int fd, s64 start, s64 end, s64 *first)
{
	bool found = false;
	struct flock lock;

	while (start < end && find_lock(fd, start, end - start, &lock) > 0) {
		*first = lock.l_start;
		end = lock.l_start;
		found = true;
	}
	return found && *first >= start;
}

u32 shm_count_waiters(const struct registers *regs)
{
	s64 end = CONSENSUS_SHM_LOCK_WAITER + WAITER_PLACES * 2;
	s64 place = CONSENSUS_SHM_LOCK_WAITER - 1;
	u32 count = 0;

	while (find_first_lock(regs->fd, place + 1, end, &place))
		count++;
	return count;
}
