// SPDX-License-Identifier: MIT
/*
 * One lock changes hands among 16 processes while they are killed at random.
 * The argument says how often.
 */
#include <stdatomic.h>

#include "userspace/tests/support/support.h"

#define WORKERS 16
#define HANDOVERS_PER_KILL 100
#define NOBODY 0

/*
 * A worker's id is its place plus a multiple of WORKERS that is never used
 * again. The lock under test is trusted with no field: all are atomic.
 */
struct ledger {
	_Atomic uint64_t inside; /* who is between entering and leaving */
	_Atomic uint64_t last_holder;
	_Atomic uint64_t last_token;
	_Atomic uint64_t doomed[WORKERS]; /* the last id killed in each place */
	_Atomic uint64_t handovers;
	_Atomic uint64_t deaths_told;
	_Atomic uint32_t places_seen;
	_Atomic bool stay; /* asks the next holder to wait for its death inside */
};

static uint64_t goal = 2000;

/* These two return what is wrong, or "". */
static const char *enter(struct ledger *ledger, uint64_t id,
			 struct consensus_grant grant)
{
	uint64_t other = atomic_exchange(&ledger->inside, id);

	if (other != NOBODY && other > ledger->doomed[other % WORKERS])
		return "overlap";
	if (other != NOBODY && !grant.owner_died)
		return "death not told";
	if (atomic_exchange(&ledger->last_token, grant.token) >= grant.token)
		return "token out of order";
	ledger->handovers += atomic_exchange(&ledger->last_holder, id) != id;
	ledger->deaths_told += grant.owner_died;
	ledger->places_seen |= 1U << id % WORKERS;
	return "";
}

static const char *leave(struct ledger *ledger, uint64_t id)
{
	return atomic_exchange(&ledger->inside, NOBODY) == id ? "" : "overlap";
}

static const char *enter_with(struct ledger *ledger, uint64_t id,
			      uint64_t token, bool owner_died)
{
	return enter(ledger, id,
		     (struct consensus_grant){ token, 0, owner_died });
}

TEST(the_ledger_catches_two_holders)
{
	struct ledger ledger = {};

	assert_string_equal(enter_with(&ledger, 1, 10, false), "");
	assert_string_equal(enter_with(&ledger, 2, 11, true), "overlap");
	assert_string_equal(leave(&ledger, 1), "overlap");
}

TEST(the_ledger_catches_a_repeated_token)
{
	struct ledger ledger = {};

	assert_string_equal(enter_with(&ledger, 1, 10, false), "");
	assert_string_equal(leave(&ledger, 1), "");
	assert_string_equal(enter_with(&ledger, 2, 10, false),
			    "token out of order");
}

TEST(the_ledger_catches_a_death_that_is_not_told)
{
	struct ledger ledger = { .doomed = { 0, 1, 2 } };

	assert_string_equal(enter_with(&ledger, 1, 10, false), "");
	assert_string_equal(enter_with(&ledger, 2, 11, true), "");
	assert_string_equal(enter_with(&ledger, 3, 12, false),
			    "death not told");
}

static _Noreturn void work(struct consensus *lock, struct ledger *ledger,
			   uint64_t id)
{
	for (;;) {
		struct consensus_grant grant = must_take(lock, PATIENTLY);

		assert_string_equal(enter(ledger, id, grant), "");
		if (ledger->stay) {
			tell(PARENT, 0);
			linger();
		}
		assert_string_equal(leave(ledger, id), "");
		assert_ok(consensus_release(lock, 0));
		/* Taking it straight back would be no hand-over. */
		while (ledger->last_holder == id)
			sleep_for(MILLISECOND / 20);
	}
}

struct crew {
	struct consensus *lock;
	struct ledger *ledger;
	pid_t pids[WORKERS];
	uint64_t ids[WORKERS];
};

static void hire(struct crew *crew, size_t place)
{
	crew->ids[place] = (crew->ids[place] ?: place) + WORKERS;
	crew->pids[place] = start_child();
	if (!crew->pids[place])
		work(crew->lock, crew->ledger, crew->ids[place]);
}

static void replace(struct crew *crew, size_t place)
{
	crew->ledger->doomed[place] = crew->ids[place];
	kill_child(crew->pids[place]);
	hire(crew, place);
}

/* Chance alone would seldom kill a holder. */
static size_t trap_holder(struct crew *crew)
{
	struct ledger *ledger = crew->ledger;

	ledger->stay = true;
	assert_eventually(
		has_spoken(crew->pids[ledger->last_holder % WORKERS]));
	ledger->stay = false;
	return ledger->last_holder % WORKERS;
}

TEST(handovers_under_kills_never_overlap_and_tokens_rise)
{
	struct ledger *ledger = shared_memory(sizeof(*ledger));
	struct crew crew = { .lock = OPEN(.type = "lock"), .ledger = ledger };
	uint64_t kills = 0, trapped = 0;

	for (size_t place = 0; place < WORKERS; place++)
		hire(&crew, place);
	assert_eventually(ledger->places_seen == (1U << WORKERS) - 1);

	for (; kills < goal / HANDOVERS_PER_KILL; kills++) {
		bool trap = !(kills % 4);

		assert_eventually(ledger->handovers >=
				  (kills + 1) * HANDOVERS_PER_KILL);
		replace(&crew,
			trap ? trap_holder(&crew) : (size_t)random() % WORKERS);
		trapped += trap;
	}
	assert_eventually(ledger->deaths_told >= trapped);
	assert_true(ledger->deaths_told <= kills);
	print_message("# %ju hand-overs, %ju kills, %ju deaths told\n",
		      (uintmax_t)ledger->handovers, (uintmax_t)kills,
		      (uintmax_t)ledger->deaths_told);

	for (size_t place = 0; place < WORKERS; place++)
		ledger->doomed[place] = crew.ids[place];
}

int main(int argc, char **argv)
{
	static const struct CMUnitTest cases[] = {
		CASE(the_ledger_catches_two_holders),
		CASE(the_ledger_catches_a_repeated_token),
		CASE(the_ledger_catches_a_death_that_is_not_told),
		CASE(handovers_under_kills_never_overlap_and_tokens_rise),
	};

	if (argc > 1)
		goal = strtoull(argv[1], NULL, 10);
	return RUN_SUITE(cases);
}
