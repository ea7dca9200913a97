// SPDX-License-Identifier: MIT
/* Takes and releases an algorithm that is a mutex, on behalf of a process. */
#include "base/clock.h"
#include "objects/voter_state.h"

#define THREAD_POLL (100 * MICROSECOND)

static int enter_mutex(struct consensus *handle)
{
	const struct registers *regs = &handle->regs;

	if (!handle->voter || !handle->voter->plan.protocol->lock)
		return fail(
			EMEDIUMTYPE,
			"'%s' is of type %s, which has no seats; use a lock, a leader or slots",
			registers_name(regs), regs->shape.type);
	if (regs->flags & CONSENSUS_READ_ONLY)
		return fail(
			EBADF,
			"'%s' is open read-only; open it for writing to take or release it",
			registers_name(regs));
	return handle_enter(handle);
}

static bool start_change(struct voter *voter, u32 from)
{
	return compare_and_swap(&voter->mutex_state, &from, MUTEX_CHANGING);
}

/* To the algorithm, the threads that share a handle are one process. */
static int wait_for_own_threads(struct voter *voter, s64 deadline)
{
	while (!start_change(voter, MUTEX_FREE)) {
		s64 left = time_left(deadline, THREAD_POLL);
		int err = left ? nap(left) : -ETIMEDOUT;

		if (err)
			return err;
	}
	return 0;
}

static int not_taken(struct consensus *handle, int err, s64 deadline,
		     const char *holder)
{
	const char *name = registers_name(&handle->regs);

	if (err == -EINTR)
		return fail(EINTR, "a signal interrupted the wait for '%s'",
			    name);
	return fail(deadline == CONSENSUS_NOW ? EAGAIN : ETIMEDOUT,
		    "'%s' is held or being taken by %s", name, holder);
}

static int run_lock(struct consensus *handle, s64 deadline)
{
	struct run *run = &handle->voter->run;
	int number = registers_join(&handle->regs);

	if (number < 0)
		return number;
	run_begin(run);
	run->deadline = deadline;
	if (run->plan->protocol->lock(run) || run->error)
		return run->error;
	return not_taken(handle, run->gave_up, deadline,
			 "its other participant");
}

int voter_lock(struct consensus *handle, s64 deadline)
{
	int err = enter_mutex(handle);

	if (err)
		return err;
	err = wait_for_own_threads(handle->voter, deadline);
	if (err)
		return not_taken(handle, err, deadline, "this handle");
	err = run_lock(handle, deadline);
	store(&handle->voter->mutex_state, err ? MUTEX_FREE : MUTEX_HELD);
	return err;
}

int voter_unlock(struct consensus *handle)
{
	struct voter *voter = handle->voter;
	int err = enter_mutex(handle);

	if (err)
		return err;
	if (!start_change(voter, MUTEX_HELD))
		return fail(EPERM, "this participant does not hold '%s'",
			    registers_name(&handle->regs));
	run_begin(&voter->run);
	voter->plan.protocol->unlock(&voter->run);
	err = voter->run.error;
	store(&voter->mutex_state, MUTEX_FREE);
	return err;
}
