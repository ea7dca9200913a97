// SPDX-License-Identifier: GPL-2.0-only
/* Plain registers, and the checks that all operations share. */
#include <linux/mm.h>

#include "fixture.h"

static void registers_start_alike_and_change_alone(struct kunit *test)
{
	struct cns_participant *p =
		open_bank(test, BANK(PLAIN, .count = 5000, .initial = 7));

	EXPECT_EQ(RUN(p, WRITE, .index = 1, .operand = U64_MAX), 0);
	EXPECT_EQ(read_word(test, p, 0), 7);
	EXPECT_EQ(read_word(test, p, 1), U64_MAX);
	EXPECT_EQ(read_word(test, p, 4999), 7);
	EXPECT_EQ(stamp_of(p, 1), U64_MAX);
}

static void mapping_and_operations_share_the_word(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(PLAIN, .count = 2));
	struct consensus_ioc_info *info = zeroed(test, sizeof(*info));
	u64 *words;

	cns_describe(p, info);
	words = page_address(cns_object_page(p->object, 0)) + info->offsets[0];
	words[0] = 5;
	EXPECT_EQ(RUN(p, WRITE, .index = 1, .operand = 6), 0);
	EXPECT_EQ(read_word(test, p, 0), 5);
	EXPECT_EQ(words[1], 6);
}

static void one_bad_field_is_refused(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(PLAIN, .initial = 7));

	EXPECT_EQ(RUN(p, WRITE, .bank = 1), -ERANGE);
	EXPECT_EQ(RUN(p, WRITE, .index = 1), -ERANGE);
	EXPECT_EQ(RUN(p, WRITE, .index = CONSENSUS_ANY_SEAT), -ERANGE);
	EXPECT_EQ(RUN(p, WRITE, .flags = CONSENSUS_OP_BYTES), -EINVAL);
	EXPECT_EQ(RUN(p, WRITE, .reserved = 1), -EINVAL);
	EXPECT_EQ(RUN(p, WRITE, .data = 8), -EINVAL);
	EXPECT_EQ(RUN(p, WRITE, .size = 8), -EINVAL);
	EXPECT_EQ(RUN(p, READ, .operand = 1), -EINVAL);
	EXPECT_EQ(RUN(p, XOR, .operand = 1), -EOPNOTSUPP);
	EXPECT_EQ(RUN(p, WRITE, .code = 0), -EINVAL);
	EXPECT_EQ(RUN(p, WRITE, .code = CONSENSUS_OP_RELEASE + 1), -EINVAL);
	EXPECT_EQ(read_word(test, p, 0), 7);
}

static void read_only_access_cannot_be_widened(struct kunit *test)
{
	struct cns_participant *p = open_bank(test, BANK(PLAIN, .initial = 7));
	struct cns_participant *reader = keep(test, cns_reopen(p, true));

	EXPECT_EQ(RUN(reader, WRITE), -EBADF);
	EXPECT_EQ(cns_join(reader), -EBADF);
	EXPECT_EQ(RUN(another(test, reader), WRITE), -EBADF);
	EXPECT_EQ(read_word(test, reader, 0), 7);
}

static struct cns_participant *open_single_writer(struct kunit *test)
{
	return open_bank(test, BANK(PLAIN, .count = 2 * RACERS,
				    .flags = CONSENSUS_BANK_SINGLE_WRITER));
}

static void single_writer_writes_only_its_own(struct kunit *test)
{
	struct cns_participant *p = open_single_writer(test);

	EXPECT_EQ(RUN(p, WRITE, .operand = 1), -ENOTCONN);
	EXPECT_EQ(cns_join(p), 0);
	EXPECT_EQ(cns_join(p), 0);
	EXPECT_EQ(RUN(p, WRITE, .index = RACERS, .operand = 1), 0);
	EXPECT_EQ(RUN(p, WRITE, .index = 1, .operand = 1), -EPERM);
	EXPECT_EQ(read_word(test, p, 1), 0);
}

static void borrow_number(struct kunit *test, struct actor *actor)
{
	struct cns_participant *borrowed = actor->context;

	EXPECT_EQ(cns_join(borrowed), -EPERM);
	EXPECT_EQ(RUN(borrowed, WRITE, .operand = 1), -EPERM);
	EXPECT_EQ(read_word(test, borrowed, 0), 0);
}

static void number_is_useless_to_another_process(struct kunit *test)
{
	struct cns_participant *p = open_single_writer(test);

	EXPECT_EQ(cns_join(p), 0);
	actor_await(actor_start(test, p, borrow_number, p));
}

static void join_and_write(struct kunit *test, struct actor *actor)
{
	EXPECT_EQ(RUN(actor->p, WRITE, .index = cns_join(actor->p),
		      .operand = 1),
		  0);
}

static void racing_joiners_get_distinct_numbers(struct kunit *test)
{
	struct cns_participant *p = open_single_writer(test);
	int i;

	race(test, p, join_and_write, NULL);
	for (i = 0; i < RACERS; i++)
		EXPECT_EQ(read_word(test, p, i), 1);
	EXPECT_EQ(cns_join(p), -EUSERS);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(registers_start_alike_and_change_alone),
	KUNIT_CASE(mapping_and_operations_share_the_word),
	KUNIT_CASE(one_bad_field_is_refused),
	KUNIT_CASE(read_only_access_cannot_be_widened),
	KUNIT_CASE(single_writer_writes_only_its_own),
	KUNIT_CASE(number_is_useless_to_another_process),
	KUNIT_CASE(racing_joiners_get_distinct_numbers),
	{}
};

SUITE(plain, cases);
