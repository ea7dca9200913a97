// SPDX-License-Identifier: MIT
/*
 * The ways in which locks commonly fail their users. Those that need PID
 * namespaces or ptrace are in native/.
 */
#include <poll.h>
#include <sys/epoll.h>

#include "userspace/tests/support/support.h"

#define WORKERS 5

static struct consensus *open_lock(void)
{
	return OPEN(.type = "lock");
}

/* Waits until one child has something to say, and checks that no other has. */
static size_t only_speaker(const pid_t *pids, size_t count)
{
	struct pollfd sockets[WORKERS];
	size_t speaker = 0;

	for (size_t i = 0; i < count; i++)
		sockets[i] = (struct pollfd){ socket_to(pids[i]), POLLIN, 0 };
	assert_true(poll(sockets, count, PATIENCE / MILLISECOND) > 0);
	sleep_for(MOMENT);
	assert_int_equal(poll(sockets, count, 0), 1);
	while (!sockets[speaker].revents)
		speaker++;
	return speaker;
}

/* A taker that releases when told to. */
static pid_t start_polite_taker(struct consensus *lock)
{
	pid_t pid = start_child();

	if (pid)
		return pid;
	tell_grant(must_take(lock, PATIENTLY));
	hear(PARENT);
	assert_ok(consensus_release(lock, 0));
	end_child();
}

TEST(both_waiters_follow_a_killed_holder_and_one_is_told)
{
	struct consensus *lock = open_lock();
	pid_t holder = start_holder(lock, NULL);
	pid_t waiters[] = { start_polite_taker(lock),
			    start_polite_taker(lock) };
	size_t first;

	await_waiters(lock, 2);
	kill_child(holder);
	first = only_speaker(waiters, 2);
	assert_true(hear_grant(waiters[first]).owner_died);
	tell(waiters[first], 0);
	assert_false(hear_grant(waiters[!first]).owner_died);
}

TEST(when_the_one_who_was_told_is_killed_the_next_is_told_again)
{
	struct consensus *lock = open_lock();
	pid_t holder = start_holder(lock, NULL);

	for (int i = 0; i < 2; i++) {
		pid_t next = start_taker(lock);

		await_waiters(lock, 1);
		kill_child(holder);
		assert_true(hear_grant(next).owner_died);
		holder = next;
	}
}

TEST(a_holders_child_frees_nothing)
{
	enum {
		RELEASES,
		CLOSES,
		RELEASES_AND_CLOSES,
		EXITS
	};
	struct consensus *lock = open_lock(), *rival = open_lock();

	must_take(lock, CONSENSUS_NOW);
	for (int child = RELEASES; child <= EXITS; child++) {
		pid_t pid = start_child();

		if (!pid) {
			if (child == RELEASES || child == RELEASES_AND_CLOSES)
				assert_fails(consensus_release(lock, 0), EPERM,
					     "not held");
			if (child == CLOSES || child == RELEASES_AND_CLOSES)
				close_early(lock);
			end_child();
		}
		join_child(pid);
		assert_fails(consensus_take(rival, NULL, CONSENSUS_NOW), EAGAIN,
			     "held");
	}
	assert_ok(consensus_release(lock, 0));
}

TEST(a_killed_holders_child_keeps_nothing_held)
{
	struct consensus *lock = open_lock();
	pid_t holder = start_child(), waiter;
	int to_orphan;
	char byte;

	if (!holder) {
		must_take(lock, CONSENSUS_NOW);
		if (fork())
			linger();
		tell(PARENT, 0);
		_exit(read(socket_to(PARENT), &byte, 1));
	}
	hear(holder);
	waiter = start_taker(lock);
	await_waiters(lock, 1);
	to_orphan = dup(socket_to(holder));
	kill_child(holder);

	assert_true(hear_grant(waiter).owner_died);
	/* The orphan still lives, or its end of the socket would be closed. */
	assert_false(becomes_readable(to_orphan, 0));
	close(to_orphan);
}

