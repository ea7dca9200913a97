// SPDX-License-Identifier: GPL-2.0-only
#include <linux/delay.h>
#include <linux/ktime.h>

#include "fixture.h"

#define UNTIL(what, ...)                                                 \
	(&(struct consensus_condition){ .until = CONSENSUS_UNTIL_##what, \
					__VA_ARGS__ })
#define LOOK(p, ...) cns_wait(p, UNTIL(__VA_ARGS__), CONSENSUS_NOW)

/* Stands in for an edge-triggered epoll. */
struct poller {
	struct wait_queue_entry entry;
	struct cns_participant *p;
	atomic_t events;
	int from_the_dying;
	bool from_interrupt;
};

static int count_event(struct wait_queue_entry *entry, unsigned int mode,
		       int sync, void *key)
{
	struct poller *poller = container_of(entry, struct poller, entry);

	poller->from_the_dying += !!current->exit_state;
	poller->from_interrupt = !in_task();
	/* Fully ordered, so whoever sees the event sees the above. */
	atomic_inc_return(&poller->events);
	return 0;
}

static void stop_polling(void *arg)
{
	struct poller *poller = arg;

	remove_wait_queue(&poller->p->pollers, &poller->entry);
}

static atomic_t *start_polling(struct kunit *test, struct cns_participant *p)
{
	struct poller *poller = zeroed(test, sizeof(*poller));

	poller->p = p;
	init_waitqueue_func_entry(&poller->entry, count_event);
	add_wait_queue(&p->pollers, &poller->entry);
	KUNIT_ASSERT_EQ(
		test, kunit_add_action_or_reset(test, stop_polling, poller), 0);
	return &poller->events;
}

static u32 sleepers(struct cns_participant *p)
{
	return READ_ONCE(p->object->control->sleepers);
}

static void store_to_mapping(struct cns_participant *p, u64 value)
{
	atomic64_xchg(p->object->banks[0].words, value);
}

static void await_five(struct kunit *test, struct actor *actor)
{
	struct consensus_condition changed = {};

	EXPECT_EQ(cns_wait(actor->p, &changed, CONSENSUS_FOREVER), 0);
	EXPECT_EQ(changed.stamp, 5);
}

static struct actor *start_sleeper(struct kunit *test,
				   struct cns_participant *p)
{
	struct actor *sleeper = actor_start(test, p, await_five, NULL);

	while (!cns_waiters_count(p->object))
		usleep_range(100, 200);
	return sleeper;
}

static void bad_conditions_are_refused(struct kunit *test)
{
	struct cns_participant *plain = open_bank(test, BANK(PLAIN));
	struct cns_participant *seats = open_bank(test, BANK(SEATS));

	EXPECT_EQ(LOOK(plain, CHANGED, .until = 3), -EINVAL);
	EXPECT_EQ(LOOK(plain, CHANGED, .reserved = 1), -EINVAL);
	EXPECT_EQ(LOOK(plain, CHANGED, .bank = 1), -ERANGE);
	EXPECT_EQ(LOOK(plain, CHANGED, .index = 1), -ERANGE);
	EXPECT_EQ(LOOK(plain, VACANT), -EOPNOTSUPP);
	EXPECT_EQ(LOOK(seats, VACANT, .stamp = 1), -EINVAL);
	EXPECT_EQ(LOOK(seats, LOST, .index = CONSENSUS_ANY_SEAT), -ERANGE);
}

static void past_deadline_looks_once(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(PLAIN, .initial = 5));

	EXPECT_EQ(LOOK(p, CHANGED, .stamp = 4), 0);
	EXPECT_EQ(LOOK(p, CHANGED, .stamp = 5), -ETIMEDOUT);
	EXPECT_EQ(cns_wait(p, UNTIL(CHANGED, .stamp = 5), S64_MIN), -ETIMEDOUT);
	EXPECT_FALSE(delayed_work_pending(&p->object->recheck));
}

static void deadline_is_not_cut_short(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(PLAIN));
	s64 deadline =
		ktime_get_ns() + 3 * CONSENSUS_RECHECK_MS * NSEC_PER_MSEC;

	EXPECT_EQ(cns_wait(p, UNTIL(CHANGED), deadline), -ETIMEDOUT);
	KUNIT_EXPECT_GE(test, ktime_get_ns(), deadline);
	EXPECT_EQ(sleepers(p), 0);
}

