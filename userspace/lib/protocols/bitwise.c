// SPDX-License-Identifier: MIT
/*
 * Consensus from two bitwise operations that return nothing: Imbs, "The
 * Synchronization Power of Atomic Bitwise Operations". The AND/XOR form is the
 * complement of the OR/XOR one.
 *
 * Each process but the last owns a register, and applies one operation to it;
 * then it applies the other to every rival's. The two do not commute, so once a
 * reader has touched a register it can tell whether the owner came first, and no
 * later operation changes that verdict. All therefore see the same verdicts, and
 * elect the last owner that came first, or else the last process. That one has
 * published its input: an owner that came first has begun, and if none did then
 * the very first operation was a rival's, which only the last process starts with.
 */
#include "protocols/values.h"

enum {
	WORDS = FIRST_OWN_BANK
};

/* Only the words that the register's width needs are used. */
struct bits {
	u64 words[CONSENSUS_BITS_MAX / 64];
};

static u32 width_of(const struct run *run)
{
	return run->plan->banks[WORDS].width;
}

static u32 size_of(const struct run *run)
{
	return (width_of(run) + 63) / 64 * sizeof(u64);
}

/* Word @i of the number whose @count low bits are set. */
static u64 low_word(u32 count, u32 i)
{
	return count > 64 * i ? low_ones(count - 64 * i) : 0;
}

/* Sets the bits from @start up to @end, and clears the others. */
static void set_range(const struct run *run, struct bits *bits, u32 start,
		      u32 end)
{
	for (u32 i = 0; i < size_of(run) / sizeof(u64); i++)
		bits->words[i] = low_word(end, i) & ~low_word(start, i);
}

static bool is_low_ones(const struct run *run, const struct bits *bits,
			u32 count)
{
	for (u32 i = 0; i < size_of(run) / sizeof(u64); i++)
		if (bits->words[i] != low_word(count, i))
			return false;
	return true;
}

static void toggle(struct bits *bits, u32 bit)
{
	bits->words[bit / 64] ^= 1ULL << bit % 64;
}

static bool is_set(const struct bits *bits, u32 bit)
{
	return bits->words[bit / 64] >> bit % 64 & 1;
}

static void apply(struct run *run, enum consensus_opcode code, u32 owner,
		  struct bits *bits)
{
	reg_record(run, code, WORDS, run->instance * (run->n - 1) + owner, bits,
		   size_of(run));
}

static bool allows(const struct run *run, u32 operation)
{
	return run->plan->banks[WORDS].flags & operation;
}

/* Flips the n low bits, or without XOR clears them. */
static void claim_own(struct run *run, struct bits *mask)
{
	if (allows(run, CONSENSUS_BANK_XOR)) {
		set_range(run, mask, 0, run->n);
		apply(run, CONSENSUS_OP_XOR, run->me, mask);
	} else {
		set_range(run, mask, run->n, width_of(run));
		apply(run, CONSENSUS_OP_AND, run->me, mask);
	}
}

/* Gives the caller's bit the value that the owner's operation leads to... */
static void mark_rival(struct run *run, u32 owner, struct bits *mask)
{
	bool sets = allows(run, CONSENSUS_BANK_OR);
	u32 bit = run->me < owner ? run->me + 1 : run->me;

	set_range(run, mask, 0, sets ? 0 : run->n);
	toggle(mask, bit);
	/* ...or, against an AND, sets it and a witness that the AND spares. */
	if (!allows(run, CONSENSUS_BANK_XOR))
		toggle(mask, bit + run->n - 1);
	apply(run, sets ? CONSENSUS_OP_OR : CONSENSUS_OP_AND, owner, mask);
}

/* Whether the owner's AND wiped a bit that a rival had set before. */
static bool rival_was_wiped(const struct run *run, const struct bits *seen)
{
	for (u32 bit = 1; bit < run->n; bit++)
		if (!is_set(seen, bit) && is_set(seen, bit + run->n - 1))
			return true;
	return false;
}

static bool owner_came_first(struct run *run, u32 owner, struct bits *seen)
{
	apply(run, CONSENSUS_OP_READ, owner, seen);
	if (!allows(run, CONSENSUS_BANK_XOR))
		return !is_set(seen, 0) && !rival_was_wiped(run, seen);
	return is_low_ones(run, seen,
			   allows(run, CONSENSUS_BANK_OR) ? run->n : 0);
}

static struct value propose(struct run *run)
{
	u32 last = run->n - 1, winner = last;
	struct bits bits;

	publish_input(run);
	if (run->me != last)
		claim_own(run, &bits);
	for (u32 owner = 0; owner < last; owner++)
		if (owner != run->me)
			mark_rival(run, owner, &bits);
	for (u32 owner = 0; owner < last; owner++) {
		checkpoint(run, owner, winner);
		if (owner_came_first(run, owner, &bits))
			winner = owner;
	}
	return decide_for(run, winner);
}

static int plan_bits(struct plan *plan, u32 operations)
{
	bool has_xor = operations & CONSENSUS_BANK_XOR;
	struct consensus_bank bank = {
		.kind = CONSENSUS_BITS,
		.flags = operations,
		.width = has_xor ? plan->n : 2 * plan->n - 1,
	};

	if (bank.width > 64 && !plan->wide_bits)
		return fail(
			ERANGE,
			"%s takes at most %u processes on this store's 64-bit registers, not %u; use fewer, the device store (up to %u), or an algorithm such as max",
			plan->protocol->about.name, has_xor ? 64 : 32, plan->n,
			plan->protocol->about.max_processes);
	if (operations & CONSENSUS_BANK_AND) {
		bank.flags |= CONSENSUS_BANK_LOW_ONES;
		bank.initial = plan->n;
	}
	plan_inputs(plan, USE_VALUES);
	plan_each(plan, USE_WORK, plan->n - 1, bank);
	return 0;
}

static int plan_and_or(struct plan *plan)
{
	return plan_bits(plan, CONSENSUS_BANK_AND | CONSENSUS_BANK_OR);
}

static int plan_or_xor(struct plan *plan)
{
	return plan_bits(plan, CONSENSUS_BANK_OR | CONSENSUS_BANK_XOR);
}

static int plan_and_xor(struct plan *plan)
{
	return plan_bits(plan, CONSENSUS_BANK_AND | CONSENSUS_BANK_XOR);
}

#define PAPER "Imbs, The Synchronization Power of Atomic Bitwise Operations"

const struct protocol and_or_protocol = {
	.about = {
		.name = "and-or",
		.guarantee = "consensus, wait-free",
		.limit = "32; 2048 on the device",
		.registers = "n-1 of 2n-1 bits",
		.steps = "2n",
		.paper = PAPER,
		.max_processes = CONSENSUS_BITS_MAX / 2,
	},
	.plan = plan_and_or,
	.propose = propose,
};

const struct protocol or_xor_protocol = {
	.about = {
		.name = "or-xor",
		.guarantee = "consensus, wait-free",
		.limit = "64; 4096 on the device",
		.registers = "n-1 of n bits",
		.steps = "2n",
		.paper = PAPER,
		.max_processes = CONSENSUS_BITS_MAX,
	},
	.plan = plan_or_xor,
	.propose = propose,
};

const struct protocol and_xor_protocol = {
	.about = {
		.name = "and-xor",
		.guarantee = "consensus, wait-free",
		.limit = "64; 4096 on the device",
		.registers = "n-1 of n bits",
		.steps = "2n",
		.paper = PAPER,
		.max_processes = CONSENSUS_BITS_MAX,
	},
	.plan = plan_and_xor,
	.propose = propose,
};
