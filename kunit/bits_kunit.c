// SPDX-License-Identifier: GPL-2.0-only
#include "fixture.h"

#define ALL (CONSENSUS_BANK_AND | CONSENSUS_BANK_OR | CONSENSUS_BANK_XOR)
#define LONGEST (CONSENSUS_BITS_MAX / 64)

static struct cns_participant *open_bits(struct kunit *test, u32 width,
					 u32 ones)
{
	return open_bank(test, BANK(BITS, .count = 2, .width = width,
				    .flags = ALL | CONSENSUS_BANK_LOW_ONES,
				    .initial = ones));
}

static void word_operations_combine(struct kunit *test)
{
	struct cns_participant *p = open_bits(test, 8, 4);

	EXPECT_EQ(RUN(p, AND, .operand = 0x3c), 0);
	EXPECT_EQ(read_word(test, p, 0), 0x0c);
	EXPECT_EQ(RUN(p, OR, .operand = 0x84), 0);
	EXPECT_EQ(read_word(test, p, 0), 0x8c);
	EXPECT_EQ(RUN(p, XOR, .operand = 0x81), 0);
	EXPECT_EQ(read_word(test, p, 0), 0x0d);
	EXPECT_EQ(read_word(test, p, 1), 0x0f);
}

static void only_chosen_operations_are_allowed(struct kunit *test)
{
	struct cns_participant *p = open_bank(
		test, BANK(BITS, .flags = CONSENSUS_BANK_OR, .initial = 1));

	EXPECT_EQ(RUN(p, AND), -EOPNOTSUPP);
	EXPECT_EQ(RUN(p, XOR, .operand = 1), -EOPNOTSUPP);
	EXPECT_EQ(RUN(p, WRITE), -EOPNOTSUPP);
	EXPECT_EQ(RUN(p, OR, .operand = BIT_ULL(63)), 0);
	EXPECT_EQ(read_word(test, p, 0), BIT_ULL(63) | 1);
}

static void mask_must_fit_the_width(struct kunit *test)
{
	struct cns_participant *narrow = open_bits(test, 1, 0);
	struct cns_participant *wide = open_bits(test, 65, 0);
	u64 mask[2] = { 1, 2 }, short_mask[1] = { 1 };

	EXPECT_EQ(RUN(narrow, OR, .operand = 3), -ERANGE);
	EXPECT_EQ(read_word(test, narrow, 0), 0);
	EXPECT_EQ(RUN_ON(wide, mask, OR), -ERANGE);
	EXPECT_EQ(RUN_ON(wide, short_mask, OR), -EMSGSIZE);
	EXPECT_EQ(stamp_of(wide, 0), 0);
}

static void low_ones_can_fill_a_word(struct kunit *test)
{
	EXPECT_EQ(read_word(test, open_bits(test, 64, 64), 1), U64_MAX);
}

static void wide_operations_cover_every_word(struct kunit *test)
{
	struct cns_participant *p = open_bits(test, 130, 66);
	u64 and_mask[3] = { 0xff, 6, 3 }, or_mask[3] = { 0x101, 0, 2 };
	u64 xor_mask[3] = { 1, 1, 3 }, expected[3] = { 0x1fe, 3, 1 }, seen[3];

	EXPECT_EQ(RUN_ON(p, and_mask, AND, .index = 1), 0);
	EXPECT_EQ(RUN_ON(p, or_mask, OR, .index = 1), 0);
	EXPECT_EQ(RUN_ON(p, xor_mask, XOR, .index = 1), 0);
	EXPECT_EQ(RUN_ON(p, seen, READ, .index = 1), 0);
	KUNIT_EXPECT_MEMEQ(test, seen, expected, sizeof(seen));
	EXPECT_EQ(stamp_of(p, 0), 0);
	EXPECT_EQ(stamp_of(p, 1), 3);
}

static void flip_own_bit(struct kunit *test, struct actor *actor)
{
	u64 bit = BIT(actor->index);
	int round;

	for (round = 1; round <= ROUNDS; round++) {
		EXPECT_EQ(RUN(actor->p, XOR, .operand = bit), 0);
		jostle();
		EXPECT_EQ(read_word(test, actor->p, 0) & bit, round % 2 * bit);
	}
}

static void racers_lose_no_flip(struct kunit *test)
{
	race(test, open_bits(test, 64, 0), flip_own_bit, NULL);
}

/* Every mask is the same in each word, so the register must be too. */
static void flip_a_column(struct kunit *test, struct actor *actor)
{
	u64 bit = BIT(actor->index), words[LONGEST];
	int round;

	for (round = 1; round <= ROUNDS; round++) {
		memset64(words, bit, LONGEST);
		EXPECT_EQ(RUN_ON(actor->p, words, XOR), 0);
		jostle();
		EXPECT_EQ(RUN_ON(actor->p, words, READ), 0);
		EXPECT_EQ(words[0] & bit, round % 2 * bit);
		EXPECT_EQ(memcmp(words, words + 1, sizeof(words) - 8), 0);
	}
}

static void racers_never_see_a_wide_register_torn(struct kunit *test)
{
	race(test, open_bits(test, CONSENSUS_BITS_MAX, 0), flip_a_column, NULL);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(word_operations_combine),
	KUNIT_CASE(only_chosen_operations_are_allowed),
	KUNIT_CASE(mask_must_fit_the_width),
	KUNIT_CASE(low_ones_can_fill_a_word),
	KUNIT_CASE(wide_operations_cover_every_word),
	KUNIT_CASE(racers_lose_no_flip),
	KUNIT_CASE(racers_never_see_a_wide_register_torn),
	{}
};

SUITE(bits, cases);
