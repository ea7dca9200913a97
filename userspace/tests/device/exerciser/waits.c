// SPDX-License-Identifier: MIT
/* Steps that join, wait and inspect. */
#include <poll.h>
#include <pthread.h>

#include "exerciser.h"

static struct consensus_condition random_condition(const struct handle *handle)
{
	const struct consensus_shape *shape = &handle->info.shape;
	struct consensus_condition condition = {
		.bank = one_in(3) ? 0 : below(shape->nr_banks),
	};
	const struct consensus_bank *bank = &shape->banks[condition.bank];

	condition.index = below(bank->count);
	if (bank->kind == CONSENSUS_SEATS)
		condition.until = below(CONSENSUS_UNTIL_LOST + 1);
	if (condition.until == CONSENSUS_UNTIL_VACANT && one_in(2))
		condition.index = CONSENSUS_ANY_SEAT;
	maybe_spoil(&condition, sizeof(condition));
	return condition;
}

void step_join(struct handle *handle)
{
	int number = CALL(join, handle->fd, JOIN, NULL);

	if (number >= (int)handle->info.shape.participants)
		violation("number %d is beyond the last", number);
}

void step_wait(struct handle *handle)
{
	struct consensus_ioc_wait wait = {
		.condition = random_condition(handle),
		.deadline = one_in(2) ? CONSENSUS_NOW :
					now() + below(MILLISECOND),
	};

	/* The second call has the stamp, and so waits for the next change. */
	if (!CALL(wait, handle->fd, WAIT, &wait) && one_in(2))
		CALL(wait, handle->fd, WAIT, &wait);
}

void step_arm(struct handle *handle)
{
	struct consensus_condition condition = random_condition(handle);
	struct pollfd entry = { .fd = handle->fd, .events = POLLIN };

	CALL(arm, handle->fd, ARM, one_in(5) ? NULL : &condition);
	if (one_in(2))
		CALL(wake, handle->fd, WAKE, NULL);
	tally(TALLY_poll, poll(&entry, 1, 0) < 0 ? -errno : 0);
}

void step_holder(struct handle *handle)
{
	struct consensus_ioc_holder holder = {
		.seat = below(handle->info.shape.banks[0].count),
	};

	maybe_spoil(&holder, sizeof(holder));
	CALL(holder, handle->fd, HOLDER, &holder);
}

static void use_briefly(struct handle *handle)
{
	static void (*const steps[])(struct handle *) = { step_join, step_wait,
							  step_arm,
							  step_holder };

	for (int i = 0; i < 8; i++)
		steps[below(ARRAY_SIZE(steps))](handle);
	/* The ledger has one holder for each descriptor, not for each thread. */
	if (handle->ledger)
		return;
	tally(TALLY_op, raw_op(handle->fd, OP(TAKE, 0, 0)));
	tally(TALLY_op, raw_op(handle->fd, OP(RELEASE, 0, 0)));
}

struct rival {
	struct handle handle;
	u64 seed;
};

static void *run_rival(void *arg)
{
	struct rival *rival = arg;

	seed_dice(rival->seed);
	use_briefly(&rival->handle);
	return NULL;
}

/* Two threads use one new descriptor, until one closes it under the other. */
void step_race_a_thread(struct handle *handle)
{
	struct rival rival = { .handle = *handle, .seed = roll() };
	pthread_t thread;

	rival.handle.fd = tally(TALLY_reopen, raw_reopen(handle->fd, 0));
	if (rival.handle.fd < 0)
		return;
	if (pthread_create(&thread, NULL, run_rival, &rival)) {
		close(rival.handle.fd);
		return;
	}
	use_briefly(&rival.handle);
	tally(TALLY_close, close(rival.handle.fd) ? -errno : 0);
	tally(TALLY_thread_race, -pthread_join(thread, NULL));
}
