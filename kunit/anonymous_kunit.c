// SPDX-License-Identifier: GPL-2.0-only
#include "fixture.h"

/* Two random permutations of this many are as good as never the same. */
#define GROUP 32
#define COUNT (2 * GROUP)

static struct cns_participant *open_groups(struct kunit *test, u16 flags,
					   u64 seed)
{
	return open_bank(test, BANK(ANONYMOUS, .count = COUNT, .group = GROUP,
				    .flags = flags, .seed = seed));
}

/* For each index of participant 1, the index that participant 0 has for it. */
static u8 *compare_views(struct kunit *test, u16 flags, u64 seed)
{
	struct cns_participant *first = open_groups(test, flags, seed);
	struct cns_participant *second = another(test, first);
	u8 *view = zeroed(test, COUNT);
	int i;

	EXPECT_EQ(cns_join(first), 0);
	EXPECT_EQ(cns_join(second), 1);
	for (i = 0; i < COUNT; i++)
		EXPECT_EQ(RUN(first, WRITE, .index = i, .operand = i), 0);
	for (i = 0; i < COUNT; i++)
		view[i] = read_word(test, second, i);
	return view;
}

static void views_permute_within_each_group(struct kunit *test)
{
	u8 *view = compare_views(test, 0, 0);
	int i, moved = 0;
	u64 seen = 0;

	for (i = 0; i < COUNT; i++) {
		EXPECT_EQ(view[i] / GROUP, i / GROUP);
		seen |= BIT_ULL(view[i]);
		moved += view[i] != i;
	}
	EXPECT_EQ(seen, U64_MAX);
	KUNIT_EXPECT_GT(test, moved, 0);
	KUNIT_EXPECT_MEMNEQ(test, view, compare_views(test, 0, 0), COUNT);
}

static void seeded_views_follow_from_the_seed(struct kunit *test)
{
	u16 seeded = CONSENSUS_BANK_SEEDED;
	u8 *view = compare_views(test, seeded, 1);

	KUNIT_EXPECT_MEMEQ(test, view, compare_views(test, seeded, 1), COUNT);
	KUNIT_EXPECT_MEMNEQ(test, view, compare_views(test, seeded, 2), COUNT);
}

static void rotated_views_move_by_the_seed(struct kunit *test)
{
	u8 *view = compare_views(test, CONSENSUS_BANK_ROTATED, BIT_ULL(63) + 3);
	int i;

	for (i = 0; i < COUNT; i++)
		EXPECT_EQ(view[i], i / GROUP * GROUP + (i + 3) % GROUP);
}

static void nothing_shows_without_a_number(struct kunit *test)
{
	struct cns_participant *p = open_groups(test, 0, 0);
	struct consensus_ioc_info *info = zeroed(test, sizeof(*info));
	struct consensus_condition changed = {};
	u64 words[1];

	EXPECT_EQ(RUN(p, READ), -ENOTCONN);
	EXPECT_EQ(RUN(p, WRITE), -ENOTCONN);
	EXPECT_EQ(cns_wait(p, &changed, CONSENSUS_NOW), -ENOTCONN);
	EXPECT_EQ(RUN_ON(p, words, SNAPSHOT, .operand = 1), -EOPNOTSUPP);
	cns_describe(p, info);
	EXPECT_EQ(info->offsets[0], 0);
}

static void snapshots_and_waits_use_the_view(struct kunit *test)
{
	struct cns_participant *first = open_bank(
		test, BANK(ANONYMOUS, .count = 3, .group = 3, .width = 128,
			   .flags = CONSENSUS_BANK_ROTATED, .seed = 1));
	struct cns_participant *second = another(test, first);
	u64 record[2] = { 1, 2 }, expected[6] = { [4] = 1, 2 }, seen[6];
	struct consensus_condition at_0 = {}, at_2 = { .index = 2 };

	EXPECT_EQ(cns_join(first), 0);
	EXPECT_EQ(cns_join(second), 1);
	EXPECT_EQ(RUN_ON(first, record, WRITE), 0);
	EXPECT_EQ(RUN_ON(second, seen, SNAPSHOT, .operand = 3), 0);
	KUNIT_EXPECT_MEMEQ(test, seen, expected, sizeof(seen));
	EXPECT_EQ(cns_wait(second, &at_0, CONSENSUS_NOW), -ETIMEDOUT);
	EXPECT_EQ(cns_wait(second, &at_2, CONSENSUS_NOW), 0);
}

static void write_everywhere(struct kunit *test, struct actor *actor)
{
	int i;

	KUNIT_EXPECT_GE(test, cns_join(actor->p), 0);
	for (i = 0; i < COUNT; i++) {
		EXPECT_EQ(RUN(actor->p, WRITE, .index = i, .operand = 1), 0);
		jostle();
		EXPECT_EQ(read_word(test, actor->p, i), 1);
	}
}

static void racers_join_and_reach_every_register(struct kunit *test)
{
	struct cns_participant *p = open_groups(test, 0, 0);
	int i;

	race(test, p, write_everywhere, NULL);
	for (i = 0; i < COUNT; i++)
		EXPECT_EQ(stamp_of(p, i), 1);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(views_permute_within_each_group),
	KUNIT_CASE(seeded_views_follow_from_the_seed),
	KUNIT_CASE(rotated_views_move_by_the_seed),
	KUNIT_CASE(nothing_shows_without_a_number),
	KUNIT_CASE(snapshots_and_waits_use_the_view),
	KUNIT_CASE(racers_join_and_reach_every_register),
	{}
};

SUITE(anonymous, cases);
