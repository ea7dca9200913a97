// SPDX-License-Identifier: MIT
/*
 * Consensus and election on registers that the processes have no common names
 * for: Taubenfeld, "Coordination Without Prior Agreement".
 *
 * A process tries to fill all 2n-1 registers with its identifier and its choice,
 * and takes over any choice that it sees in n of them. Only it writes that pair,
 * so a pass that shows the pair everywhere proves that it was everywhere when the
 * pass began. Each rival then has at most one stale write left, n registers keep
 * the choice, and every later pass adopts it. No snapshot is needed.
 *
 * Election is consensus on identifiers. Since a choice is a participant's number,
 * consensus is in turn an election, whose winner's input is returned.
 */
#include "protocols/claims.h"

enum {
	CLAIMS = FIRST_OWN_BANK
};

static struct value propose(struct run *run)
{
	struct claim mine = { .id = run->me + 1, .choice = run->me };

	publish_input(run);
	do {
		checkpoint(run, mine.choice);
		read_claims(run, CLAIMS);
		mine.choice = majority_or(run, 0, mine.choice);
	} while (claim_another(run, CLAIMS, &mine));
	return decide_for(run, mine.choice);
}

static int plan(struct plan *plan)
{
	plan_inputs(plan, USE_UNCOUNTED);
	plan_claims(plan, 0);
	return 0;
}

const struct protocol anon_memory_protocol = {
	.about = {
		.name = "anon-memory",
		.guarantee = "consensus, obstruction-free",
		.limit = "255",
		.registers = "2n-1 anonymous",
		.steps = "4n^2-1",
		.paper = TAUBENFELD,
		.max_processes = CLAIMANTS_MAX,
	},
	.progress = OBSTRUCTION_FREE,
	.plan = plan,
	.propose = propose,
};

const struct protocol anon_election_protocol = {
	.about = {
		.name = "anon-election",
		.guarantee = "election, obstruction-free",
		.limit = "255",
		.registers = "2n-1 anonymous",
		.steps = "4n^2-1",
		.paper = TAUBENFELD,
		.max_processes = CLAIMANTS_MAX,
	},
	.progress = OBSTRUCTION_FREE,
	.plan = plan,
	.propose = propose,
};
