// SPDX-License-Identifier: MIT
/* Deadlines, signals and descriptors to poll, on any store. */
#include <fcntl.h>
#include <sys/epoll.h>

#include "userspace/tests/support/support.h"

#define CONDITION(...) (&(struct consensus_condition){ __VA_ARGS__ })

static struct consensus *open_register(void)
{
	return OPEN(BANKS({ .kind = CONSENSUS_PLAIN, .count = 2 }));
}

/* The three calls that block, each on an object that makes it do so. */
static int block_in_get(int64_t deadline)
{
	uint64_t decided;

	return consensus_get(must_open(name_with("get"), OPTIONS()), 0,
			     &decided, deadline);
}

static int block_in_take(int64_t deadline)
{
	struct consensus *lock =
		must_open(name_with("take"), OPTIONS(.type = "lock"));

	must_take(lock, CONSENSUS_NOW);
	return consensus_take(lock, NULL, deadline);
}

static int block_in_wait(int64_t deadline)
{
	return consensus_wait(open_register(), CONDITION(), deadline);
}

static int (*const blockers[])(int64_t deadline) = { block_in_get,
						     block_in_take,
						     block_in_wait };

static void assert_all_give_up(int64_t delay, int code, const char *words)
{
	for (size_t i = 0; i < ARRAY_SIZE(blockers); i++) {
		int64_t deadline = delay ? now() + delay : CONSENSUS_NOW;

		assert_fails(blockers[i](deadline), code, words);
		assert_true(now() >= deadline);
	}
}

TEST(a_deadline_is_monotonic_time_and_saturates)
{
	int64_t before = now(), deadline = consensus_deadline(SECOND);

	assert_in_range(deadline, before + SECOND, now() + SECOND);
	assert_int_equal(consensus_deadline(INT64_MAX), CONSENSUS_FOREVER);
	assert_int_equal(consensus_deadline(UINT64_MAX), CONSENSUS_FOREVER);
}

TEST(now_never_waits)
{
	assert_all_give_up(0, EAGAIN, test_name);
}

TEST(a_deadline_never_comes_early)
{
	assert_all_give_up(2 * MOMENT, ETIMEDOUT, "timed out");
}

TEST(a_past_deadline_times_out)
{
	assert_all_give_up(-SECOND, ETIMEDOUT, "timed out");
}

TEST(a_past_deadline_still_looks_once)
{
	struct consensus *handle = open_register();

	assert_ok(consensus_write(handle, 0, 0, 5));
	assert_ok(consensus_wait(handle, CONDITION(), 1));
}

static void do_nothing(int number UNUSED)
{
}

TEST(a_signal_handler_interrupts_even_with_sa_restart)
{
	struct sigaction action = { .sa_handler = do_nothing,
				    .sa_flags = SA_RESTART };

	for (size_t i = 0; i < ARRAY_SIZE(blockers); i++) {
		pid_t pid = start_child();

		if (!pid) {
			sigaction(SIGUSR1, &action, NULL);
			tell(PARENT, 0);
			assert_fails(blockers[i](CONSENSUS_FOREVER), EINTR,
				     "signal");
			tell(PARENT, 0);
			end_child();
		}
		hear(pid);
		for (int64_t limit = PATIENTLY;
		     now() < limit &&
		     !becomes_readable(socket_to(pid), MOMENT);)
			kill(pid, SIGUSR1);
		hear(pid);
		join_child(pid);
	}
}

/* Tells the first decision once there is one, and is asleep on return. */
static pid_t start_learner(struct consensus *handle)
{
	uint32_t waiters = must_describe(handle).waiters;
	pid_t pid = start_child();
	uint64_t decided;

	if (!pid) {
		assert_ok(
			consensus_get(handle, 0, &decided, CONSENSUS_FOREVER));
		tell(PARENT, decided);
		end_child();
	}
	await_waiters(handle, waiters + 1);
	return pid;
}

TEST(a_decision_wakes_every_waiter_readers_too)
{
	struct consensus *handle = OPEN();
	struct consensus *reader = OPEN(.flags = CONSENSUS_READ_ONLY);
	pid_t first = start_learner(handle), second = start_learner(reader);

	must_propose(handle, 0, 7);
	assert_int_equal(hear(first), 7);
	assert_int_equal(hear(second), 7);
	await_waiters(handle, 0);
}

TEST(stopping_and_continuing_does_not_end_a_wait)
{
	struct consensus *handle = OPEN();
	pid_t pid = start_learner(handle);

	stop_child(pid);
	kill(pid, SIGCONT);
	assert_false(becomes_readable(socket_to(pid), MOMENT));
	must_propose(handle, 0, 7);
	assert_int_equal(hear(pid), 7);
}

