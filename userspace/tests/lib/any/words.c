// SPDX-License-Identifier: MIT
/* Plain, max and bit registers, singly and in batches, on any store. */
#include <pthread.h>

#include "userspace/tests/support/support.h"

#define THREADS 4
#define FLIPS 15

enum {
	PLAIN,
	MAX,
	BITS,
	BYTE,
	ONCE,
	NR_BANKS
};

static struct consensus *open_words(uint32_t flags)
{
	return OPEN(.flags = flags,
		    BANKS({ .kind = CONSENSUS_PLAIN, .count = 2, .initial = 3 },
			  { .kind = CONSENSUS_MAX, .initial = 10 },
			  { .kind = CONSENSUS_BITS },
			  { .kind = CONSENSUS_BITS,
			    .flags = CONSENSUS_BANK_OR | CONSENSUS_BANK_LOW_ONES,
			    .width = 8,
			    .initial = 2 },
			  { .kind = CONSENSUS_ONCE }));
}

static void assert_untouched(struct consensus *handle)
{
	assert_int_equal(must_read(handle, PLAIN, 0), 3);
	assert_int_equal(must_read(handle, PLAIN, 1), 3);
	assert_int_equal(must_read(handle, MAX, 0), 10);
	assert_int_equal(must_read(handle, BITS, 0), 0);
	assert_int_equal(must_read(handle, BYTE, 0), 0x03);
	assert_fails(try_execute(handle, OP(READ, .bank = ONCE)), ENODATA,
		     "empty");
}

TEST(banks_start_as_asked_with_defaults_filled_in)
{
	struct consensus *handle = open_words(0);
	struct consensus_info info = must_describe(handle);

	assert_untouched(handle);
	assert_string_equal(info.type, "registers");
	assert_int_equal(info.nr_banks, NR_BANKS);
	assert_int_equal(info.registers, NR_BANKS + 1);
	assert_int_equal(info.banks[BITS].width, 64);
	assert_int_equal(info.banks[BITS].flags, CONSENSUS_BANK_AND |
							 CONSENSUS_BANK_OR |
							 CONSENSUS_BANK_XOR);
}

TEST(a_plain_register_holds_the_last_write)
{
	struct consensus *writer = open_words(0), *reader = OPEN();

	assert_ok(consensus_write(writer, PLAIN, 1, UINT64_MAX));
	assert_int_equal(must_read(reader, PLAIN, 1), UINT64_MAX);
	assert_ok(consensus_write(writer, PLAIN, 1, 0));
	assert_int_equal(must_read(reader, PLAIN, 1), 0);
	assert_int_equal(must_read(reader, PLAIN, 0), 3);
}

TEST(a_max_register_only_rises_and_is_unsigned)
{
	static const uint64_t steps[][2] = {
		{ 0, 10 },
		{ 256, 256 },
		{ 255, 256 },
		{ 1ULL << 63, 1ULL << 63 },
		{ INT64_MAX, 1ULL << 63 },
		{ UINT64_MAX, UINT64_MAX },
	};
	struct consensus *handle = open_words(0);

	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		assert_ok(consensus_write_max(handle, MAX, 0, steps[i][0]));
		assert_int_equal(must_read(handle, MAX, 0), steps[i][1]);
	}
}

TEST(bits_are_set_cleared_and_flipped)
{
	struct consensus *handle = open_words(0);

	assert_ok(consensus_or(handle, BITS, 0, 0xf00000000000000f));
	assert_ok(consensus_or(handle, BITS, 0, 1));
	assert_ok(consensus_and(handle, BITS, 0, 0xc0000000000000f3));
	assert_int_equal(must_read(handle, BITS, 0), 0xc000000000000003);
	assert_ok(consensus_xor(handle, BITS, 0, UINT64_MAX));
	assert_int_equal(must_read(handle, BITS, 0), 0x3ffffffffffffffc);
}

TEST(a_bit_operation_returns_no_old_value)
{
	struct consensus_op op = OP(OR, .bank = BYTE, .operand = 4, .value = 9);

	assert_int_equal(must_execute(open_words(0), op).value, 0);
}

TEST(a_mask_beyond_the_width_is_refused)
{
	struct consensus *handle = open_words(0);

	assert_fails(consensus_or(handle, BYTE, 0, 0x180), ERANGE, "8 bits");
	assert_untouched(handle);
	assert_ok(consensus_or(handle, BYTE, 0, 0x80));
	assert_int_equal(must_read(handle, BYTE, 0), 0x83);
}

TEST(a_once_register_tells_the_winner)
{
	struct consensus *handle = open_words(0);
	struct consensus_op offer = OP(PROPOSE, .bank = ONCE, .operand = 5);
	struct consensus_op first = must_execute(handle, offer);
	struct consensus_op second = must_execute(handle, offer);

	assert_int_equal(first.status, CONSENSUS_WON);
	assert_int_equal(second.status, 0);
	assert_int_equal(first.value, 5);
	assert_int_equal(second.value, 5);
}