static _Noreturn void stand_by_in_epoll(struct consensus *leader)
{
	struct consensus_condition vacant = { .until = CONSENSUS_UNTIL_VACANT };
	struct epoll_event event = { .events = EPOLLIN };
	struct consensus_grant grant;
	int epoll = epoll_create1(0);
	pid_t self = getpid();

	assert_ok(epoll_ctl(epoll, EPOLL_CTL_ADD, consensus_watch(leader, NULL),
			    &event));
	while (consensus_lead(leader, &self, sizeof(self), &grant,
			      CONSENSUS_NOW)) {
		assert_true(consensus_watch(leader, &vacant) >= 0);
		assert_int_equal(epoll_wait(epoll, &event, 1, -1), 1);
	}
	assert_true(consensus_watch(leader, NULL) >= 0);
	tell_grant(grant);
	linger();
}

TEST(forked_workers_have_one_leader_and_one_successor)
{
	struct consensus *leader = OPEN(.type = "leader");
	pid_t workers[WORKERS];
	uint64_t last_token = 0;

	for (size_t i = 0; i < WORKERS; i++) {
		workers[i] = start_child();
		if (!workers[i])
			stand_by_in_epoll(leader);
	}
	for (size_t left = WORKERS; left > WORKERS - 3; left--) {
		pid_t *chosen = &workers[only_speaker(workers, left)];
		struct consensus_grant grant = hear_grant(*chosen);

		assert_true(grant.token > last_token);
		assert_int_equal(grant.owner_died, left < WORKERS);
		assert_memory_equal(must_inspect(leader, 0).value, chosen,
				    sizeof(*chosen));
		last_token = grant.token;
		await_waiters(leader, left - 1);
		kill_child(*chosen);
		*chosen = workers[left - 1];
	}
}

TEST(a_replacement_gets_the_slot_of_the_killed)
{
	struct consensus *slots = OPEN(.type = "slots", .count = 4);
	struct consensus_grant grant;
	pid_t holders[3], newcomer;

	for (size_t i = 0; i < ARRAY_SIZE(holders); i++)
		holders[i] = start_holder(slots, NULL);
	kill_child(holders[2]);
	start_holder(slots, &grant);
	assert_int_equal(grant.seat, 2);
	assert_true(grant.owner_died);

	assert_int_equal(must_take(slots, CONSENSUS_NOW).seat, 3);
	assert_fails(consensus_take(slots, NULL, CONSENSUS_NOW), EAGAIN,
		     "all 4 slots");
	newcomer = start_taker(slots);
	await_waiters(slots, 1);
	kill_child(holders[1]);
	assert_int_equal(hear_grant(newcomer).seat, 1);
}

TEST(a_stopped_holder_is_named_and_holds_up_nothing_else)
{
	struct consensus *handle = OPEN(BANKS({ .kind = CONSENSUS_SEATS },
					      { .kind = CONSENSUS_ONCE },
					      { .kind = CONSENSUS_MAX }));
	pid_t holder = start_holder(handle, NULL);
	char words[32];

	stop_child(holder);
	snprintf(words, sizeof(words), "PID %d (", holder);
	assert_fails(consensus_take(handle, NULL, BRIEFLY), ETIMEDOUT, words);
	assert_int_equal(must_execute(handle, OP(PROPOSE, .bank = 1)).status,
			 CONSENSUS_WON);
	assert_ok(consensus_write_max(handle, 2, 0, 5));
	assert_int_equal(must_read(handle, 2, 0), 5);
}

TEST(a_waiter_killed_in_its_sleep_affects_nobody)
{
	struct consensus *lock = open_lock();
	pid_t victim, survivor;

	must_take(lock, CONSENSUS_NOW);
	victim = start_taker(lock);
	await_waiters(lock, 1);
	survivor = start_taker(lock);
	await_waiters(lock, 2);
	kill_child(victim);
	await_waiters(lock, 1);
	assert_false(has_spoken(survivor));
	assert_ok(consensus_release(lock, 0));
	assert_false(hear_grant(survivor).owner_died);
}

int main(void)
{
	static const struct CMUnitTest cases[] = {
		CASE(both_waiters_follow_a_killed_holder_and_one_is_told),
		CASE(when_the_one_who_was_told_is_killed_the_next_is_told_again),
		CASE(a_holders_child_frees_nothing),
		CASE(a_killed_holders_child_keeps_nothing_held),
		CASE(forked_workers_have_one_leader_and_one_successor),
		CASE(a_replacement_gets_the_slot_of_the_killed),
		CASE(a_stopped_holder_is_named_and_holds_up_nothing_else),
		CASE(a_waiter_killed_in_its_sleep_affects_nobody),
	};

	return RUN_SUITE(cases);
}
