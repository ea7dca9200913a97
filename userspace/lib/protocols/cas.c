// SPDX-License-Identifier: MIT
/*
 * Consensus from compare-and-swap: Herlihy, "Wait-Free Synchronization".
 *
 * A once register keeps the first value offered to it and tells everybody that
 * value, so the bank of decisions is the whole algorithm.
 */
#include "protocols/values.h"

static int plan(struct plan *plan)
{
	plan->uses[DECISIONS] = USE_WORK;
	plan->registers = 1;
	return 0;
}

static struct value propose(struct run *run)
{
	struct value value = run->input;

	offer_value(run, DECISIONS, run->instance, &value, run->string);
	return value;
}

const struct protocol cas_protocol = {
	.about = {
		.name = "cas",
		.guarantee = "consensus, wait-free",
		.limit = "any number",
		.registers = "1 compare-and-swap",
		.steps = "1",
		.paper = "Herlihy, Wait-Free Synchronization",
	},
	.plan = plan,
	.propose = propose,
};
