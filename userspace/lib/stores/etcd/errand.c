// SPDX-License-Identifier: MIT
/* The one place where the store sleeps on a caller's thread. */
#include "stores/etcd/errand.h"

#include <string.h>

#include "base/error.h"

void errand_begin(struct errand *errand)
{
	sigset_t all;

	*errand = (struct errand){ .deadline = CONSENSUS_FOREVER,
				   .cancel_fd = -1 };
	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, &errand->caller_mask);
}

int errand_end(struct errand *errand, int result)
{
	if (result < 0 && errand->doubtful)
		result = fail(
			ECOMM,
			"the outcome is unknown, and the change may have taken effect: %s",
			error_buffer());
	pthread_sigmask(SIG_SETMASK, &errand->caller_mask, NULL);
	return result;
}

int errand_poll(struct errand *errand, struct pollfd *fds, u32 count, s64 until)
{
	struct timespec left = to_timespec(time_left(until, 3600 * SECOND));
	struct pollfd all[POLL_MAX + 1] = { { errand->cancel_fd, POLLIN, 0 } };
	int ready;

	for (u32 i = 0; i < count; i++)
		all[i + 1] = (struct pollfd){ fds[i].fd, fds[i].events, 0 };
	ready = ppoll(all, count + 1, &left, &errand->caller_mask);
	for (u32 i = 0; i < count; i++)
		fds[i].revents = all[i + 1].revents;
	if (ready < 0 && errno == EINTR && errand->interruptible)
		return fail(EINTR, "interrupted by a signal");
	return all[0].revents ? -ECANCELED : 0;
}

int errand_sleep(struct errand *errand, s64 until)
{
	int err;

	until = earlier(until, errand->deadline);
	do {
		err = errand_poll(errand, NULL, 0, until);
	} while (!err && clock_now() < until);
	return err;
}
