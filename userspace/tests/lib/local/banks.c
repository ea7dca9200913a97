// SPDX-License-Identifier: MIT
/* The banks that only the local stores have, and the limits of all. */
#include "userspace/tests/support/support.h"

#define GROUP 16
#define RECORD_WORDS (CONSENSUS_VALUE_MAX / 8)

TEST(a_bad_bank_creates_nothing)
{
	static const struct {
		struct consensus_bank bank;
		int code;
		const char *words;
	} bad[] = {
		{ { .kind = 0 }, EINVAL, "kind" },
		{ { .kind = CONSENSUS_SEATS + 1 }, EINVAL, "kind" },
		{ { .kind = CONSENSUS_MAX, .flags = CONSENSUS_BANK_OR },
		  EINVAL,
		  "flags" },
		{ { .kind = CONSENSUS_MAX, .width = 32 }, ERANGE, "wide" },
		{ { .kind = CONSENSUS_MAX, .group = 1 }, EINVAL, "group" },
		{ { .kind = CONSENSUS_MAX, .seed = 1 }, EINVAL, "seed" },
		{ { .kind = CONSENSUS_MAX, .count = UINT32_MAX },
		  ERANGE,
		  "MiB" },
		{ { .kind = CONSENSUS_BITS, .width = 4097 }, ERANGE, "4096" },
		{ { .kind = CONSENSUS_BITS, .width = 2, .initial = 4 },
		  ERANGE,
		  "initial" },
		{ { .kind = CONSENSUS_WIDE, .width = 100 }, EINVAL, "multiple" },
		{ { .kind = CONSENSUS_WIDE, .width = 32832 }, ERANGE, "32768" },
		{ { .kind = CONSENSUS_ONCE, .initial = 1 }, ERANGE, "initial" },
		{ { .kind = CONSENSUS_RAMBLER, .initial = 5 },
		  ERANGE,
		  "initial" },
		{ { .kind = CONSENSUS_SEATS, .count = 4097 }, ERANGE, "4096" },
		{ { .kind = CONSENSUS_ANONYMOUS, .count = 4, .group = 3 },
		  EINVAL,
		  "divides" },
		{ { .kind = CONSENSUS_ANONYMOUS,
		    .flags = CONSENSUS_BANK_SEEDED | CONSENSUS_BANK_ROTATED },
		  EINVAL,
		  "both" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_fails(try_open(test_name, OPTIONS(BANKS(bad[i].bank))),
			     bad[i].code, bad[i].words);
	assert_fails(try_open(test_name,
			      OPTIONS(BANKS({ .kind = CONSENSUS_MAX },
					    { .kind = CONSENSUS_SEATS }))),
		     EINVAL, "bank 0");
	assert_false(name_is_listed(NULL, test_name));
}

TEST(twelve_banks_do_not_overlap)
{
	struct consensus_bank banks[CONSENSUS_BANKS_MAX + 1];
	struct consensus *handle;

	for (uint32_t i = 0; i < ARRAY_SIZE(banks); i++)
		banks[i] = (struct consensus_bank){
			.kind = i % 2 ? CONSENSUS_PLAIN : CONSENSUS_WIDE,
			.count = 9
		};
	assert_fails(try_open(test_name,
			      OPTIONS(.banks = banks,
				      .nr_banks = ARRAY_SIZE(banks))),
		     EINVAL, "12");
	handle = OPEN(.banks = banks, .nr_banks = CONSENSUS_BANKS_MAX);
	for (uint32_t i = 0; i < CONSENSUS_BANKS_MAX * 9; i++)
		assert_ok(consensus_write(handle, i / 9, i % 9, i));
	for (uint32_t i = 0; i < CONSENSUS_BANKS_MAX * 9; i++)
		assert_int_equal(must_read(handle, i / 9, i % 9), i);
}

TEST(the_last_of_4096_seats_works)
{
	const uint32_t last = CONSENSUS_SEATS_MAX - 1;
	struct consensus *slots = OPEN(BANKS(
		{ .kind = CONSENSUS_SEATS, .count = last + 1, .width = 64 }));
	char note[8] = "the end";

	assert_int_equal(
		must_execute(slots, OP(TAKE, .index = last, DATA(note))).seat,
		last);
	assert_memory_equal(must_inspect(slots, last).value, note, 8);
	assert_int_equal(must_inspect(slots, last - 1).state, 0);
}

static struct consensus *open_single_writer(void)
{
	return OPEN(.processes = 2,
		    BANKS({ .kind = CONSENSUS_PLAIN,
			    .flags = CONSENSUS_BANK_SINGLE_WRITER,
			    .count = 4 }));
}

TEST(numbers_are_stable_and_never_reused)
{
	struct consensus *first = open_single_writer();

	assert_int_equal(consensus_join(first), 0);
	assert_int_equal(consensus_join(first), 0);
	close_early(first);
	assert_int_equal(consensus_join(OPEN()), 1);
	assert_fails(consensus_join(OPEN()), EUSERS, "2 processes");
	assert_int_equal(must_describe(OPEN()).joined, 2);
}

TEST(a_single_writer_register_has_one_writer_and_any_readers)
{
	struct consensus *first = open_single_writer(), *second = OPEN();
	struct consensus *third = OPEN();

	assert_ok(consensus_write(first, 0, 2, 20));
	assert_ok(consensus_write(second, 0, 1, 10));
	assert_fails(consensus_write(second, 0, 2, 1), EPERM, "participant 0");
	assert_fails(consensus_write(third, 0, 2, 1), EUSERS, "joined");
	assert_int_equal(must_read(third, 0, 2), 20);
	assert_int_equal(must_read(third, 0, 1), 10);
}

TEST(a_child_cannot_write_its_parents_register)
{
	struct consensus *handle = open_single_writer();
	pid_t pid;

	assert_ok(consensus_write(handle, 0, 0, 1));
	pid = start_child();
	if (!pid) {
		assert_fails(consensus_write(handle, 0, 0, 2), EPERM,
			     "participant 0");
		end_child();
	}
	join_child(pid);
	assert_int_equal(must_read(handle, 0, 0), 1);
}

/* Numbers the registers as one participant, and reads them as the next. */
static void see_permutation(uint16_t flags, uint64_t seed,
			    uint64_t seen[2 * GROUP])
{
	struct consensus *writer =
		must_open(NULL, OPTIONS(BANKS({ .kind = CONSENSUS_ANONYMOUS,
						.flags = flags,
						.count = 2 * GROUP,
						.group = GROUP,
						.seed = seed })));
	struct consensus *reader;
	uint64_t found = 0;

	assert_ok(consensus_open_fd(&reader, consensus_fd(writer), OPTIONS()));
	close_later(reader);
	for (uint32_t i = 0; i < 2 * GROUP; i++)
		assert_ok(consensus_write(writer, 0, i, i));
	for (uint32_t i = 0; i < 2 * GROUP; i++) {
		assert_int_equal(must_read(writer, 0, i), i);
		seen[i] = must_read(reader, 0, i);
		assert_int_equal(seen[i] / GROUP, i / GROUP);
		found |= 1ULL << seen[i];
	}
	assert_int_equal(found, (1ULL << 2 * GROUP) - 1);
}

/* Two of 16! permutations are the same once in 2 * 10^13 runs. */
TEST(anonymous_registers_are_permuted_at_random_within_their_group)
{
	uint64_t first[2 * GROUP], second[2 * GROUP];

	see_permutation(0, 0, first);
	see_permutation(0, 0, second);
	assert_memory_not_equal(first, second, sizeof(first));
}

TEST(seeded_permutations_follow_the_seed)
{
	uint64_t first[2 * GROUP], again[2 * GROUP], other[2 * GROUP];

	see_permutation(CONSENSUS_BANK_SEEDED, 1, first);
	see_permutation(CONSENSUS_BANK_SEEDED, 1, again);
	see_permutation(CONSENSUS_BANK_SEEDED, 2, other);
	assert_memory_equal(first, again, sizeof(first));
	assert_memory_not_equal(first, other, sizeof(first));
}

TEST(rotated_permutations_shift_by_the_seed)
{
	uint64_t seen[2 * GROUP];

	see_permutation(CONSENSUS_BANK_ROTATED, 3, seen);
	for (uint32_t i = 0; i < 2 * GROUP; i++)
		assert_int_equal(seen[i] % GROUP, (i + 3) % GROUP);
}

TEST(a_snapshot_of_anonymous_records_is_permuted_like_reads)
{
	struct consensus *writer = OPEN(BANKS(
		{ .kind = CONSENSUS_ANONYMOUS, .count = GROUP, .width = 128 }));
	struct consensus *reader = OPEN();
	uint64_t all[GROUP][2], record[2];

	for (uint32_t i = 0; i < GROUP; i++) {
		record[0] = record[1] = i;
		must_execute(writer, OP(WRITE, .index = i, DATA(record)));
	}
	must_execute(reader, OP(SNAPSHOT, .operand = GROUP, DATA(all)));
	for (uint32_t i = 0; i < GROUP; i++) {
		must_execute(reader, OP(READ, .index = i, DATA(record)));
		assert_memory_equal(all[i], record, sizeof(record));
	}
}

static struct consensus *open_wide(void)
{
	return OPEN(BANKS({ .kind = CONSENSUS_WIDE,
			    .count = 3,
			    .width = CONSENSUS_VALUE_MAX * 8,
			    .initial = 9 }));
}

TEST(wide_records_are_written_read_and_snapshot_whole)
{
	uint64_t expected[2][RECORD_WORDS] = { { 9 } }, seen[2][RECORD_WORDS];
	struct consensus *writer = open_wide();
	struct consensus *reader = OPEN(.flags = CONSENSUS_READ_ONLY);

	for (unsigned int i = 0; i < 3; i++) {
		fill_bytes(expected[1], sizeof(expected[1]), i);
		must_execute(writer, OP(WRITE, .index = 2, DATA(expected[1])));
		must_execute(reader, OP(READ, .index = 2, DATA(seen[0])));
		assert_memory_equal(seen[0], expected[1], sizeof(seen[0]));
		must_execute(reader, OP(SNAPSHOT, .index = 1, .operand = 2,
					DATA(seen)));
		assert_memory_equal(seen, expected, sizeof(seen));
	}
}

TEST(a_record_needs_its_exact_size)
{
	uint64_t record[RECORD_WORDS], word = 0;
	struct consensus *handle = open_wide();

	assert_fails(try_execute(handle, OP(WRITE, DATA(word))), EMSGSIZE,
		     "exactly 4096");
	assert_fails(consensus_read(handle, 0, 0, &word), EMSGSIZE, "4096");
	assert_fails(try_execute(handle, OP(READ, .size = sizeof(record))),
		     EFAULT, "NULL");
	assert_fails(try_execute(handle,
				 OP(SNAPSHOT, .operand = 2, DATA(record))),
		     EMSGSIZE, "8192");
	assert_fails(try_execute(handle, OP(SNAPSHOT, DATA(record))), ERANGE,
		     "1 to 3");
	assert_fails(try_execute(handle, OP(SNAPSHOT, .index = 2, .operand = 2,
					    DATA(record))),
		     ERANGE, "1 to 1");
	assert_fails(try_execute(handle, OP(OR, DATA(record))), EOPNOTSUPP,
		     "wide");
}

TEST(a_snapshot_can_be_a_mebibyte_and_no_more)
{
	static uint64_t all[CONSENSUS_SNAPSHOT_MAX / 16][2];
	const uint32_t count = ARRAY_SIZE(all);
	struct consensus *handle =
		OPEN(.processes = 1, BANKS({ .kind = CONSENSUS_WIDE,
					     .count = count + 1,
					     .width = 128,
					     .initial = 9 }));

	must_execute(handle, OP(SNAPSHOT, .operand = count, DATA(all)));
	assert_int_equal(all[count - 1][0], 9);
	assert_fails(try_execute(handle,
				 OP(SNAPSHOT, .operand = count + 1, DATA(all))),
		     EMSGSIZE, "at most");
}

TEST(rewriting_a_record_counts_as_a_change)
{
	struct consensus_condition change = {};
	struct consensus *handle = open_wide();
	uint64_t record[RECORD_WORDS] = { 9 };

	for (int i = 0; i < 3; i++) {
		assert_fails(consensus_wait(handle, &change, CONSENSUS_NOW),
			     EAGAIN, "");
		must_execute(handle, OP(WRITE, DATA(record)));
		assert_ok(consensus_wait(handle, &change, CONSENSUS_NOW));
	}
}

static uint64_t ramble(struct consensus *handle, uint32_t index, uint64_t bit)
{
	return must_execute(handle, OP(RAMBLE, .index = index, .operand = bit))
		.value;
}

static uint64_t rambler_state(struct consensus *handle, uint32_t index)
{
	struct consensus_condition change = { .index = index, .stamp = 99 };

	assert_ok(consensus_wait(handle, &change, CONSENSUS_NOW));
	return change.stamp;
}

TEST(a_deterministic_rambler_follows_its_second_operation)
{
	struct consensus *handle =
		OPEN(BANKS({ .kind = CONSENSUS_RAMBLER,
			     .flags = CONSENSUS_BANK_DETERMINISTIC,
			     .count = 4 }));

	for (uint32_t i = 0; i < 4; i++) {
		assert_int_equal(ramble(handle, i, i / 2), 0);
		assert_int_equal(rambler_state(handle, i),
				 CONSENSUS_RAMBLER_T0);
		assert_int_equal(ramble(handle, i, i % 2), i % 2);
		assert_int_equal(ramble(handle, i, !(i % 2)), i % 2);
	}
}

/* 128 tries miss one of four outcomes once in 10^15 runs. */
TEST(a_real_rambler_takes_every_way_and_then_stays)
{
	struct consensus *handle =
		OPEN(BANKS({ .kind = CONSENSUS_RAMBLER, .count = 128 }));
	unsigned int ways = 0;

	for (uint32_t i = 0; i < 128; i++) {
		uint64_t answer = ramble(handle, i, 0);
		uint64_t twist =
			rambler_state(handle, i) - CONSENSUS_RAMBLER_T0;

		assert_in_range(answer | twist, 0, 1);
		ways |= 1 << (answer * 2 + twist);
		assert_int_equal(ramble(handle, i, i % 2), i % 2 ^ twist);
		assert_int_equal(ramble(handle, i, !(i % 2)), i % 2 ^ twist);
	}
	assert_int_equal(ways, 0xf);
}

TEST(a_rambler_has_two_operations_and_no_read)
{
	struct consensus *handle = OPEN(BANKS({ .kind = CONSENSUS_RAMBLER }));

	assert_fails(try_execute(handle, OP(READ)), EOPNOTSUPP, "rambler");
	assert_fails(try_execute(handle, OP(RAMBLE, .operand = 2)), EINVAL,
		     "at most 1");
	assert_int_equal(rambler_state(handle, 0), CONSENSUS_RAMBLER_START);
}

int main(void)
{
	static const struct CMUnitTest cases[] = {
		CASE(a_bad_bank_creates_nothing),
		CASE(twelve_banks_do_not_overlap),
		CASE(the_last_of_4096_seats_works),
		CASE(numbers_are_stable_and_never_reused),
		CASE(a_single_writer_register_has_one_writer_and_any_readers),
		CASE(a_child_cannot_write_its_parents_register),
		CASE(anonymous_registers_are_permuted_at_random_within_their_group),
		CASE(seeded_permutations_follow_the_seed),
		CASE(rotated_permutations_shift_by_the_seed),
		CASE(a_snapshot_of_anonymous_records_is_permuted_like_reads),
		CASE(wide_records_are_written_read_and_snapshot_whole),
		CASE(a_record_needs_its_exact_size),
		CASE(a_snapshot_can_be_a_mebibyte_and_no_more),
		CASE(rewriting_a_record_counts_as_a_change),
		CASE(a_deterministic_rambler_follows_its_second_operation),
		CASE(a_real_rambler_takes_every_way_and_then_stays),
		CASE(a_rambler_has_two_operations_and_no_read),
	};

	return RUN_SUITE(cases);
}
