// SPDX-License-Identifier: MIT
/* Decisions by compare-and-swap, on any store. */
#include <linux/consensus_layout.h>
#include <pthread.h>

#include "userspace/tests/support/support.h"

#define RACERS 4
#define INSTANCES 24

/* The last two are those that a once register has to escape. */
static const uint64_t awkward[] = { 0, 1, UINT64_MAX, CONSENSUS_ONCE_SALT,
				    CONSENSUS_ONCE_SALT ^ 1 };

TEST(three_calls_make_a_decision)
{
	struct consensus *handle;
	uint64_t decided = 0;

	assert_ok(consensus_open(&handle, test_name, NULL));
	assert_ok(consensus_propose(handle, 0, 7, &decided));
	consensus_close(handle);
	assert_int_equal(decided, 7);
}

TEST(the_first_proposal_wins_for_good)
{
	struct consensus *first = OPEN();

	assert_int_equal(must_propose(first, 0, 7), 7);
	assert_int_equal(must_propose(first, 0, 8), 7);
	close_early(first);
	assert_int_equal(must_propose(OPEN(), 0, 9), 7);
}

TEST(every_word_beats_every_later_word)
{
	const size_t count = ARRAY_SIZE(awkward);
	struct consensus *handle = OPEN(.count = count);

	for (size_t i = 0; i < count; i++) {
		uint64_t decided = 42;

		for (size_t j = 0; j < count; j++)
			assert_int_equal(must_propose(handle, i,
						      awkward[(i + j) % count]),
					 awkward[i]);
		assert_ok(consensus_get(handle, i, &decided, CONSENSUS_NOW));
		assert_int_equal(decided, awkward[i]);
	}
}

TEST(instances_are_independent)
{
	struct consensus *handle = OPEN(.count = 3);
	uint64_t decided = 42;

	assert_int_equal(must_propose(handle, 2, 22), 22);
	assert_int_equal(must_propose(handle, 0, 20), 20);
	assert_fails(consensus_get(handle, 1, &decided, CONSENSUS_NOW), EAGAIN,
		     "no decision");
	assert_int_equal(decided, 42);
}

TEST(a_missing_instance_is_refused)
{
	struct consensus *handle = OPEN(.count = 3);
	uint64_t word;
	size_t size = sizeof(word);

	assert_fails(consensus_propose(handle, 3, 1, &word), ERANGE, "0 to 2");
	assert_fails(consensus_get(handle, UINT32_MAX, &word, CONSENSUS_NOW),
		     ERANGE, "0 to 2");
	assert_fails(consensus_propose_bytes(handle, 3, "", 0, &word, &size),
		     ERANGE, "0 to 2");
	assert_fails(consensus_get_bytes(handle, 3, &word, &size,
					 CONSENSUS_NOW),
		     ERANGE, "0 to 2");
}

TEST(strings_of_every_size_come_back_whole)
{
	static const size_t sizes[] = { 0, 1, 8, 9, 4095, CONSENSUS_VALUE_MAX };
	struct consensus *handle = OPEN(.count = ARRAY_SIZE(sizes));
	char value[CONSENSUS_VALUE_MAX], decided[CONSENSUS_VALUE_MAX];

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		size_t size = sizeof(decided);

		fill_bytes(value, sizes[i], i);
		assert_ok(consensus_propose_bytes(handle, i, value, sizes[i],
						  decided, &size));
		assert_int_equal(size, sizes[i]);
		assert_memory_equal(decided, value, size);

		size = sizeof(decided);
		memset(decided, 0, size);
		assert_ok(consensus_get_bytes(handle, i, decided, &size,
					      CONSENSUS_NOW));
		assert_int_equal(size, sizes[i]);
		assert_memory_equal(decided, value, size);
	}
}

TEST(the_outcome_may_overwrite_the_proposal)
{
	char first[8] = "blue", second[8] = "magenta";
	size_t size = sizeof(first);

	assert_ok(consensus_propose_bytes(OPEN(), 0, first, 5, first, &size));
	size = sizeof(second);
	assert_ok(consensus_propose_bytes(OPEN(), 0, second, 8, second, &size));
	assert_int_equal(size, 5);
	assert_string_equal(first, "blue");
	assert_string_equal(second, "blue");
}

TEST(an_oversized_string_decides_nothing)
{
	struct consensus *handle = OPEN();
	char value[CONSENSUS_VALUE_MAX + 1] = "";
	size_t size = sizeof(value);

	assert_fails(consensus_propose_bytes(handle, 0, value, size, value,
					     &size),
		     EMSGSIZE, "4096");
	assert_int_equal(must_propose(handle, 0, 5), 5);
}

TEST(too_little_room_still_decides_and_tells_the_length)
{
	struct consensus *handle = OPEN();
	char decided[8] = "intact";
	size_t size = 2;

	assert_fails(consensus_propose_bytes(handle, 0, "blue", 5, decided,
					     &size),
		     EMSGSIZE, "room");
	assert_int_equal(size, 5);
	size = 4;
	assert_fails(consensus_get_bytes(handle, 0, decided, &size,
					 CONSENSUS_NOW),
		     EMSGSIZE, "room");
	assert_string_equal(decided, "intact");
	assert_ok(
		consensus_get_bytes(handle, 0, decided, &size, CONSENSUS_NOW));
	assert_string_equal(decided, "blue");
}

