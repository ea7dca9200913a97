// SPDX-License-Identifier: MIT
/*
 * Calls that are too long to step through by instruction, interrupted at the
 * entry to and the exit from each system call.
 */
#include <poll.h>

#include "userspace/tests/support/kernel.h"

/* Tells 0 if it did not get the seat, 1 if it did, and 2 if after a death. */
static uint64_t try_take(struct consensus *lock)
{
	struct consensus_grant grant;
	int err = consensus_take(lock, &grant, CONSENSUS_NOW);

	if (err)
		assert_fails(err, EAGAIN, "held");
	return err ? 0 : 1 + grant.owner_died;
}

TEST(of_two_who_find_a_dead_holder_one_succeeds_it)
{
	struct consensus *lock = OPEN(.type = "lock");
	bool running = true;

	for (unsigned int stops = 0; running; stops++) {
		uint64_t ours;
		pid_t pid;

		kill_child(start_holder(lock, NULL));
		pid = start_traced();
		if (!pid) {
			must_describe(lock);
			mark();
			tell(PARENT, try_take(lock));
			mark();
		}
		running = step_system_calls(pid, stops);
		ours = try_take(lock);
		if (running)
			run_to_mark(pid);
		assert_int_equal(ours + hear(pid), 2);
		assert_int_not_equal(ours, 1);
		kill_child(pid);
		consensus_release(lock, 0);
	}
}

/* Its heir says that it runs, and lives until the socket is closed. */
static pid_t start_testator(struct consensus *lock)
{
	pid_t pid = start_traced();

	if (pid)
		return pid;
	must_take(lock, CONSENSUS_NOW);
	mark();
	pid = consensus_fork(lock);
	if (!pid) {
		tell(PARENT, 0);
		_exit(poll(&(struct pollfd){ .fd = socket_to(PARENT) }, 1, -1));
	}
	mark();
	end_child();
}

TEST(an_heir_runs_only_if_it_holds_wherever_its_parent_is_killed)
{
	unsigned int stops, heirs = 0;
	bool running = true;

	for (stops = 0; running; stops++) {
		struct consensus *lock =
			must_open(NULL, OPTIONS(.type = "lock"));
		pid_t pid = start_testator(lock);
		int to_heir = dup(socket_to(pid));
		uint64_t word, taken;

		running = step_system_calls(pid, stops);
		/* Only an heir that starts before the kill is sure to run. */
		if (!running)
			assert_true(becomes_readable(to_heir, PATIENCE));
		kill_child(pid);
		taken = try_take(lock);
		if (read(to_heir, &word, sizeof(word)) > 0) {
			assert_false(taken);
			heirs++;
		}
		close(to_heir);
		if (!taken)
			must_take(lock, PATIENTLY);
		close_early(lock);
	}
	assert_in_range(heirs, 1, stops - 1);
}

TEST(a_remover_killed_anywhere_leaves_the_old_object_or_none)
{
	unsigned int stops, removed = 0;
	bool running = true;

	for (stops = 0; running; stops++) {
		uint64_t decided;
		pid_t pid;

		must_propose(OPEN(), 0, 1);
		close_handles();
		pid = start_traced();
		if (!pid) {
			mark();
			assert_ok(consensus_remove(NULL, test_name, 0));
			mark();
		}
		running = step_system_calls(pid, stops);
		kill_child(pid);
		decided = must_propose(OPEN(), 0, 2);
		assert_in_range(decided, 1, 2);
		removed += decided == 2;
		close_handles();
		assert_ok(consensus_remove(NULL, test_name, 0));
	}
	assert_in_range(removed, 1, stops - 1);
}

int main(void)
{
	static const struct CMUnitTest cases[] = {
		CASE(of_two_who_find_a_dead_holder_one_succeeds_it),
		CASE(an_heir_runs_only_if_it_holds_wherever_its_parent_is_killed),
		CASE(a_remover_killed_anywhere_leaves_the_old_object_or_none),
	};

	return RUN_SUITE(cases);
}
