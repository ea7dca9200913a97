// SPDX-License-Identifier: GPL-2.0-only
#include "fixture.h"

static void value_only_grows(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(MAX, .initial = 10));

	EXPECT_EQ(RUN(p, WRITE_MAX, .operand = 9), 0);
	EXPECT_EQ(RUN(p, WRITE, .operand = 9), -EOPNOTSUPP);
	EXPECT_EQ(read_word(test, p, 0), 10);
	EXPECT_EQ(RUN(p, WRITE_MAX, .operand = 11), 0);
	EXPECT_EQ(read_word(test, p, 0), 11);
}

static void comparison_is_unsigned(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(MAX, .initial = 1));

	EXPECT_EQ(RUN(p, WRITE_MAX, .operand = U64_MAX), 0);
	EXPECT_EQ(RUN(p, WRITE_MAX, .operand = 2), 0);
	EXPECT_EQ(read_word(test, p, 0), U64_MAX);
}

static void raise_in_turn(struct kunit *test, struct actor *actor)
{
	u64 value, seen = 0;

	for (value = actor->index; value < RACERS * ROUNDS; value += RACERS) {
		u64 floor = max(seen, value);

		EXPECT_EQ(RUN(actor->p, WRITE_MAX, .operand = value), 0);
		jostle();
		seen = read_word(test, actor->p, 0);
		KUNIT_EXPECT_GE(test, seen, floor);
	}
}

static void racers_never_see_it_fall(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(MAX));

	race(test, p, raise_in_turn, NULL);
	EXPECT_EQ(read_word(test, p, 0), RACERS * ROUNDS - 1);
}

static struct kunit_case cases[] = { KUNIT_CASE(value_only_grows),
				     KUNIT_CASE(comparison_is_unsigned),
				     KUNIT_CASE(racers_never_see_it_fall),
				     {} };

SUITE(max, cases);
