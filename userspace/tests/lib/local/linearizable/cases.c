// SPDX-License-Identifier: MIT
/* Each kind of bank is linearizable, and the checker can tell when one is not. */
#include "history.h"
#include "record.h"

#define BANK(name, ...) \
	((struct consensus_bank){ .kind = CONSENSUS_##name, __VA_ARGS__ })
#define CODES(...) ((const uint8_t[]){ __VA_ARGS__, 0 })

#define EVENT(from, to, name, ...)                       \
	{                                                \
		.called = (from), .returned = (to),      \
		.code = CONSENSUS_OP_##name, __VA_ARGS__ \
	}

#define KILLS 20
#define RECORD_WORDS (CONSENSUS_VALUE_MAX / 8)

/* @history passes, but not once its last event has given @value instead. */
static void assert_caught(struct consensus_bank bank, struct history history,
			  uint64_t value)
{
	while (history.events[history.length].code)
		history.length++;
	assert_true(is_linearizable(&history, &bank));
	history.events[history.length - 1].values[0] = value;
	assert_false(is_linearizable(&history, &bank));
}

#define HISTORY(...) ((struct history){ .events = { __VA_ARGS__ } })

TEST(the_checker_catches_a_stale_read)
{
	assert_caught(BANK(PLAIN),
		      HISTORY(EVENT(0, 1, WRITE, .operand = 5),
			      EVENT(2, 3, READ, .values = { 5 })),
		      0);
}

TEST(the_checker_catches_a_new_value_before_an_old_one)
{
	assert_caught(BANK(PLAIN),
		      HISTORY(EVENT(0, 9, WRITE, .operand = 5),
			      EVENT(1, 2, READ),
			      EVENT(3, 4, READ, .values = { 5 }),
			      EVENT(5, 6, READ, .values = { 5 })),
		      0);
}

TEST(the_checker_catches_a_lost_update)
{
	assert_caught(BANK(MAX),
		      HISTORY(EVENT(0, 2, WRITE_MAX, .operand = 7),
			      EVENT(1, 3, WRITE_MAX, .operand = 5),
			      EVENT(4, 5, READ, .values = { 7 })),
		      5);
	assert_caught(BANK(BITS),
		      HISTORY(EVENT(0, 2, OR, .operand = 1),
			      EVENT(1, 3, XOR, .operand = 2),
			      EVENT(4, 5, READ, .values = { 3 })),
		      2);
}

TEST(the_checker_catches_a_snapshot_of_two_instants)
{
	assert_caught(BANK(WIDE),
		      HISTORY(EVENT(1, 2, WRITE, .operand = 5),
			      EVENT(3, 4, WRITE, .cell = 1, .operand = 6),
			      EVENT(0, 5, SNAPSHOT, .values = { 5, 6 })),
		      0);
}

TEST(the_checker_catches_a_torn_record)
{
	static const uint64_t whole[] = { 5, 5, 5 }, torn[] = { 5, 5, 0 };

	assert_caught(
		BANK(WIDE),
		HISTORY(EVENT(0, 2, WRITE, .operand = 5),
			EVENT(1, 3, READ, .values = { common_word(whole, 3) })),
		common_word(torn, 3));
}

TEST(the_checker_catches_a_second_decision)
{
	assert_caught(
		BANK(ONCE),
		HISTORY(EVENT(0, 2, PROPOSE, .operand = 5,
			      .status = CONSENSUS_WON, .values = { 5 }),
			EVENT(1, 3, PROPOSE, .operand = 6, .values = { 5 })),
		6);
	assert_caught(BANK(RAMBLER),
		      HISTORY(EVENT(0, 1, RAMBLE),
			      EVENT(2, 4, RAMBLE, .values = { 1 }),
			      EVENT(3, 5, RAMBLE, .values = { 1 })),
		      0);
}

TEST(the_checker_catches_an_old_token_and_a_second_holder)
{
	struct history history =
		HISTORY(EVENT(0, 1, TAKE, .process = 1, .values = { 5 }),
			EVENT(2, 4, RELEASE, .process = 1),
			EVENT(3, 5, TAKE, .process = 2, .values = { 6 }));

	assert_caught(BANK(SEATS), history, 5);
	history.length = 3;
	history.events[1] = (struct event)EVENT(6, 7, RELEASE, .process = 1);
	assert_false(is_linearizable(&history, &BANK(SEATS)));
}

static const uint8_t *const words =
	CODES(CONSENSUS_OP_READ, CONSENSUS_OP_WRITE);
static const uint8_t *const records =
	CODES(CONSENSUS_OP_READ, CONSENSUS_OP_WRITE, CONSENSUS_OP_WRITE,
	      CONSENSUS_OP_SNAPSHOT);

TEST(plain_registers)
{
	assert_linearizable(BANK(PLAIN), words);
}

TEST(max_registers)
{
	assert_linearizable(BANK(MAX),
			    CODES(CONSENSUS_OP_READ, CONSENSUS_OP_WRITE_MAX));
}

TEST(bit_registers_as_wide_as_the_store_allows)
{
	const uint8_t *codes = CODES(CONSENSUS_OP_READ, CONSENSUS_OP_READ,
				     CONSENSUS_OP_AND, CONSENSUS_OP_OR,
				     CONSENSUS_OP_XOR);

	assert_linearizable(BANK(BITS), codes);
	if (!strcmp(test_store, "device"))
		assert_linearizable(BANK(BITS, .width = CONSENSUS_BITS_MAX),
				    codes);
}

TEST(anonymous_words_and_records)
{
	struct consensus_bank bank = BANK(ANONYMOUS, .group = 2, .seed = 1,
					  .flags = CONSENSUS_BANK_ROTATED);

	assert_linearizable(bank, words);
	bank.width = 128;
	assert_linearizable(bank, records);
}

TEST(wide_records)
{
	assert_linearizable(BANK(WIDE, .width = 2048), records);
}

TEST(once_registers)
{
	assert_linearizable(BANK(ONCE),
			    CODES(CONSENSUS_OP_READ, CONSENSUS_OP_PROPOSE));
}

TEST(ramblers)
{
	assert_linearizable(BANK(RAMBLER), CODES(CONSENSUS_OP_RAMBLE));
	assert_linearizable(BANK(RAMBLER,
				 .flags = CONSENSUS_BANK_DETERMINISTIC),
			    CODES(CONSENSUS_OP_RAMBLE));
}

TEST(seats)
{
	assert_linearizable(BANK(SEATS),
			    CODES(CONSENSUS_OP_TAKE, CONSENSUS_OP_RELEASE));
}

/* Returns the second record's number. The first is written before it. */
static uint64_t check_snapshot(struct consensus *handle)
{
	uint64_t pair[2][RECORD_WORDS], first, second;

	must_execute(handle, OP(SNAPSHOT, .operand = 2, DATA(pair)));
	first = common_word(pair[0], RECORD_WORDS);
	second = common_word(pair[1], RECORD_WORDS);
	assert_int_not_equal(second, TORN);
	assert_in_range(first, second, second + 1);
	return second;
}

static _Noreturn void write_for_ever(struct consensus *handle)
{
	uint64_t record[RECORD_WORDS];

	for (uint64_t number = check_snapshot(handle) + 1;; number++) {
		for (size_t i = 0; i < RECORD_WORDS; i++)
			record[i] = number;
		must_execute(handle, OP(WRITE, DATA(record)));
		must_execute(handle, OP(WRITE, .index = 1, DATA(record)));
	}
}

/* With one participant, each writer on shm inherits the last one's buffers. */
TEST(a_writer_killed_in_the_middle_tears_no_record)
{
	struct consensus *handle =
		OPEN(.processes = 1,
		     BANKS(BANK(WIDE, .count = 2, .width = RECORD_WORDS * 64)));

	for (int i = 0; i < KILLS; i++) {
		uint64_t before = check_snapshot(handle);
		pid_t pid = start_child();

		if (!pid)
			write_for_ever(handle);
		assert_eventually(check_snapshot(handle) > before);
		kill_child(pid);
		check_snapshot(handle);
	}
}

int main(void)
{
	static const struct CMUnitTest cases[] = {
		CASE(the_checker_catches_a_stale_read),
		CASE(the_checker_catches_a_new_value_before_an_old_one),
		CASE(the_checker_catches_a_lost_update),
		CASE(the_checker_catches_a_snapshot_of_two_instants),
		CASE(the_checker_catches_a_torn_record),
		CASE(the_checker_catches_a_second_decision),
		CASE(the_checker_catches_an_old_token_and_a_second_holder),
		CASE(plain_registers),
		CASE(max_registers),
		CASE(bit_registers_as_wide_as_the_store_allows),
		CASE(anonymous_words_and_records),
		CASE(wide_records),
		CASE(once_registers),
		CASE(ramblers),
		CASE(seats),
		CASE(a_writer_killed_in_the_middle_tears_no_record),
	};

	return RUN_SUITE(cases);
}
