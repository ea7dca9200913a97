// SPDX-License-Identifier: GPL-2.0-only
#include "fixture.h"

#define BYTES .flags = CONSENSUS_OP_BYTES
#define STRING_WON (CONSENSUS_WON | CONSENSUS_IS_BYTES)

/* The last two are those that need the escape word. */
static const u64 words[] = { 0, U64_MAX, CONSENSUS_ONCE_SALT,
			     CONSENSUS_ONCE_SALT ^ 1 };

static void first_word_wins_whatever_it_is(struct kunit *test)
{
	struct cns_participant *p =
		open_bank(test, BANK(ONCE, .count = ARRAY_SIZE(words)));
	u32 i, later;

	for (i = 0; i < ARRAY_SIZE(words); i++) {
		EXPECT_EQ(RUN(p, READ, .index = i), -ENODATA);
		EXPECT_EQ(stamp_of(p, i), 0);
		EXPECT_EQ(RUN(p, PROPOSE, .index = i, .operand = words[i]),
			  CONSENSUS_WON);
		for (later = 0; later < ARRAY_SIZE(words); later++) {
			struct consensus_op op = OP(PROPOSE, .index = i,
						    .operand = words[later]);

			EXPECT_EQ(run_op(p, &op, NULL), 0);
			EXPECT_EQ(op.value, words[i]);
		}
		EXPECT_EQ(RUN(p, PROPOSE, .index = i, BYTES), 0);
		EXPECT_EQ(read_word(test, p, i), words[i]);
		EXPECT_EQ(stamp_of(p, i), 1);
	}
}

static void first_string_wins(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(ONCE));
	char blue[] = "blue", green[] = "green", seen[8] = {};

	EXPECT_EQ(RUN_ON(p, blue, PROPOSE, BYTES), STRING_WON);
	EXPECT_EQ(RUN_ON(p, green, PROPOSE, BYTES), CONSENSUS_IS_BYTES);
	EXPECT_EQ(RUN(p, PROPOSE, .operand = 5), CONSENSUS_IS_BYTES);
	EXPECT_EQ(RUN_ON(p, seen, READ), CONSENSUS_IS_BYTES);
	KUNIT_EXPECT_STREQ(test, &seen[0], "blue");
}

static void strings_run_from_empty_to_the_limit(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(ONCE, .count = 2));
	struct consensus_op op =
		OP(PROPOSE, BYTES, .size = CONSENSUS_VALUE_MAX + 1);
	void *bytes = zeroed(test, op.size);

	EXPECT_EQ(run_op(p, &op, bytes), -EMSGSIZE);
	op.size--;
	EXPECT_EQ(run_op(p, &op, bytes), STRING_WON);
	EXPECT_EQ(op.length, CONSENSUS_VALUE_MAX);
	EXPECT_EQ(RUN(p, PROPOSE, .index = 1, BYTES), STRING_WON);
}

static void short_read_gives_the_length(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(ONCE));
	struct consensus_op ask = OP(READ), cramped = OP(READ, .size = 4);
	char blue[] = "blue", seen[4];

	EXPECT_EQ(RUN_ON(p, blue, PROPOSE, BYTES), STRING_WON);
	EXPECT_EQ(run_op(p, &ask, NULL), CONSENSUS_IS_BYTES);
	EXPECT_EQ(ask.length, 5);
	EXPECT_EQ(run_op(p, &cramped, seen), -EMSGSIZE);
	EXPECT_EQ(cramped.length, 5);
}

static void dead_proposer_is_helped_to_finish(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(ONCE));
	struct consensus_op op = OP(PROPOSE, BYTES);

	/* It won the escape word, and died before offering the verdict. */
	atomic64_set(&p->object->banks[0].words[1], CONSENSUS_ESCAPE_WORD);
	EXPECT_EQ(RUN(p, READ), -ENODATA);
	EXPECT_EQ(run_op(p, &op, NULL), 0);
	EXPECT_EQ(op.value, CONSENSUS_ONCE_SALT);
}

static void dead_proposer_of_a_string_is_helped_too(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(ONCE));
	char blue[] = "blue", green[] = "green", seen[8] = {};

	/* It stored its string, and died before touching either word. */
	EXPECT_EQ(RUN_ON(p, blue, PROPOSE, BYTES), STRING_WON);
	memset(p->object->banks[0].words, 0, 2 * sizeof(u64));
	EXPECT_EQ(RUN_ON(p, green, PROPOSE, BYTES), CONSENSUS_IS_BYTES);
	EXPECT_EQ(RUN_ON(p, seen, READ), CONSENSUS_IS_BYTES);
	KUNIT_EXPECT_STREQ(test, &seen[0], "blue");
}

static void scribbled_words_are_unclean(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(ONCE));
	atomic64_t *mapped = p->object->banks[0].words;

	atomic64_set(&mapped[0], CONSENSUS_ONCE_ESCAPED);
	EXPECT_EQ(RUN(p, READ), -EUCLEAN);
	atomic64_set(&mapped[1], -1);
	EXPECT_EQ(RUN(p, READ), -EUCLEAN);
	EXPECT_EQ(RUN(p, PROPOSE), -EUCLEAN);
}

struct outcomes {
	u64 decided[RACERS][ROUNDS];
	atomic_t winners[ROUNDS];
};

/* Two racers offer strings, one an escaped word, and one a plain word. */
static void propose_each(struct kunit *test, struct actor *actor)
{
	u64 mine = CONSENSUS_ONCE_SALT ^ (actor->index + 1);
	struct outcomes *outcomes = actor->context;
	u32 i;

	for (i = 0; i < ROUNDS; i++) {
		u64 *decided = &outcomes->decided[actor->index][i];
		struct consensus_op op = OP(PROPOSE, .operand = mine);
		int status;

		if (actor->index >= 2)
			op = OP(PROPOSE, BYTES, .size = sizeof(mine));
		op.index = i;
		status = run_op(actor->p, &op, &mine);
		KUNIT_EXPECT_GE(test, status, 0);
		*decided = op.value;
		if (status & CONSENSUS_IS_BYTES)
			run_op(actor->p, &OP(READ, .index = i, .size = 8),
			       decided);
		EXPECT_EQ(!!(status & CONSENSUS_WON), *decided == mine);
		atomic_add(status & CONSENSUS_WON, &outcomes->winners[i]);
		jostle();
	}
}

static void racers_agree_and_one_wins(struct kunit *test)
{
	struct outcomes *outcomes = zeroed(test, sizeof(*outcomes));
	int i;

	race(test, open_bank(test, BANK(ONCE, .count = ROUNDS)), propose_each,
	     outcomes);
	for (i = 1; i < RACERS; i++)
		EXPECT_EQ(memcmp(outcomes->decided[0], outcomes->decided[i],
				 sizeof(outcomes->decided[0])),
			  0);
	for (i = 0; i < ROUNDS; i++)
		EXPECT_EQ(atomic_read(&outcomes->winners[i]), 1);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(first_word_wins_whatever_it_is),
	KUNIT_CASE(first_string_wins),
	KUNIT_CASE(strings_run_from_empty_to_the_limit),
	KUNIT_CASE(short_read_gives_the_length),
	KUNIT_CASE(dead_proposer_is_helped_to_finish),
	KUNIT_CASE(dead_proposer_of_a_string_is_helped_too),
	KUNIT_CASE(scribbled_words_are_unclean),
	KUNIT_CASE(racers_agree_and_one_wins),
	{}
};

SUITE(once, cases);
