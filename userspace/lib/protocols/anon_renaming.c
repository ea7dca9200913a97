// SPDX-License-Identifier: MIT
/*
 * Adaptive perfect renaming on registers that the processes have no common names
 * for: Taubenfeld, "Coordination Without Prior Agreement".
 *
 * Each round is an election as in anon_memory.c, all on the same registers, and
 * its winner takes the round's number as its name. A claim carries the earlier
 * winners, so a slow process can catch up or learn that it has won. Only those
 * who have not won stand in a round, so k participants use k rounds. The last of
 * n has no rival left, and needs none.
 */
#include <string.h>

#include "protocols/claims.h"

enum {
	CLAIMS = DECISIONS + 1
};

/* The rounds that are run, at least one; they are numbered from 0. */
static u32 rounds(u32 n)
{
	return n > 1 ? n - 1 : 1;
}

/* Returns the name that a claim in the view says the caller won, or 0. */
static u32 name_in_view(struct run *run)
{
	for (u32 i = 0; i < run->plan->registers; i++) {
		const struct claim *claim = &claims_seen(run)[i];
		u32 past = checked(run, claim->round, rounds(run->n));
		const u8 *won = memchr(claim->winners, (int)run->me, past);

		if (won)
			return won - claim->winners + 1;
	}
	return 0;
}

static void catch_up(struct run *run, struct claim *mine)
{
	for (u32 i = 0; i < run->plan->registers; i++) {
		const struct claim *claim = &claims_seen(run)[i];

		if (claim->round <= mine->round)
			continue;
		mine->choice = claim->choice;
		mine->round = checked(run, claim->round, rounds(run->n));
		memcpy(mine->winners, claim->winners, mine->round);
	}
}

static struct value propose(struct run *run)
{
	struct claim mine = { .id = run->me + 1, .choice = run->me };
	u32 name = 0;

	while (!name && !run->error) {
		checkpoint_data(run, &mine,
				offsetof(struct claim, winners) + mine.round);
		read_claims(run, CLAIMS);
		name = name_in_view(run);
		if (name)
			break;
		catch_up(run, &mine);
		mine.choice = majority_or(run, mine.round, mine.choice);
		if (claim_another(run, CLAIMS, &mine))
			continue;

		if (mine.choice == run->me) {
			name = mine.round + 1;
		} else if (mine.round + 1U >= rounds(run->n)) {
			name = run->n;
		} else {
			mine.winners[mine.round++] = mine.choice;
			mine.choice = run->me;
		}
	}
	return word_value(name);
}

static int plan(struct plan *plan)
{
	plan_claims(plan, rounds(plan->n) - 1);
	return 0;
}

const struct protocol anon_renaming_protocol = {
	.about = {
		.name = "anon-renaming",
		.guarantee = "k participants get the names 1 to k, obstruction-free",
		.limit = "255",
		.registers = "2n-1 anonymous",
		.steps = "4n^2-1",
		.paper = TAUBENFELD,
		.task = CONSENSUS_TASK_RENAME,
		.max_processes = CLAIMANTS_MAX,
	},
	.progress = OBSTRUCTION_FREE,
	.plan = plan,
	.propose = propose,
};