TEST(a_string_wakes_its_waiter)
{
	struct consensus *handle = OPEN(.count = 2);
	pid_t pid = start_child();
	char text[8];
	size_t size = sizeof(text);

	if (!pid) {
		assert_ok(
			consensus_get_bytes(handle, 1, text, &size, PATIENTLY));
		assert_string_equal(text, "blue");
		end_child();
	}
	await_waiters(handle, 1);
	must_propose(handle, 0, 7);
	assert_ok(consensus_propose_bytes(handle, 1, "blue", 5, text, &size));
	join_child(pid);
}

TEST(a_release_wakes_a_taker)
{
	struct consensus *lock = OPEN(.type = "lock");
	pid_t pid;

	must_take(lock, CONSENSUS_NOW);
	pid = start_taker(lock);
	await_waiters(lock, 1);
	assert_false(has_spoken(pid));
	assert_ok(consensus_release(lock, 0));
	assert_false(hear_grant(pid).owner_died);
}

TEST(passing_a_condition_again_waits_for_the_next_change)
{
	struct consensus_condition change = { .index = 1 };
	struct consensus *handle = open_register();

	assert_ok(consensus_write(handle, 0, 1, 5));
	assert_ok(consensus_wait(handle, &change, CONSENSUS_NOW));
	assert_int_equal(change.stamp, 5);
	assert_ok(consensus_write(handle, 0, 0, 6));
	assert_fails(consensus_wait(handle, &change, BRIEFLY), ETIMEDOUT, "");
	assert_int_equal(change.stamp, 5);
	assert_ok(consensus_write(handle, 0, 1, 0));
	assert_ok(consensus_wait(handle, &change, PATIENTLY));
	assert_int_equal(change.stamp, 0);
}

static bool holds(struct consensus *handle, uint8_t until, uint32_t index)
{
	int err = consensus_wait(handle,
				 CONDITION(.until = until, .index = index),
				 CONSENSUS_NOW);

	assert_true(!err || err == -EAGAIN);
	return !err;
}

TEST(seats_are_vacant_and_lost_as_documented)
{
	struct consensus *mine = OPEN(.type = "slots", .count = 2);
	struct consensus *other = OPEN();

	must_take(mine, CONSENSUS_NOW);
	assert_false(holds(mine, CONSENSUS_UNTIL_LOST, 0));
	assert_true(holds(other, CONSENSUS_UNTIL_LOST, 0));
	assert_false(holds(other, CONSENSUS_UNTIL_VACANT, 0));
	assert_true(holds(other, CONSENSUS_UNTIL_VACANT, CONSENSUS_ANY_SEAT));
	must_take(other, CONSENSUS_NOW);
	assert_false(holds(other, CONSENSUS_UNTIL_VACANT, CONSENSUS_ANY_SEAT));
	assert_ok(consensus_release(mine, 0));
	assert_true(holds(mine, CONSENSUS_UNTIL_LOST, 0));
	assert_true(holds(other, CONSENSUS_UNTIL_VACANT, 0));
}

TEST(the_stamp_of_a_seat_is_its_token)
{
	struct consensus *leader = OPEN(.type = "leader"), *follower = OPEN();
	uint64_t token = must_take(leader, CONSENSUS_NOW).token;
	struct consensus_condition change = {};

	assert_ok(consensus_wait(follower, &change, PATIENTLY));
	assert_int_equal(change.stamp, token);
	assert_ok(consensus_release(leader, 0));
	assert_ok(consensus_wait(follower, &change, PATIENTLY));
	assert_int_equal(change.stamp, 0);
}

static void assert_unfit(struct consensus *handle,
			 struct consensus_condition *condition, int code)
{
	assert_fails(consensus_wait(handle, condition, PATIENTLY), code, "");
	assert_fails(consensus_watch(handle, condition), code, "");
}

TEST(a_bad_condition_is_refused)
{
	struct consensus *handle = open_register();
	struct consensus *lock =
		must_open(name_with("l"), OPTIONS(.type = "lock"));

	assert_unfit(handle, CONDITION(.index = 2), ERANGE);
	assert_unfit(handle, CONDITION(.bank = 1), ERANGE);
	assert_unfit(handle, CONDITION(.reserved = 1), EINVAL);
	assert_unfit(handle, CONDITION(.until = 3), EINVAL);
	assert_unfit(handle, CONDITION(.until = CONSENSUS_UNTIL_VACANT),
		     EOPNOTSUPP);
	assert_unfit(lock, CONDITION(.index = CONSENSUS_ANY_SEAT), ERANGE);
	assert_unfit(lock, CONDITION(.until = CONSENSUS_UNTIL_LOST, .stamp = 1),
		     EINVAL);
}

