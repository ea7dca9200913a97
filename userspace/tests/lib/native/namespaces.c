// SPDX-License-Identifier: MIT
/* Processes that are each PID 1 of a PID namespace of their own. */
#include <sched.h>
#include <sys/prctl.h>

#include "userspace/tests/support/kernel.h"

/* As start_child(). Killing the PID that it returns kills the init too. */
static pid_t start_init(void)
{
	pid_t pid = start_child();

	if (pid)
		return pid;
	enter_namespaces(CLONE_NEWPID);
	if (fork())
		linger();
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	assert_int_equal(getpid(), 1);
	return 0;
}

static pid_t start_taking_init(void)
{
	pid_t pid = start_init();

	if (pid)
		return pid;
	tell_grant(must_take(OPEN(), PATIENTLY));
	linger();
}

TEST(two_inits_exclude_each_other)
{
	struct consensus *lock = OPEN(.type = "lock");
	pid_t first = start_taking_init(), second;
	uint64_t token = hear_grant(first).token;
	struct consensus_grant grant;

	second = start_taking_init();
	await_waiters(lock, 1);
	assert_false(becomes_readable(socket_to(second), 2 * MOMENT));
	kill_child(first);
	grant = hear_grant(second);
	assert_true(grant.owner_died);
	assert_true(grant.token > token);
}

TEST(two_inits_get_different_slots)
{
	OPEN(.type = "slots", .count = 2);
	assert_int_equal(hear_grant(start_taking_init()).seat, 0);
	assert_int_equal(hear_grant(start_taking_init()).seat, 1);
}

TEST(an_init_can_neither_see_nor_release_for_another)
{
	struct consensus *lock = OPEN(.type = "lock");
	pid_t pid;

	hear_grant(start_taking_init());
	pid = start_init();
	if (!pid) {
		assert_fails(consensus_release(lock, 0), EPERM, "not held");
		assert_fails(consensus_take(lock, NULL, CONSENSUS_NOW), EAGAIN,
			     "another PID namespace");
		tell(PARENT, must_inspect(lock, 0).pid);
		linger();
	}
	assert_int_equal(hear(pid), 0);
}

TEST(a_holders_pid_is_given_as_the_reader_sees_it)
{
	struct consensus *lock = OPEN(.type = "lock");
	pid_t pid;

	hear_grant(start_taking_init());
	pid = must_inspect(lock, 0).pid;
	assert_true(pid > 1);
	assert_int_equal(getpgid(pid), getpgrp());
}

int main(void)
{
	static const struct CMUnitTest cases[] = {
		CASE(two_inits_exclude_each_other),
		CASE(two_inits_get_different_slots),
		CASE(an_init_can_neither_see_nor_release_for_another),
		CASE(a_holders_pid_is_given_as_the_reader_sees_it),
	};

	return RUN_SUITE(cases);
}
