// SPDX-License-Identifier: MIT
/* A writer is killed or stopped between its store and its wake-up call. */
#include "userspace/tests/support/kernel.h"

#define BOUND (50 * MILLISECOND)

/*
 * A busy machine can delay any waiter, so some tries may be late. The store
 * comes just as the waiter has fallen asleep, which is the worst time.
 */
#define TIMELY_TRIES 3
#define MOST_TRIES 60

static int change(struct consensus *handle, enum consensus_kind kind)
{
	struct consensus_op propose = OP(PROPOSE, .operand = 5);

	if (kind == CONSENSUS_SEATS)
		return consensus_release(handle, 0);
	if (kind == CONSENSUS_ONCE)
		return consensus_execute(handle, &propose, 1);
	return consensus_write_max(handle, 0, 0, 5);
}

static pid_t start_writer(struct consensus *handle, enum consensus_kind kind)
{
	pid_t pid = start_traced();

	if (pid)
		return pid;
	must_describe(handle);
	if (kind == CONSENSUS_SEATS)
		must_take(handle, CONSENSUS_NOW);
	mark();
	assert_ok(change(handle, kind));
	mark();
	end_child();
}

/* Tells when it woke. */
static pid_t start_waiter(enum consensus_kind kind)
{
	struct consensus_condition changed = {};
	pid_t pid = start_child();

	if (pid)
		return pid;
	if (kind == CONSENSUS_SEATS)
		must_take(OPEN(), PATIENTLY);
	else
		assert_ok(consensus_wait(OPEN(), &changed, PATIENTLY));
	tell(PARENT, now());
	end_child();
}

static bool wakes_in_time(enum consensus_kind kind, bool killed)
{
	struct consensus_options options = *OPTIONS(BANKS({ .kind = kind }));
	struct consensus *handle;
	pid_t writer, waiter;
	int64_t stored;
	bool timely;

	/* On the other paths the store and the wake-up are one call. */
	options.path = CONSENSUS_PATH_MAP;
	handle = must_open(test_name, &options);
	writer = start_writer(handle, kind);
	waiter = start_waiter(kind);
	await_waiters(handle, 1);
	sleep_for(MILLISECOND);

	stored = now();
	assert_true(step_system_call(writer));
	/* If it saw no sleeper, this try shows nothing. */
	timely = !is_entering_mark(writer);
	if (killed)
		kill_child(writer);
	timely &= (int64_t)hear(waiter) - stored <= BOUND;

	kill_children();
	close_handles();
	assert_ok(consensus_remove(NULL, test_name, CONSENSUS_FORCE));
	return timely;
}

static void check_every_kind(bool killed)
{
	static const enum consensus_kind kinds[] = { CONSENSUS_ONCE,
						     CONSENSUS_MAX,
						     CONSENSUS_SEATS };

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		int timely = 0;

		for (int try = 0; try < MOST_TRIES && timely < TIMELY_TRIES;
		     try++)
			timely += wakes_in_time(kinds[i], killed);
		assert_int_equal(timely, TIMELY_TRIES);
	}
}

TEST(no_waiter_sleeps_on_after_a_killed_writer)
{
	check_every_kind(true);
}

TEST(no_waiter_sleeps_on_after_a_stopped_writer)
{
	check_every_kind(false);
}

int main(void)
{
	static const struct CMUnitTest cases[] = {
		CASE(no_waiter_sleeps_on_after_a_killed_writer),
		CASE(no_waiter_sleeps_on_after_a_stopped_writer),
	};

	return RUN_SUITE(cases);
}