TEST(a_once_register_tells_the_length_of_its_string)
{
	struct consensus *handle = open_words(0);
	char value[] = "blue", small[2], copy[8];
	struct consensus_op op = OP(PROPOSE, .bank = ONCE,
				    .flags = CONSENSUS_OP_BYTES, DATA(value));

	assert_int_equal(must_execute(handle, op).status,
			 CONSENSUS_WON | CONSENSUS_IS_BYTES);
	op = must_execute(handle, OP(READ, .bank = ONCE));
	assert_int_equal(op.status, CONSENSUS_IS_BYTES);
	assert_int_equal(op.length, sizeof(value));
	assert_fails(try_execute(handle, OP(READ, .bank = ONCE, DATA(small))),
		     EMSGSIZE, "5 bytes");
	must_execute(handle, OP(READ, .bank = ONCE, DATA(copy)));
	assert_string_equal(copy, "blue");
}

TEST(each_bank_refuses_the_operations_of_others)
{
	static const unsigned int allowed[NR_BANKS] = {
		[PLAIN] = 1 << CONSENSUS_OP_WRITE,
		[MAX] = 1 << CONSENSUS_OP_WRITE_MAX,
		[BITS] = 1 << CONSENSUS_OP_AND | 1 << CONSENSUS_OP_OR |
			 1 << CONSENSUS_OP_XOR,
		[BYTE] = 1 << CONSENSUS_OP_OR,
		[ONCE] = 1 << CONSENSUS_OP_PROPOSE,
	};
	struct consensus *handle = open_words(0);
	struct consensus_op op = { .operand = 20 };

	for (op.bank = 0; op.bank < NR_BANKS; op.bank++)
		for (op.code = CONSENSUS_OP_WRITE;
		     op.code <= CONSENSUS_OP_RELEASE; op.code++)
			if (!(allowed[op.bank] & 1 << op.code))
				assert_fails(try_execute(handle, op),
					     EOPNOTSUPP, "does not allow");
	assert_untouched(handle);
}

TEST(the_inline_calls_refuse_them_too)
{
	struct consensus *handle = open_words(0);

	assert_fails(consensus_write(handle, MAX, 0, 0), EOPNOTSUPP, "max");
	assert_fails(consensus_write(handle, ONCE, 0, 7), EOPNOTSUPP, "once");
	assert_fails(consensus_write_max(handle, PLAIN, 0, 9), EOPNOTSUPP,
		     "write-max");
	assert_fails(consensus_and(handle, BYTE, 0, 0), EOPNOTSUPP, "and");
	assert_fails(consensus_xor(handle, BYTE, 0, 1), EOPNOTSUPP, "xor");
	assert_fails(consensus_or(handle, MAX, 0, 1), EOPNOTSUPP, "or");
	assert_untouched(handle);
}

TEST(a_missing_bank_or_register_is_refused)
{
	static const uint32_t places[][2] = {
		{ PLAIN, 2 }, { PLAIN, UINT32_MAX },	  { NR_BANKS, 0 },
		{ 256, 0 },   { CONSENSUS_BANKS_MAX, 0 }, { UINT32_MAX, 0 },
	};
	struct consensus *handle = open_words(0);
	uint64_t value;

	for (size_t i = 0; i < ARRAY_SIZE(places); i++) {
		uint32_t bank = places[i][0], index = places[i][1];

		assert_fails(consensus_read(handle, bank, index, &value),
			     ERANGE, "has no");
		assert_fails(consensus_write(handle, bank, index, 1), ERANGE,
			     "has no");
	}
	assert_untouched(handle);
}

TEST(a_bad_field_is_refused)
{
	struct consensus *handle = open_words(0);
	char text[CONSENSUS_VALUE_MAX + 1] = "";
	const struct consensus_op invalid[] = {
		{ .code = 0 },
		{ .code = CONSENSUS_OP_RELEASE + 1 },
		OP(WRITE, .flags = CONSENSUS_OP_BYTES),
		OP(WRITE, .reserved = 1),
		OP(WRITE, .size = 8),
		OP(WRITE, .data = (uintptr_t)text),
		OP(READ, .operand = 1),
	};
	struct consensus_op offer = OP(PROPOSE, .bank = ONCE,
				       .flags = CONSENSUS_OP_BYTES, DATA(text));

	for (size_t i = 0; i < ARRAY_SIZE(invalid); i++)
		assert_fails(try_execute(handle, invalid[i]), EINVAL, "");
	assert_fails(try_execute(handle, offer), EMSGSIZE, "4096");
	assert_untouched(handle);
}

TEST(a_reader_changes_nothing)
{
	struct consensus *reader = open_words(CONSENSUS_READ_ONLY);

	assert_fails(consensus_write(reader, PLAIN, 0, 1), EBADF, "read-only");
	assert_fails(consensus_write_max(reader, MAX, 0, 99), EBADF,
		     "read-only");
	assert_fails(consensus_and(reader, BITS, 0, 1), EBADF, "read-only");
	assert_fails(consensus_or(reader, BITS, 0, 1), EBADF, "read-only");
	assert_fails(consensus_xor(reader, BITS, 0, 1), EBADF, "read-only");
	assert_fails(try_execute(reader, OP(PROPOSE, .bank = ONCE)), EBADF,
		     "read-only");
	assert_fails(consensus_join(reader), EBADF, "read-only");
	assert_untouched(reader);
}

