// SPDX-License-Identifier: MIT
/*
 * Weak consensus on the rambler: Guerraoui and Kuznetsov, "The Gap in
 * Circumventing the Impossibility of Consensus".
 *
 * The rambler's first answer is arbitrary. Its second call fixes a bit, which
 * that and every later call return. A process's own second call is never the
 * rambler's first, so all agree. Both bits occur, but inputs play no part.
 */
#include "protocols/rambler.h"

enum {
	RAMBLERS = DECISIONS + 1
};

static struct value propose(struct run *run)
{
	return word_value(ramble_on(run, RAMBLERS, run->instance, run->me, 0));
}

static int plan(struct plan *plan)
{
	plan_each(plan, USE_WORK, 1,
		  (struct consensus_bank){ .kind = CONSENSUS_RAMBLER });
	return 0;
}

const struct protocol weak_protocol = {
	.about = {
		.name = "weak",
		.guarantee = "agreement on an arbitrary bit, wait-free",
		.limit = "65535",
		.registers = "1 rambler",
		.steps = "2",
		.paper = GUERRAOUI_KUZNETSOV,
		.task = CONSENSUS_TASK_WEAK,
		.max_processes = CONSENSUS_PARTICIPANTS_MAX,
	},
	.plan = plan,
	.propose = propose,
};
