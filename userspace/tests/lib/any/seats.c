// SPDX-License-Identifier: MIT
/* Locks, leaders and slots, on any store. */
#include <pthread.h>
#include <sys/prctl.h>

#include "userspace/tests/support/support.h"

#define THREADS 3
#define TURNS 10

static struct consensus *open_lock(void)
{
	return OPEN(.type = "lock");
}

TEST(a_lock_has_one_holder_at_a_time)
{
	struct consensus *first = open_lock(), *second = open_lock();
	struct consensus_grant grant = must_take(first, CONSENSUS_NOW);

	assert_int_not_equal(grant.token, 0);
	assert_int_equal(grant.seat, 0);
	assert_int_equal(grant.owner_died, 0);
	assert_fails(consensus_take(second, NULL, CONSENSUS_NOW), EAGAIN,
		     "held by");
	assert_fails(consensus_take(second, NULL, BRIEFLY), ETIMEDOUT,
		     "timed out");
	assert_ok(consensus_release(first, 0));
	assert_ok(consensus_take(second, NULL, CONSENSUS_NOW));
}

TEST(a_lock_is_not_recursive)
{
	struct consensus *lock = open_lock();

	must_take(lock, CONSENSUS_NOW);
	assert_fails(consensus_take(lock, NULL, CONSENSUS_NOW), EAGAIN, "held");
	assert_ok(consensus_release(lock, 0));
	assert_fails(consensus_release(lock, 0), EPERM, "not held");
}

TEST(only_the_holder_can_give_a_seat_up)
{
	struct consensus *holder = open_lock(), *other = open_lock();

	must_take(holder, CONSENSUS_NOW);
	assert_fails(consensus_release(other, 0), EPERM, "not held");
	assert_fails(consensus_abandon(other, 0), EPERM, "not held");
	close_early(other);
	assert_int_equal(must_inspect(holder, 0).state,
			 CONSENSUS_SEAT_HELD | CONSENSUS_SEAT_MINE);
}

TEST(closing_releases_every_seat_cleanly)
{
	struct consensus *holder = OPEN(.type = "slots", .count = 2);
	struct consensus *other = OPEN();

	must_take(holder, CONSENSUS_NOW);
	must_take(holder, CONSENSUS_NOW);
	close_early(holder);
	assert_false(must_take(other, CONSENSUS_NOW).owner_died);
	assert_false(must_take(other, CONSENSUS_NOW).owner_died);
	consensus_close(NULL);
}

TEST(abandoning_tells_the_next_holder_only)
{
	struct consensus *lock = open_lock();

	must_take(lock, CONSENSUS_NOW);
	assert_ok(consensus_abandon(lock, 0));
	assert_int_equal(must_inspect(lock, 0).state, CONSENSUS_SEAT_ABANDONED);
	assert_int_equal(must_take(lock, CONSENSUS_NOW).owner_died, 1);
	assert_ok(consensus_release(lock, 0));
	assert_int_equal(must_inspect(lock, 0).state, 0);
	assert_int_equal(must_take(lock, CONSENSUS_NOW).owner_died, 0);
}

TEST(a_killed_holder_loses_its_seat)
{
	struct consensus *lock = open_lock();
	struct consensus_grant dead, next;

	kill_child(start_holder(lock, &dead));
	next = must_take(lock, PATIENTLY);
	assert_true(next.owner_died);
	assert_true(next.token > dead.token);
}

TEST(tokens_grow_across_handles_seats_and_removal)
{
	uint64_t last = 0;

	for (uint32_t life = 0; life < 4; life++) {
		uint32_t count = life % 2 + 1;

		for (uint32_t i = 0; i < 6; i++) {
			struct consensus *slots =
				OPEN(.type = "slots", .count = count);
			uint64_t token = must_take(slots, CONSENSUS_NOW).token;

			assert_true(token > last);
			last = token;
			if (i % count == count - 1)
				close_handles();
		}
		assert_ok(consensus_remove(NULL, test_name, 0));
	}
}

TEST(a_held_lock_is_removed_only_by_force)
{
	uint64_t token = must_take(open_lock(), CONSENSUS_NOW).token;

	assert_fails(consensus_remove(NULL, test_name, 0), EBUSY, test_name);
	assert_ok(consensus_remove(NULL, test_name, CONSENSUS_FORCE));
	assert_true(must_take(open_lock(), CONSENSUS_NOW).token > token);
}

