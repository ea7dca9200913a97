// SPDX-License-Identifier: MIT
/* The operations that need nothing but CPU atomics on a mapping. */
#include "base/shape.h"
#include "registers/registers.h"
#include "stores/mapped_once.h"
#include "stores/mapped_seat.h"

void registers_prepare(struct registers *regs)
{
	bool writable =
		!(regs->flags & (CONSENSUS_READ_ONLY | CONSENSUS_SEALED));

	for (u32 i = 0; i < regs->shape.nr_banks; i++) {
		const struct consensus_bank *bank = &regs->shape.banks[i];
		struct mapped_bank *mapped = &regs->mapped[i];

		mapped->count = bank->count;
		if (!mapped->words)
			continue;

		mapped->excess = ~low_ones(bank->width);
		mapped->direct = bank_operations(bank);
		if (!writable)
			mapped->direct &= READING_OPERATIONS;
		/* Only the store knows whether a holder lives. */
		if (bank->kind == CONSENSUS_SEATS)
			mapped->direct &= ~READING_OPERATIONS;
		else if (bank_is_personal(bank))
			mapped->unchecked = mapped->direct & READING_OPERATIONS;
		else if (bank->kind != CONSENSUS_ONCE)
			mapped->unchecked = mapped->direct;
	}
}

/* Byte strings live in the store. */
static bool try_once(struct registers *regs, struct consensus_op *op)
{
	const struct mapped_bank *bank = &regs->mapped[op->bank];
	bool won = false;

	if (op->flags & CONSENSUS_OP_BYTES)
		return false;
	if (op->code == CONSENSUS_OP_PROPOSE) {
		won = once_offer_word(bank, op->index, op->operand);
		wake_sleepers(regs);
	}
	op->status = once_read(bank, op->index, &op->value);
	if (won)
		op->status = CONSENSUS_WON;
	return op->status != CONSENSUS_IS_BYTES;
}

static bool try_take(struct registers *regs, struct consensus_op *op)
{
	bool any = op->index == CONSENSUS_ANY_SEAT;
	u32 end = any ? regs->mapped[0].count : op->index + 1;

	for (u32 i = any ? 0 : op->index; i < end; i++) {
		op->status = seat_take(regs, i, op);
		if (op->status != -EAGAIN)
			return true;
		/* This seat comes first if its holder is dead. */
		if (regs->store->lazy_reaping)
			return false;
	}
	return true;
}

bool registers_try_direct(struct registers *regs, struct consensus_op *op)
{
	const struct mapped_bank *bank = &regs->mapped[op->bank];

	if (!(bank->direct & BIT(op->code)))
		return false;
	if (regs->shape.banks[op->bank].kind == CONSENSUS_ONCE)
		return try_once(regs, op);

	op->status = 0;
	switch (op->code) {
	case CONSENSUS_OP_TAKE:
		return try_take(regs, op);
	case CONSENSUS_OP_RELEASE:
		op->status = seat_release(regs, op);
		break;
	case CONSENSUS_OP_READ:
		op->value = load(&bank->words[op->index]);
		break;
	default:
		word_update(&bank->words[op->index], op->code, op->operand);
		wake_sleepers(regs);
	}
	return true;
}