TEST(a_watch_is_readable_until_it_is_renewed)
{
	struct consensus *watcher = open_register(), *writer = OPEN();
	int fd = consensus_watch(watcher, CONDITION());

	assert_true(fcntl(fd, F_GETFD) == FD_CLOEXEC);
	assert_false(becomes_readable(fd, MOMENT));
	assert_ok(consensus_write(writer, 0, 0, 5));
	assert_true(becomes_readable(fd, PATIENCE));
	assert_true(becomes_readable(fd, 0));
	assert_int_equal(consensus_watch(watcher, CONDITION(.stamp = 5)), fd);
	assert_false(becomes_readable(fd, MOMENT));
}

TEST(a_watch_forgets_its_earlier_condition)
{
	struct consensus *handle = open_register();
	int fd = consensus_watch(handle, CONDITION());

	assert_int_equal(consensus_watch(handle, CONDITION(.index = 1)), fd);
	assert_ok(consensus_write(handle, 0, 0, 5));
	assert_false(becomes_readable(fd, MOMENT));
	assert_int_equal(consensus_watch(handle, NULL), fd);
	assert_ok(consensus_write(handle, 0, 1, 5));
	assert_false(becomes_readable(fd, MOMENT));
	assert_int_equal(consensus_watch(handle, CONDITION()), fd);
	assert_true(becomes_readable(fd, PATIENCE));
}

TEST(epoll_tells_which_object_has_news)
{
	struct consensus *quiet = must_open(name_with("q"), OPTIONS());
	struct consensus *handles[] = { quiet, OPEN() };
	struct epoll_event events[2];
	int epoll = epoll_create1(0);

	for (uint32_t i = 0; i < ARRAY_SIZE(handles); i++) {
		struct epoll_event event = { EPOLLIN | EPOLLET, { .u32 = i } };

		assert_ok(epoll_ctl(epoll, EPOLL_CTL_ADD,
				    consensus_watch(handles[i], CONDITION()),
				    &event));
	}
	assert_false(becomes_readable(epoll, MOMENT));
	must_propose(OPEN(), 0, 7);
	assert_int_equal(epoll_wait(epoll, events, 2, PATIENCE / MILLISECOND),
			 1);
	assert_int_equal(events[0].data.u32, 1);
	close(epoll);
}

TEST(a_child_does_not_disturb_its_parents_watch)
{
	struct consensus *handle = open_register();
	int fd = consensus_watch(handle, CONDITION());
	pid_t pid = start_child();

	if (!pid) {
		fd = consensus_watch(handle, CONDITION(.stamp = 1));
		assert_true(becomes_readable(fd, PATIENCE));
		close_early(handle);
		end_child();
	}
	join_child(pid);
	assert_false(becomes_readable(fd, 0));
	assert_ok(consensus_write(handle, 0, 0, 5));
	assert_true(becomes_readable(fd, PATIENCE));
}

TEST(a_watch_takes_none_of_the_programs_signals)
{
	pid_t pid = start_child();
	sigset_t signals;

	if (!pid) {
		assert_false(becomes_readable(
			consensus_watch(open_register(), CONDITION()), 0));
		sigemptyset(&signals);
		sigaddset(&signals, SIGTERM);
		sigprocmask(SIG_BLOCK, &signals, NULL);
		kill(getpid(), SIGTERM);
		sleep_for(MOMENT);
		assert_int_equal(sigwaitinfo(&signals, NULL), SIGTERM);
		end_child();
	}
	join_child(pid);
}

int main(void)
{
	static const struct CMUnitTest cases[] = {
		CASE(a_deadline_is_monotonic_time_and_saturates),
		CASE(now_never_waits),
		CASE(a_deadline_never_comes_early),
		CASE(a_past_deadline_times_out),
		CASE(a_past_deadline_still_looks_once),
		CASE(a_signal_handler_interrupts_even_with_sa_restart),
		CASE(a_decision_wakes_every_waiter_readers_too),
		CASE(stopping_and_continuing_does_not_end_a_wait),
		CASE(a_string_wakes_its_waiter),
		CASE(a_release_wakes_a_taker),
		CASE(passing_a_condition_again_waits_for_the_next_change),
		CASE(seats_are_vacant_and_lost_as_documented),
		CASE(the_stamp_of_a_seat_is_its_token),
		CASE(a_bad_condition_is_refused),
		CASE(a_watch_is_readable_until_it_is_renewed),
		CASE(a_watch_forgets_its_earlier_condition),
		CASE(epoll_tells_which_object_has_news),
		CASE(a_child_does_not_disturb_its_parents_watch),
		CASE(a_watch_takes_none_of_the_programs_signals),
	};

	return RUN_SUITE(cases);
}
