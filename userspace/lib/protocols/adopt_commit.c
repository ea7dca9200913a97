// SPDX-License-Identifier: MIT
/*
 * Adopt-commit: Aspnes and Er, "Consensus with Max Registers", and a form with
 * collects after Gafni.
 *
 * With max registers, each process first widens the range of inputs. A process
 * commits only if, after writing the proposal register, it finds that range to be
 * one value. Whoever brings another value therefore comes later still, finds the
 * proposal register filled, and adopts what it holds.
 *
 * With collects, of two processes the later sees the earlier's input, so all that
 * see no other value have the same. A process commits if it sees only such; any
 * other comes later, sees its entry, and adopts that value.
 *
 * Within consensus a value is a choice. In an object of its own, where equal
 * inputs must commit, it is the input that the choice stands for.
 */
#include "protocols/randomized.h"

enum {
	LOWEST,
	HIGHEST,
	PROPOSAL
};

/* In the second row of the collect form, beside the choice plus one. */
#define UNOPPOSED BIT(CHOICE_BITS)

/* A max register holds no string, so strings share this key with one word. */
#define SHARED_KEY CONSENSUS_ONCE_SALT

static bool compares_inputs(const struct run *run)
{
	return run->plan->protocol->about.task == CONSENSUS_TASK_ADOPT_COMMIT;
}

static struct value value_of(struct run *run, u32 choice)
{
	if (!compares_inputs(run))
		return word_value(choice);
	return choice == run->me ? run->input : input_of(run, choice);
}

static u64 key_of(struct run *run, u32 choice)
{
	struct value value = value_of(run, choice);

	return value.slot ? SHARED_KEY : value.word;
}

/* Of two different inputs with the shared key, at least one notices here. */
static bool sees_other_input(struct run *run)
{
	for (u32 i = 0; i < run->n; i++) {
		struct value input;

		checkpoint(run, i);
		if (read_value(run, INPUTS, slot_of(run, i), &input) &&
		    value_compare(run, input, run->input))
			return true;
	}
	return false;
}

static u32 with_max(struct run *run, u32 first, u32 choice)
{
	u64 key = key_of(run, choice), proposal;
	bool opposed = key == SHARED_KEY && sees_other_input(run);

	reg_write_max(run, STAGES, first + LOWEST, opposed ? ~0ULL : ~key);
	reg_write_max(run, STAGES, first + HIGHEST, opposed ? ~0ULL : key);
	proposal = reg_read(run, STAGES, first + PROPOSAL);
	if (proposal) {
		choice = checked(run, proposal - 1, run->n);
		key = key_of(run, choice);
	}
	reg_write_max(run, STAGES, first + PROPOSAL, choice + 1);
	checkpoint(run, first, choice, key);
	run->adopted = reg_read(run, STAGES, first + LOWEST) != ~key ||
		       reg_read(run, STAGES, first + HIGHEST) != key;
	return choice;
}

static u32 choice_in(struct run *run, u64 entry)
{
	return checked(run, (entry & CHOICE_MASK) - 1, run->n);
}

static bool is_unopposed(struct run *run, u32 row, u32 choice)
{
	bool alone = true;

	reg_write(run, STAGES, row + run->me, choice + 1);
	for (u32 i = 0; i < run->n; i++) {
		u64 entry;

		checkpoint(run, row, i, choice, alone);
		entry = reg_read(run, STAGES, row + i);
		if (entry && alone)
			alone = !value_compare(
				run, value_of(run, choice_in(run, entry)),
				value_of(run, choice));
	}
	return alone;
}

static u32 with_collects(struct run *run, u32 first, u32 choice)
{
	u64 flag = is_unopposed(run, first, choice) ? UNOPPOSED : 0;
	u32 row = first + run->n;

	reg_write(run, STAGES, row + run->me, flag | (choice + 1));
	run->adopted = false;
	for (u32 i = 0; i < run->n; i++) {
		u64 entry;

		checkpoint(run, row, i, choice, run->adopted);
		entry = reg_read(run, STAGES, row + i);
		if (entry & UNOPPOSED)
			choice = choice_in(run, entry);
		else if (entry)
			run->adopted = true;
	}
	return choice;
}

u32 adopt_commit(struct run *run, u32 first, u32 choice)
{
	checkpoint(run, first, choice);
	if (form_of(run->plan) == WITH_MAX)
		return with_max(run, first, choice);
	return with_collects(run, first, choice);
}

static int plan_form(struct plan *plan, enum form form)
{
	plan_inputs(plan, USE_UNCOUNTED);
	plan_each(plan, USE_WORK, adopt_commit_size(plan, form),
		  stages_bank(form));
	return 0;
}

static int plan_max(struct plan *plan)
{
	return plan_form(plan, WITH_MAX);
}

static int plan_collects(struct plan *plan)
{
	return plan_form(plan, WITH_COLLECTS);
}

static struct value propose(struct run *run)
{
	u32 first = run->instance * run->plan->registers;

	publish_input(run);
	return decide_for(run, adopt_commit(run, first, run->me));
}

const struct protocol adopt_commit_protocol = {
	.about = {
		.name = "adopt-commit",
		.guarantee = "adopt-commit, wait-free",
		.limit = "65535",
		.registers = "3 max",
		.steps = "6",
		.paper = ASPNES_ER,
		.task = CONSENSUS_TASK_ADOPT_COMMIT,
		.max_processes = CONSENSUS_PARTICIPANTS_MAX,
	},
	.plan = plan_max,
	.propose = propose,
};

const struct protocol adopt_commit_collect_protocol = {
	.about = {
		.name = "adopt-commit-collect",
		.guarantee = "adopt-commit, wait-free",
		.limit = "65535",
		.registers = "2n single-writer",
		.steps = "2n+2",
		.paper = ASPNES_ER,
		.task = CONSENSUS_TASK_ADOPT_COMMIT,
		.max_processes = CONSENSUS_PARTICIPANTS_MAX,
	},
	.plan = plan_collects,
	.propose = propose,
};