TEST(the_lowest_free_slot_comes_first)
{
	struct consensus *slots = OPEN(.type = "slots", .count = 4);

	for (uint32_t i = 0; i < 4; i++)
		assert_int_equal(must_take(slots, CONSENSUS_NOW).seat, i);
	assert_fails(consensus_take(slots, NULL, CONSENSUS_NOW), EAGAIN,
		     "all 4 slots");
	assert_ok(consensus_release(slots, 3));
	assert_ok(consensus_abandon(slots, 1));
	assert_int_equal(must_take(slots, CONSENSUS_NOW).seat, 1);
	assert_int_equal(must_take(slots, CONSENSUS_NOW).seat, 3);
}

TEST(an_operation_can_choose_its_slot)
{
	struct consensus *slots = OPEN(.type = "slots", .count = 4);
	struct consensus_op take = must_execute(slots, OP(TAKE, .index = 2));

	assert_int_equal(take.seat, 2);
	assert_int_equal(must_read(slots, 0, 2), take.value);
	assert_int_equal(must_read(slots, 0, 0), 0);
	assert_fails(try_execute(slots, OP(TAKE, .index = 2)), EAGAIN, "held");
	must_execute(slots,
		     OP(RELEASE, .index = 2, .flags = CONSENSUS_OP_ABANDON));
	assert_int_equal(must_execute(slots, OP(TAKE, .index = 2)).status,
			 CONSENSUS_OWNER_DIED);
}

TEST(a_missing_seat_is_refused)
{
	struct consensus *slots = OPEN(.type = "slots", .count = 2);
	struct consensus_holder holder = { .size = sizeof(holder) };

	assert_fails(consensus_release(slots, 2), ERANGE, "no seat 2");
	assert_fails(consensus_abandon(slots, CONSENSUS_ANY_SEAT), ERANGE,
		     "no seat");
	assert_fails(consensus_inspect(slots, 2, &holder), ERANGE, "no seat 2");
	holder.size = 0;
	assert_fails(consensus_inspect(slots, 0, &holder), EINVAL, "sizeof");
}

TEST(an_object_without_seats_refuses_their_calls)
{
	struct consensus *objects[] = {
		OPEN(),
		must_open(name_with("r"),
			  OPTIONS(BANKS({ .kind = CONSENSUS_PLAIN }))),
	};
	struct consensus_holder holder = { .size = sizeof(holder) };

	for (size_t i = 0; i < ARRAY_SIZE(objects); i++) {
		struct consensus *handle = objects[i];

		assert_fails(consensus_take(handle, NULL, CONSENSUS_NOW),
			     EMEDIUMTYPE, "lock");
		assert_fails(consensus_lead(handle, "x", 1, NULL,
					    CONSENSUS_NOW),
			     EMEDIUMTYPE, "lock");
		assert_fails(consensus_release(handle, 0), EMEDIUMTYPE, "lock");
		assert_fails(consensus_abandon(handle, 0), EMEDIUMTYPE, "lock");
		assert_fails(consensus_inspect(handle, 0, &holder), EMEDIUMTYPE,
			     "lock");
		assert_fails(consensus_fork(handle), EMEDIUMTYPE, "lock");
	}
}

TEST(a_reader_sees_the_holder_but_cannot_be_one)
{
	struct consensus *lock = open_lock();
	struct consensus *reader = OPEN(.flags = CONSENSUS_READ_ONLY);

	assert_fails(consensus_take(reader, NULL, PATIENTLY), EBADF,
		     "read-only");
	must_take(lock, CONSENSUS_NOW);
	assert_fails(consensus_release(reader, 0), EBADF, "read-only");
	assert_fails(consensus_fork(reader), EBADF, "read-only");
	assert_int_equal(must_inspect(reader, 0).state, CONSENSUS_SEAT_HELD);
}

TEST(a_holder_is_known_by_pid_name_and_token)
{
	struct consensus *lock = open_lock();
	struct consensus_holder holder;
	struct consensus_grant grant;
	pid_t pid = start_holder(lock, &grant);
	char name[16];

	prctl(PR_GET_NAME, name);
	holder = must_inspect(lock, 0);
	assert_int_equal(holder.state, CONSENSUS_SEAT_HELD);
	assert_int_equal(holder.token, grant.token);
	assert_int_equal(holder.pid, pid);
	assert_int_equal(holder.expires, CONSENSUS_FOREVER);
	assert_int_equal(holder.value_size, 0);
	assert_string_equal(holder.comm, name);
}