TEST(a_string_is_never_taken_for_a_word)
{
	struct consensus *handle = OPEN();
	uint64_t word = 42;
	size_t size = 0;

	assert_ok(consensus_propose_bytes(handle, 0, NULL, 0, NULL, &size));
	for (size_t i = 0; i < ARRAY_SIZE(awkward); i++)
		assert_fails(consensus_propose(handle, 0, awkward[i], &word),
			     EDOM, "byte string");
	assert_fails(consensus_get(handle, 0, &word, CONSENSUS_NOW), EDOM,
		     "byte string");
	assert_fails(consensus_read(handle, 0, 0, &word), EDOM, "byte string");
	assert_int_equal(word, 42);
}

TEST(a_word_is_never_taken_for_a_string)
{
	struct consensus *handle = OPEN(.count = ARRAY_SIZE(awkward));
	char text[8];
	size_t size = sizeof(text);

	for (size_t i = 0; i < ARRAY_SIZE(awkward); i++) {
		must_propose(handle, i, awkward[i]);
		assert_fails(consensus_propose_bytes(handle, i, "x", 1, text,
						     &size),
			     EDOM, "word");
		assert_fails(consensus_get_bytes(handle, i, text, &size,
						 CONSENSUS_NOW),
			     EDOM, "word");
		assert_int_equal(must_propose(handle, i, 5), awkward[i]);
	}
}

TEST(a_reader_learns_but_cannot_propose)
{
	struct consensus *writer = OPEN();
	struct consensus *reader = OPEN(.flags = CONSENSUS_READ_ONLY);
	uint64_t word;
	size_t size = sizeof(word);

	assert_fails(consensus_propose(reader, 0, 1, &word), EBADF,
		     "read-only");
	assert_fails(consensus_propose_bytes(reader, 0, "x", 1, &word, &size),
		     EBADF, "read-only");
	assert_int_equal(must_propose(writer, 0, 2), 2);
	assert_ok(consensus_get(reader, 0, &word, CONSENSUS_NOW));
	assert_int_equal(word, 2);
	assert_int_equal(must_describe(reader).flags, CONSENSUS_READ_ONLY);
}

TEST(only_algorithms_make_decisions)
{
	struct consensus *lock = OPEN(.type = "lock");
	uint64_t word;

	assert_fails(consensus_propose(lock, 0, 1, &word), EMEDIUMTYPE, "lock");
	assert_fails(consensus_get(lock, 0, &word, CONSENSUS_NOW), EMEDIUMTYPE,
		     "lock");
}

TEST(a_decision_cannot_be_reached_through_its_register)
{
	struct consensus *handle = OPEN();

	assert_fails(try_execute(handle, OP(PROPOSE, .operand = 1)), EOPNOTSUPP,
		     "only be read");
	assert_int_equal(must_propose(handle, 0, 2), 2);
	assert_int_equal(must_read(handle, 0, 0), 2);
}

struct racer {
	struct consensus *handle;
	uint64_t value;
	uint64_t decided[INSTANCES];
};

static struct racer *make_racers(struct consensus *handle)
{
	struct racer *racers = shared_memory(RACERS * sizeof(*racers));

	for (int i = 0; i < RACERS; i++)
		racers[i] = (struct racer){ handle, awkward[i + 1], {} };
	return racers;
}

static void *race(void *arg)
{
	struct racer *racer = arg;

	for (int i = 0; i < INSTANCES; i++)
		racer->decided[i] =
			must_propose(racer->handle, i, racer->value);
	return NULL;
}

static void assert_agreement(const struct racer *racers)
{
	for (int i = 1; i < RACERS; i++)
		assert_memory_equal(racers[i].decided, racers[0].decided,
				    sizeof(racers[0].decided));
	for (int i = 0; i < INSTANCES; i++) {
		int proposers = 0;

		for (int j = 0; j < RACERS; j++)
			proposers += racers[j].value == racers[0].decided[i];
		assert_int_equal(proposers, 1);
	}
}

TEST(processes_that_race_to_create_and_propose_agree)
{
	struct racer *racers = make_racers(NULL);
	pid_t pids[RACERS];

	for (int i = 0; i < RACERS; i++) {
		pids[i] = start_child();
		if (pids[i])
			continue;
		hear(PARENT);
		racers[i].handle = OPEN(.count = INSTANCES);
		race(&racers[i]);
		end_child();
	}
	for (int i = 0; i < RACERS; i++)
		tell(pids[i], 0);
	for (int i = 0; i < RACERS; i++)
		join_child(pids[i]);
	assert_agreement(racers);
}

TEST(threads_that_share_a_handle_agree)
{
	struct racer *racers = make_racers(OPEN(.count = INSTANCES));
	pthread_t threads[RACERS];

	for (int i = 0; i < RACERS; i++)
		assert_ok(pthread_create(&threads[i], NULL, race, &racers[i]));
	for (int i = 0; i < RACERS; i++)
		pthread_join(threads[i], NULL);
	assert_agreement(racers);
}

int main(void)
{
	static const struct CMUnitTest cases[] = {
		CASE(three_calls_make_a_decision),
		CASE(the_first_proposal_wins_for_good),
		CASE(every_word_beats_every_later_word),
		CASE(instances_are_independent),
		CASE(a_missing_instance_is_refused),
		CASE(strings_of_every_size_come_back_whole),
		CASE(the_outcome_may_overwrite_the_proposal),
		CASE(an_oversized_string_decides_nothing),
		CASE(too_little_room_still_decides_and_tells_the_length),
		CASE(a_string_is_never_taken_for_a_word),
		CASE(a_word_is_never_taken_for_a_string),
		CASE(a_reader_learns_but_cannot_propose),
		CASE(only_algorithms_make_decisions),
		CASE(a_decision_cannot_be_reached_through_its_register),
		CASE(processes_that_race_to_create_and_propose_agree),
		CASE(threads_that_share_a_handle_agree),
	};

	return RUN_SUITE(cases);
}