TEST(a_batch_runs_in_order)
{
	struct consensus_op ops[] = {
		OP(READ, .status = -1),
		OP(WRITE, .operand = 4),
		OP(READ),
		OP(PROPOSE, .bank = ONCE, .operand = 6),
		OP(PROPOSE, .bank = ONCE, .operand = 7),
	};

	assert_ok(consensus_execute(open_words(0), ops, ARRAY_SIZE(ops)));
	assert_int_equal(ops[0].status, 0);
	assert_int_equal(ops[0].value, 3);
	assert_int_equal(ops[2].value, 4);
	assert_int_equal(ops[3].status, CONSENSUS_WON);
	assert_int_equal(ops[4].status, 0);
	assert_int_equal(ops[4].value, 6);
}

static void assert_ends_batch(struct consensus_op culprit, int code)
{
	struct consensus *handle = open_words(0);
	struct consensus_op ops[] = { OP(WRITE, .operand = 4, .status = -1),
				      culprit, OP(WRITE, .operand = 5),
				      OP(READ, .bank = NR_BANKS) };

	assert_fails(consensus_execute(handle, ops, ARRAY_SIZE(ops)), code,
		     test_name);
	assert_int_equal(ops[0].status, 0);
	assert_int_equal(ops[1].status, -code);
	assert_int_equal(ops[2].status, -ECANCELED);
	assert_int_equal(ops[3].status, -ECANCELED);
	assert_int_equal(must_read(handle, PLAIN, 0), 4);
}

TEST(a_batch_ends_at_an_operation_that_is_refused)
{
	assert_ends_batch(OP(WRITE, .bank = MAX), EOPNOTSUPP);
}

TEST(a_batch_ends_at_an_operation_that_fails_in_the_store)
{
	assert_ends_batch(OP(READ, .bank = ONCE), ENODATA);
}

TEST(a_batch_has_1_to_1024_operations)
{
	static struct consensus_op ops[CONSENSUS_BATCH_MAX + 1];
	struct consensus *handle = open_words(0);

	for (size_t i = 0; i < ARRAY_SIZE(ops); i++)
		ops[i] = OP(WRITE_MAX, .bank = MAX, .operand = i + 1);
	assert_fails(consensus_execute(handle, ops, 0), EINVAL, "1024");
	assert_fails(consensus_execute(handle, ops, ARRAY_SIZE(ops)), EINVAL,
		     "1024");
	assert_untouched(handle);
	assert_ok(consensus_execute(handle, ops, CONSENSUS_BATCH_MAX));
	assert_int_equal(must_read(handle, MAX, 0), CONSENSUS_BATCH_MAX);
}

struct flipper {
	pthread_t thread;
	struct consensus *handle;
	uint64_t bit;
};

static void *flip(void *arg)
{
	const struct flipper *flipper = arg;

	for (uint64_t i = 1; i <= FLIPS; i++) {
		assert_ok(
			consensus_xor(flipper->handle, BITS, 0, flipper->bit));
		assert_int_equal(must_read(flipper->handle, BITS, 0) &
					 flipper->bit,
				 i % 2 * flipper->bit);
	}
	return NULL;
}

TEST(threads_that_share_a_handle_lose_no_update)
{
	struct consensus *handle = open_words(0);
	struct flipper flippers[THREADS];

	for (int i = 0; i < THREADS; i++) {
		flippers[i] =
			(struct flipper){ .handle = handle, .bit = 1 << i };
		assert_ok(pthread_create(&flippers[i].thread, NULL, flip,
					 &flippers[i]));
	}
	for (int i = 0; i < THREADS; i++)
		pthread_join(flippers[i].thread, NULL);
	assert_int_equal(must_read(handle, BITS, 0), (1 << THREADS) - 1);
}

int main(void)
{
	static const struct CMUnitTest cases[] = {
		CASE(banks_start_as_asked_with_defaults_filled_in),
		CASE(a_plain_register_holds_the_last_write),
		CASE(a_max_register_only_rises_and_is_unsigned),
		CASE(bits_are_set_cleared_and_flipped),
		CASE(a_bit_operation_returns_no_old_value),
		CASE(a_mask_beyond_the_width_is_refused),
		CASE(a_once_register_tells_the_winner),
		CASE(a_once_register_tells_the_length_of_its_string),
		CASE(each_bank_refuses_the_operations_of_others),
		CASE(the_inline_calls_refuse_them_too),
		CASE(a_missing_bank_or_register_is_refused),
		CASE(a_bad_field_is_refused),
		CASE(a_reader_changes_nothing),
		CASE(a_batch_runs_in_order),
		CASE(a_batch_ends_at_an_operation_that_is_refused),
		CASE(a_batch_ends_at_an_operation_that_fails_in_the_store),
		CASE(a_batch_has_1_to_1024_operations),
		CASE(threads_that_share_a_handle_lose_no_update),
	};

	return RUN_SUITE(cases);
}