static void signal_makes_the_wait_restartable(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(PLAIN));

	allow_signal(SIGUSR1);
	send_sig(SIGUSR1, current, 0);
	EXPECT_EQ(cns_wait(p, UNTIL(CHANGED), CONSENSUS_FOREVER),
		  -ERESTARTNOHAND);
	flush_signals(current);
	EXPECT_EQ(cns_waiters_count(p->object), 0);
}

static void seat_conditions_follow_the_owner(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(SEATS, .count = 2));
	u32 any = CONSENSUS_ANY_SEAT;

	EXPECT_EQ(LOOK(p, LOST), 0);
	EXPECT_EQ(LOOK(keep(test, cns_reopen(p, true)), LOST), 0);
	EXPECT_EQ(RUN(p, TAKE), 0);
	EXPECT_EQ(LOOK(p, LOST), -ETIMEDOUT);
	EXPECT_EQ(LOOK(p, CHANGED), 0);
	EXPECT_EQ(LOOK(p, VACANT), -ETIMEDOUT);
	EXPECT_EQ(LOOK(p, VACANT, .index = any), 0);
	EXPECT_EQ(RUN(p, TAKE, .index = 1), 0);
	EXPECT_EQ(LOOK(p, VACANT, .index = any), -ETIMEDOUT);
}

static void sleeper_wakes_for_its_own_register(struct kunit *test)
{
	struct cns_participant *p = open_sealed(test, BANK(PLAIN, .count = 2));
	struct actor *sleeper = start_sleeper(test, p);

	EXPECT_EQ(RUN(p, WRITE, .index = 1, .operand = 1), 0);
	EXPECT_EQ(cns_waiters_count(p->object), 1);
	EXPECT_EQ(sleepers(p), 1);
	EXPECT_EQ(RUN(p, WRITE, .operand = 5), 0);
	EXPECT_EQ(sleepers(p), 0);
	/* It has seen the change, even if that is undone before it runs. */
	EXPECT_EQ(RUN(p, WRITE, .operand = 0), 0);
	actor_await(sleeper);
}

static void timer_covers_for_a_stopped_writer(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(PLAIN));
	struct actor *sleeper = start_sleeper(test, p);

	msleep(3 * CONSENSUS_RECHECK_MS);
	store_to_mapping(p, 5);
	actor_await(sleeper);
}

static void poll_is_level_triggered(struct kunit *test)
{
	struct cns_participant *p = open_sealed(test, BANK(PLAIN));

	EXPECT_EQ(cns_arm(p, UNTIL(CHANGED)), 0);
	EXPECT_FALSE(cns_ready(p));
	EXPECT_EQ(RUN(p, WRITE, .operand = 1), 0);
	EXPECT_TRUE(cns_ready(p));
	EXPECT_TRUE(cns_ready(p));
	EXPECT_EQ(RUN(p, WRITE, .operand = 0), 0);
	EXPECT_FALSE(cns_ready(p));
	EXPECT_EQ(RUN(p, WRITE, .operand = 1), 0);
	cns_disarm(p);
	EXPECT_FALSE(cns_ready(p));
	EXPECT_EQ(sleepers(p), 0);
}

static void pollers_hear_of_arming_and_of_each_change(struct kunit *test)
{
	struct cns_participant *p =
		open_sealed(test, BANK(PLAIN, .initial = 1));
	atomic_t *events = start_polling(test, p);

	EXPECT_EQ(cns_arm(p, UNTIL(CHANGED)), 0);
	EXPECT_EQ(atomic_read(events), 1);
	store_to_mapping(p, 2);
	cns_wake(p->object);
	EXPECT_EQ(atomic_read(events), 2);
	EXPECT_EQ(sleepers(p), 1);
}

static void timer_tells_pollers_only_news(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(PLAIN));
	atomic_t *events = start_polling(test, p);

	EXPECT_EQ(cns_arm(p, UNTIL(CHANGED)), 0);
	msleep(3 * CONSENSUS_RECHECK_MS);
	EXPECT_EQ(atomic_read(events), 0);
	store_to_mapping(p, 1);
	EXPECT_TRUE(cns_ready(p));
	while (!atomic_read(events))
		msleep(CONSENSUS_RECHECK_MS);
	msleep(3 * CONSENSUS_RECHECK_MS);
	EXPECT_EQ(atomic_read(events), 1);
}

