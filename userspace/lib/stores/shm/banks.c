// SPDX-License-Identifier: MIT
/* The banks that the device keeps in the kernel, and the way to the others. */
#include "base/random.h"
#include "base/shape.h"
#include "stores/mapped_word.h"
#include "stores/refusal.h"
#include "stores/shm/object.h"

void shm_initialise_banks(struct registers *regs)
{
	for (u32 i = 0; i < regs->shape.nr_banks; i++) {
		const struct consensus_bank *bank = &regs->shape.banks[i];
		u64 *words = shm_words(regs, i);
		u64 initial = bank->initial;

		if (bank->flags & CONSENSUS_BANK_LOW_ONES)
			initial = low_ones(initial);
		if (initial && !bank_has_snapshots(bank))
			for (u32 j = 0; j < bank->count; j++)
				words[j] = initial;
	}
}

static void make_permutation(u16 *permutation,
			     const struct consensus_bank *bank, u32 number)
{
	u32 group = bank->group;
	u64 coins;

	if (bank->flags & CONSENSUS_BANK_ROTATED) {
		for (u32 i = 0; i < group; i++)
			permutation[i] =
				(i + bank->seed % group * number) % group;
		return;
	}

	if (bank->flags & CONSENSUS_BANK_SEEDED)
		coins = random_mix(bank->seed) + number;
	else
		coins = random_seed();
	for (u32 i = 0; i < group; i++) {
		u32 other = random_next(&coins) % (i + 1);

		permutation[i] = permutation[other];
		permutation[other] = i;
	}
}

int shm_join(struct registers *regs)
{
	struct shm_object *object = shm_of(regs);
	u32 number = load(&object->header->joined);

	do {
		if (number >= regs->shape.participants)
			return -EUSERS;
	} while (!compare_and_swap(&object->header->joined, &number,
				   number + 1));

	for (u32 i = 0; i < regs->shape.nr_banks; i++)
		if (object->permutations[i])
			make_permutation(object->permutations[i],
					 &regs->shape.banks[i], number);
	return (int)number;
}

/* Each failed exchange means that the state has advanced, at most twice. */
static int ramble(struct registers *regs, struct consensus_op *op)
{
	u64 *word = &shm_words(regs, op->bank)[op->index];
	u64 state = load(word);
	u64 next;

	do {
		u64 coins = 0;

		switch (state) {
		case CONSENSUS_RAMBLER_START:
			if (!(regs->shape.banks[op->bank].flags &
			      CONSENSUS_BANK_DETERMINISTIC))
				coins = shm_flip_coins(regs);
			next = CONSENSUS_RAMBLER_T0 + (coins & 1);
			op->value = coins >> 1 & 1;
			break;
		case CONSENSUS_RAMBLER_T0:
		case CONSENSUS_RAMBLER_T1:
			op->value = op->operand ^
				    (state - CONSENSUS_RAMBLER_T0);
			next = CONSENSUS_RAMBLER_FINAL0 + op->value;
			break;
		case CONSENSUS_RAMBLER_FINAL0:
		case CONSENSUS_RAMBLER_FINAL1:
			op->value = state - CONSENSUS_RAMBLER_FINAL0;
			return 0;
		default:
			return refuse_operation(EUCLEAN, regs, op);
		}
	} while (!compare_and_swap(word, &state, next));

	wake_sleepers(regs);
	return 0;
}

static int execute_anonymous(struct registers *regs, struct consensus_op *op)
{
	u32 index = shm_permute(regs, op->bank, op->index);
	u64 *word = &shm_words(regs, op->bank)[index];

	if (op->code == CONSENSUS_OP_READ) {
		op->value = load(word);
	} else {
		store(word, op->operand);
		wake_sleepers(regs);
	}
	return 0;
}

/* Plain, max and bit registers never get here: their operations are direct. */
int shm_execute(struct registers *regs, struct consensus_op *op)
{
	const struct consensus_bank *bank = &regs->shape.banks[op->bank];

	if (bank_has_snapshots(bank))
		return shm_execute_record(regs, op);

	switch (bank->kind) {
	case CONSENSUS_ANONYMOUS:
		return execute_anonymous(regs, op);
	case CONSENSUS_ONCE:
		return shm_execute_once(regs, op);
	case CONSENSUS_RAMBLER:
		return ramble(regs, op);
	default:
		return shm_execute_seat(regs, op);
	}
}

u64 shm_stamp(struct registers *regs, u32 position, u32 index)
{
	const struct consensus_bank *bank = &regs->shape.banks[position];
	u64 word = load(
		&shm_words(regs, position)[shm_permute(regs, position, index)]);
	struct consensus_op op = { .code = CONSENSUS_OP_READ,
				   .bank = position,
				   .index = index };

	if (bank->kind == CONSENSUS_ONCE)
		return word != CONSENSUS_ONCE_EMPTY;
	if (bank->kind == CONSENSUS_SEATS ||
	    (bank->kind == CONSENSUS_WIDE && bank->width == 64)) {
		shm_execute(regs, &op);
		return op.value;
	}
	return word;
}
