// SPDX-License-Identifier: GPL-2.0-only
#include "fixture.h"

static u64 ramble(struct kunit *test, struct cns_participant *p, u32 index,
		  u64 operation)
{
	struct consensus_op op =
		OP(RAMBLE, .index = index, .operand = operation);

	EXPECT_EQ(run_op(p, &op, NULL), 0);
	return op.value;
}

static void transitions_follow_the_paper(struct kunit *test)
{
	static const u8 answers[][2] = {
		[CONSENSUS_RAMBLER_T0] = { 0, 1 },
		[CONSENSUS_RAMBLER_T1] = { 1, 0 },
		[CONSENSUS_RAMBLER_FINAL0] = { 0, 0 },
		[CONSENSUS_RAMBLER_FINAL1] = { 1, 1 },
	};
	u32 state, b;

	for (state = CONSENSUS_RAMBLER_T0; state < ARRAY_SIZE(answers);
	     state++) {
		struct cns_participant *p = open_bank(
			test, BANK(RAMBLER, .count = 2, .initial = state));

		for (b = 0; b < 2; b++) {
			EXPECT_EQ(ramble(test, p, b, b), answers[state][b]);
			EXPECT_EQ(stamp_of(p, b),
				  CONSENSUS_RAMBLER_FINAL0 + answers[state][b]);
		}
	}
}

/* A bit for each pair of answer and state that a first step gave. */
static u32 first_steps(struct kunit *test, u16 flags)
{
	struct cns_participant *p =
		open_bank(test, BANK(RAMBLER, .count = ROUNDS, .flags = flags));
	u32 i, seen = 0;

	for (i = 0; i < ROUNDS; i++) {
		u64 answer = ramble(test, p, i, 1);

		seen |= BIT(2 * (stamp_of(p, i) - CONSENSUS_RAMBLER_T0) +
			    answer);
	}
	return seen;
}

static void start_is_arbitrary_unless_deterministic(struct kunit *test)
{
	EXPECT_EQ(first_steps(test, 0), 0xf);
	EXPECT_EQ(first_steps(test, CONSENSUS_BANK_DETERMINISTIC), 1);
}

static void it_has_two_operations_and_no_read(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(RAMBLER));

	EXPECT_EQ(RUN(p, RAMBLE, .operand = 2), -EINVAL);
	EXPECT_EQ(RUN(p, READ), -EOPNOTSUPP);
	EXPECT_EQ(stamp_of(p, 0), CONSENSUS_RAMBLER_START);
}

static void ramble_twice(struct kunit *test, struct actor *actor)
{
	u8 *answers = actor->context + actor->index * ROUNDS;
	u32 i;

	for (i = 0; i < ROUNDS; i++) {
		ramble(test, actor->p, i, actor->index % 2);
		jostle();
		answers[i] = ramble(test, actor->p, i, actor->index % 2);
	}
}

static void racers_agree_on_the_second_answer(struct kunit *test)
{
	u8 *answers = zeroed(test, RACERS * ROUNDS);

	race(test, open_bank(test, BANK(RAMBLER, .count = ROUNDS)),
	     ramble_twice, answers);
	EXPECT_EQ(memcmp(answers, answers + ROUNDS, (RACERS - 1) * ROUNDS), 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(transitions_follow_the_paper),
	KUNIT_CASE(start_is_arbitrary_unless_deterministic),
	KUNIT_CASE(it_has_two_operations_and_no_read),
	KUNIT_CASE(racers_agree_on_the_second_answer),
	{}
};

SUITE(rambler, cases);