/* In the timer's softirq, enough watched objects would never give way. */
static void recheck_runs_in_a_task(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(PLAIN));
	atomic_t *events = start_polling(test, p);

	EXPECT_EQ(cns_arm(p, UNTIL(CHANGED)), 0);
	store_to_mapping(p, 1);
	while (!atomic_read_acquire(events))
		msleep(CONSENSUS_RECHECK_MS);
	EXPECT_FALSE(
		container_of(events, struct poller, events)->from_interrupt);
}

static void take_and_arm(struct kunit *test, struct actor *actor)
{
	EXPECT_EQ(RUN(actor->p, TAKE), 0);
	EXPECT_EQ(cns_arm(actor->p, UNTIL(LOST)), 0);
}

static void death_wakes_others_and_stops_counting(struct kunit *test)
{
	struct cns_participant *p = open_sealed(test, BANK(SEATS));
	struct actor *holder = actor_start(test, p, take_and_arm, NULL);
	atomic_t *events = start_polling(test, p);

	actor_await(holder);
	EXPECT_EQ(cns_arm(p, UNTIL(VACANT)), 0);
	EXPECT_EQ(cns_waiters_count(p->object), 2);
	actor_kill(holder);
	EXPECT_EQ(atomic_read(events), 1);
	EXPECT_EQ(cns_waiters_count(p->object), 1);
}

#define MANY_SEATS 16

static void take_each_separately(struct kunit *test, struct actor *actor)
{
	struct cns_participant *p;
	u32 i;

	for (i = 0; i < MANY_SEATS; i++) {
		p = cns_reopen(actor->p, false);
		if (IS_ERR(p))
			break;
		EXPECT_EQ(RUN(p, TAKE, .index = i), 0);
		cns_participant_close(p);
	}
	EXPECT_EQ(i, MANY_SEATS);
}

static void death_leaves_most_wake_ups_for_later(struct kunit *test)
{
	struct cns_participant *p =
		open_sealed(test, BANK(SEATS, .count = MANY_SEATS));
	struct actor *holder = actor_start(test, p, take_each_separately, NULL);
	atomic_t *events = start_polling(test, p);
	u32 i;

	actor_await(holder);
	EXPECT_EQ(cns_arm(p, UNTIL(VACANT, .index = CONSENSUS_ANY_SEAT)), 0);
	actor_kill(holder);
	for (i = 0; i < MANY_SEATS; i++)
		EXPECT_EQ(LOOK(p, VACANT, .index = i), 0);
	while (atomic_read_acquire(events) < MANY_SEATS)
		usleep_range(100, 200);
	EXPECT_EQ(container_of(events, struct poller, events)->from_the_dying,
		  4);
}

/* Each waits for its turn and passes it on, as a writer to the mapping does. */
static void relay(struct kunit *test, struct actor *actor)
{
	struct consensus_condition changed = {};
	u64 turn;

	for (turn = actor->index; turn < RACERS * SLOW_ROUNDS; turn += RACERS) {
		while (changed.stamp != turn)
			EXPECT_EQ(cns_wait(actor->p, &changed,
					   CONSENSUS_FOREVER),
				  0);
		store_to_mapping(actor->p, turn + 1);
		if (sleepers(actor->p))
			cns_wake(actor->p->object);
	}
}

static void racers_lose_no_wake_up(struct kunit *test)
{
	struct cns_participant *p = open_sealed(test, BANK(PLAIN));

	race(test, p, relay, NULL);
	EXPECT_EQ(read_word(test, p, 0), RACERS * SLOW_ROUNDS);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(bad_conditions_are_refused),
	KUNIT_CASE(past_deadline_looks_once),
	KUNIT_CASE(deadline_is_not_cut_short),
	KUNIT_CASE(signal_makes_the_wait_restartable),
	KUNIT_CASE(seat_conditions_follow_the_owner),
	KUNIT_CASE(sleeper_wakes_for_its_own_register),
	KUNIT_CASE(timer_covers_for_a_stopped_writer),
	KUNIT_CASE(poll_is_level_triggered),
	KUNIT_CASE(pollers_hear_of_arming_and_of_each_change),
	KUNIT_CASE(timer_tells_pollers_only_news),
	KUNIT_CASE(recheck_runs_in_a_task),
	KUNIT_CASE(death_wakes_others_and_stops_counting),
	KUNIT_CASE(death_leaves_most_wake_ups_for_later),
	KUNIT_CASE(racers_lose_no_wake_up),
	{}
};

SUITE(wait, cases);
