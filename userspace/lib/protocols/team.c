// SPDX-License-Identifier: MIT
/*
 * Consensus from deterministic weak consensus: Guerraoui and Kuznetsov, "The Gap
 * in Circumventing the Impossibility of Consensus".
 *
 * Stop the weak protocol in a critical state, where each role's next step would
 * fix the outcome, and call that outcome the role's team. For a deterministic
 * rambler this is T0, after role 0's first call, and the teams are the even and
 * the odd roles. Resumed from there, the protocol names the team that moved first,
 * which has left its choice in a register beforehand.
 *
 * That is consensus if teammates bring the same choice. So the processes play a
 * knockout tournament, where each team has agreed in the match below.
 */
#include "protocols/rambler.h"

enum {
	RAMBLERS = FIRST_OWN_BANK,
	CHOICES
};

static u32 play_match(struct run *run, u32 match, u32 role, u32 choice)
{
	u32 index = run->instance * (run->n - 1) + match, winners;

	checkpoint(run, match, choice);
	reg_write(run, CHOICES, 2 * index + role % 2, choice + 1);
	winners = ramble_on(run, RAMBLERS, index, role, role == 0);
	return checked(run, reg_read(run, CHOICES, 2 * index + winners) - 1,
		       run->n);
}

static struct value propose(struct run *run)
{
	u32 choice = run->me;

	publish_input(run);
	for (u32 size = 1; size < run->n; size *= 2) {
		u32 team = run->me / size % 2, place = run->me % size;
		u32 second_team = run->me - place + (team ? 0 : size);

		if (second_team < run->n)
			choice = play_match(run, second_team - 1,
					    2 * place + team, choice);
	}
	return decide_for(run, choice);
}

static int plan(struct plan *plan)
{
	struct consensus_bank ramblers = {
		.kind = CONSENSUS_RAMBLER,
		.flags = CONSENSUS_BANK_DETERMINISTIC,
		.initial = CONSENSUS_RAMBLER_T0,
	};

	plan_inputs(plan, USE_UNCOUNTED);
	plan_each(plan, USE_WORK, plan->n - 1, ramblers);
	plan_each(plan, USE_WORK, 2 * (plan->n - 1),
		  (struct consensus_bank){ .kind = CONSENSUS_PLAIN });
	return 0;
}

const struct protocol team_protocol = {
	.about = {
		.name = "team",
		.guarantee = "consensus, wait-free",
		.limit = "65535",
		.registers = "n-1 deterministic ramblers, 2(n-1) plain",
		.steps = "3 or 4 for each of log n levels",
		.paper = GUERRAOUI_KUZNETSOV,
		.max_processes = CONSENSUS_PARTICIPANTS_MAX,
	},
	.plan = plan,
	.propose = propose,
};