TEST(a_leader_publishes_its_value_while_it_leads)
{
	static const size_t sizes[] = { CONSENSUS_VALUE_MAX, 0, 3 };
	struct consensus *leader = OPEN(.type = "leader"), *follower = OPEN();
	struct consensus_holder holder;
	char value[CONSENSUS_VALUE_MAX];

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		fill_bytes(value, sizes[i], i);
		assert_ok(consensus_lead(leader, value, sizes[i], NULL,
					 CONSENSUS_NOW));
		assert_fails(consensus_lead(follower, "usurper", 7, NULL,
					    CONSENSUS_NOW),
			     EAGAIN, "held");
		holder = must_inspect(follower, 0);
		assert_int_equal(holder.value_size, sizes[i]);
		assert_memory_equal(holder.value, value, sizes[i]);

		assert_ok(consensus_release(leader, 0));
		holder = must_inspect(follower, 0);
		assert_int_equal(holder.value_size | holder.token | holder.pid,
				 0);
	}
}

TEST(a_value_that_does_not_fit_takes_no_seat)
{
	struct consensus *leader = OPEN(.type = "leader");
	struct consensus *lock =
		must_open(name_with("l"), OPTIONS(.type = "lock"));
	char value[CONSENSUS_VALUE_MAX + 1] = "";

	assert_fails(consensus_lead(leader, value, sizeof(value), NULL,
				    CONSENSUS_NOW),
		     EMSGSIZE, "4096");
	assert_fails(consensus_lead(lock, value, 1, NULL, CONSENSUS_NOW),
		     EMSGSIZE, "bytes");
	assert_int_equal(must_inspect(leader, 0).state, 0);
	assert_int_equal(must_inspect(lock, 0).state, 0);
}

static void *take_and_end(void *lock)
{
	must_take(lock, CONSENSUS_NOW);
	return NULL;
}

TEST(a_seat_outlives_the_thread_that_took_it)
{
	struct consensus *lock = open_lock();
	pthread_t thread;

	assert_ok(pthread_create(&thread, NULL, take_and_end, lock));
	pthread_join(thread, NULL);
	assert_fails(consensus_take(open_lock(), NULL, BRIEFLY), ETIMEDOUT,
		     "timed out");
	assert_ok(consensus_release(lock, 0));
}

static int turns_taken; /* guarded by the lock under test */

static void *take_turns(void *lock)
{
	for (int i = 0; i < TURNS; i++) {
		int before;

		must_take(lock, PATIENTLY);
		before = turns_taken;
		sleep_for(MILLISECOND / 10);
		turns_taken = before + 1;
		assert_ok(consensus_release(lock, 0));
	}
	return NULL;
}

TEST(threads_that_share_a_handle_exclude_each_other)
{
	struct consensus *lock = open_lock();
	pthread_t threads[THREADS];

	for (int i = 0; i < THREADS; i++)
		assert_ok(pthread_create(&threads[i], NULL, take_turns, lock));
	for (int i = 0; i < THREADS; i++)
		pthread_join(threads[i], NULL);
	assert_int_equal(turns_taken, THREADS * TURNS);
}

TEST(the_child_of_consensus_fork_cannot_release)
{
	struct consensus *lock = open_lock();
	pid_t pid = start_child();

	if (!pid) {
		must_take(lock, CONSENSUS_NOW);
		pid = consensus_fork(lock);
		if (!pid)
			_exit(consensus_release(lock, 0) != -EPERM);
		assert_exits_cleanly(pid);
		assert_ok(consensus_release(lock, 0));
		end_child();
	}
	join_child(pid);
	assert_false(must_take(lock, CONSENSUS_NOW).owner_died);
}

int main(void)
{
	static const struct CMUnitTest cases[] = {
		CASE(a_lock_has_one_holder_at_a_time),
		CASE(a_lock_is_not_recursive),
		CASE(only_the_holder_can_give_a_seat_up),
		CASE(closing_releases_every_seat_cleanly),
		CASE(abandoning_tells_the_next_holder_only),
		CASE(a_killed_holder_loses_its_seat),
		CASE(tokens_grow_across_handles_seats_and_removal),
		CASE(a_held_lock_is_removed_only_by_force),
		CASE(the_lowest_free_slot_comes_first),
		CASE(an_operation_can_choose_its_slot),
		CASE(a_missing_seat_is_refused),
		CASE(an_object_without_seats_refuses_their_calls),
		CASE(a_reader_sees_the_holder_but_cannot_be_one),
		CASE(a_holder_is_known_by_pid_name_and_token),
		CASE(a_leader_publishes_its_value_while_it_leads),
		CASE(a_value_that_does_not_fit_takes_no_seat),
		CASE(a_seat_outlives_the_thread_that_took_it),
		CASE(threads_that_share_a_handle_exclude_each_other),
		CASE(the_child_of_consensus_fork_cannot_release),
	};

	return RUN_SUITE(cases);
}
