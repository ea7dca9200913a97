// SPDX-License-Identifier: GPL-2.0-only
#include "fixture.h"

static struct cns_participant *open_wide(struct kunit *test, u32 count,
					 u32 words)
{
	return open_bank(test, BANK(WIDE, .count = count, .width = 64 * words,
				    .initial = 9));
}

static void snapshot_copies_a_range(struct kunit *test)
{
	struct cns_participant *p = open_wide(test, 3, 2);
	u64 record[2] = { 1, 2 }, expected[4] = { 9, 0, 1, 2 }, seen[4];

	EXPECT_EQ(RUN_ON(p, record, WRITE, .index = 2), 0);
	EXPECT_EQ(RUN_ON(p, seen, SNAPSHOT, .index = 1, .operand = 2), 0);
	KUNIT_EXPECT_MEMEQ(test, seen, expected, sizeof(seen));
	EXPECT_EQ(RUN_ON(p, record, READ, .index = 1), 0);
	KUNIT_EXPECT_MEMEQ(test, record, expected, sizeof(record));
}

static void sizes_and_ranges_must_be_exact(struct kunit *test)
{
	struct cns_participant *p = open_wide(test, 3, 2);
	u64 one[2] = {}, two[4] = {};

	EXPECT_EQ(RUN_ON(p, two, WRITE), -EMSGSIZE);
	EXPECT_EQ(RUN(p, WRITE), -EMSGSIZE);
	EXPECT_EQ(RUN_ON(p, one, WRITE, .operand = 1), -EINVAL);
	EXPECT_EQ(RUN(p, SNAPSHOT), -ERANGE);
	EXPECT_EQ(RUN_ON(p, one, SNAPSHOT, .operand = 2), -EMSGSIZE);
	EXPECT_EQ(RUN_ON(p, two, SNAPSHOT, .index = 2, .operand = 2), -ERANGE);
	EXPECT_EQ(RUN_ON(p, one, SNAPSHOT, .operand = BIT_ULL(60) + 1),
		  -ERANGE);
	EXPECT_EQ(stamp_of(p, 0), 0);
}

static void snapshot_has_a_limit(struct kunit *test)
{
	u32 most = CONSENSUS_SNAPSHOT_MAX / CONSENSUS_VALUE_MAX;
	struct cns_participant *p =
		open_wide(test, most + 1, CONSENSUS_VALUE_MAX / 8);
	struct consensus_op op =
		OP(SNAPSHOT, .operand = most, .size = CONSENSUS_SNAPSHOT_MAX);

	EXPECT_EQ(cns_op_check(p, &op), 0);
	op.operand++;
	op.size += CONSENSUS_VALUE_MAX;
	EXPECT_EQ(cns_op_check(p, &op), -EMSGSIZE);
}

static void record_of_one_word_acts_as_a_word(struct kunit *test)
{
	struct cns_participant *p = open_wide(test, 2, 1);
	u64 expected[2] = { 9, 4 }, seen[2];

	EXPECT_EQ(RUN(p, WRITE, .index = 1, .operand = 4), 0);
	EXPECT_EQ(read_word(test, p, 1), 4);
	EXPECT_EQ(stamp_of(p, 0), 9);
	EXPECT_EQ(stamp_of(p, 1), 4);
	EXPECT_EQ(RUN_ON(p, seen, SNAPSHOT, .operand = 2), 0);
	KUNIT_EXPECT_MEMEQ(test, seen, expected, sizeof(seen));
}

/*
 * A racer writes each round to its record in the first half and then to that in
 * the second. At no instant is the second ahead, or more than a round behind.
 */
static void write_pairs_and_look(struct kunit *test, struct actor *actor)
{
	u64 round, record[4], seen[2 * RACERS][4];
	int i;

	for (round = 1; round <= ROUNDS; round++) {
		memset64(record, round, ARRAY_SIZE(record));
		for (i = actor->index; i < 2 * RACERS; i += RACERS) {
			EXPECT_EQ(RUN_ON(actor->p, record, WRITE, .index = i),
				  0);
			jostle();
		}
		EXPECT_EQ(RUN_ON(actor->p, seen, SNAPSHOT,
				 .operand = 2 * RACERS),
			  0);
		EXPECT_EQ(seen[actor->index][0], round);
		for (i = 0; i < RACERS; i++) {
			EXPECT_EQ(seen[i][0], seen[i][3]);
			KUNIT_EXPECT_LE(test, seen[i][0] - seen[i + RACERS][0],
					1);
		}
	}
}

static void racing_snapshots_show_one_instant(struct kunit *test)
{
	race(test,
	     open_bank(test, BANK(WIDE, .count = 2 * RACERS, .width = 256)),
	     write_pairs_and_look, NULL);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(snapshot_copies_a_range),
	KUNIT_CASE(sizes_and_ranges_must_be_exact),
	KUNIT_CASE(snapshot_has_a_limit),
	KUNIT_CASE(record_of_one_word_acts_as_a_word),
	KUNIT_CASE(racing_snapshots_show_one_instant),
	{}
};

SUITE(wide, cases);
