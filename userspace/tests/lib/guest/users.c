// SPDX-License-Identifier: MIT
/* Objects among several users, on either local store. */
#include "userspace/tests/support/kernel.h"

#define READER (CONSENSUS_SHARED | CONSENSUS_READ_ONLY)

static void as_user(uid_t uid, void (*act)(void))
{
	pid_t pid = start_child();

	if (!pid) {
		become_user(uid);
		act();
		end_child();
	}
	join_child(pid);
}

static uint32_t mode;

static void create(void)
{
	must_propose(OPEN(.mode = mode, .count = 2), 0, 1);
}

static void let_alice_create(uint32_t with_mode)
{
	mode = with_mode;
	as_user(ALICE, create);
}

static void fail_to_remove(void)
{
	int err = consensus_remove(NULL, test_name, CONSENSUS_FORCE);

	assert_true(err == -EPERM || err == -EACCES);
}

static void find_it_closed(void)
{
	assert_fails(try_open(test_name, OPTIONS(.flags = READER)), EACCES,
		     "mode");
	assert_fails(try_open(test_name, OPTIONS()), EACCES, "mode");
	assert_false(name_is_listed(NULL, test_name));
	fail_to_remove();
}

TEST(an_object_is_private_by_default)
{
	let_alice_create(0);
	as_user(BOB, find_it_closed);
	assert_true(name_is_listed(NULL, test_name));
}

static void distrust_it(void)
{
	assert_fails(try_open(test_name, OPTIONS()), EPERM, "another user");
	assert_fails(try_open(test_name, OPTIONS(.flags = CONSENSUS_READ_ONLY)),
		     EPERM, "another user");
}

TEST(a_planted_object_is_trusted_by_nobody_not_even_root)
{
	let_alice_create(0666);
	as_user(BOB, distrust_it);
	distrust_it();
}

static void share_it(void)
{
	struct consensus *handle = OPEN(.flags = CONSENSUS_SHARED);

	assert_int_equal(must_describe(handle).uid, ALICE);
	assert_int_equal(must_propose(handle, 0, 2), 1);
	assert_int_equal(must_propose(handle, 1, 2), 2);
	fail_to_remove();
}

TEST(a_shared_object_can_be_used_but_not_removed)
{
	let_alice_create(0666);
	as_user(BOB, share_it);
}

static void only_read_it(void)
{
	assert_fails(try_open(test_name, OPTIONS(.flags = CONSENSUS_SHARED)),
		     EACCES, "mode");
	assert_int_equal(must_read(OPEN(.flags = READER), 0, 0), 1);
	assert_true(name_is_listed(NULL, test_name));
}

TEST(a_readable_object_can_only_be_read)
{
	let_alice_create(0644);
	as_user(BOB, only_read_it);
}

static pid_t start_taker_as(uid_t uid, struct consensus *lock)
{
	pid_t pid = start_child();

	if (pid)
		return pid;
	become_user(uid);
	tell_grant(must_take(lock, PATIENTLY));
	linger();
}

TEST(workers_that_change_user_take_over_roots_lock_from_each_other)
{
	struct consensus *lock = OPEN(.type = "lock");
	pid_t first = start_taker_as(ALICE, lock), second;

	assert_false(hear_grant(first).owner_died);
	second = start_taker_as(BOB, lock);
	await_waiters(lock, 1);
	assert_false(becomes_readable(socket_to(second), MOMENT));
	assert_int_equal(must_inspect(lock, 0).pid, first);
	kill_child(first);
	assert_true(hear_grant(second).owner_died);
}

int main(void)
{
	static const struct CMUnitTest cases[] = {
		CASE(an_object_is_private_by_default),
		CASE(a_planted_object_is_trusted_by_nobody_not_even_root),
		CASE(a_shared_object_can_be_used_but_not_removed),
		CASE(a_readable_object_can_only_be_read),
		CASE(workers_that_change_user_take_over_roots_lock_from_each_other),
	};

	return RUN_SUITE(cases);
}
