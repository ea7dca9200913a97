// SPDX-License-Identifier: MIT
/* Random numbers, shapes and damage. */
#include "exerciser.h"

static _Thread_local unsigned short dice[3];

void seed_dice(u64 seed)
{
	/* Spreads neighbouring seeds over the generator's 48 bits. */
	seed = seed * 0x9e3779b97f4a7c15ULL >> 16;
	memcpy(dice, &seed, sizeof(dice));
}

u64 roll(void)
{
	u64 high = (u32)jrand48(dice);

	return high << 32 | (u32)jrand48(dice);
}

u32 below(u32 bound)
{
	return (u64)(u32)jrand48(dice) * bound >> 32;
}

bool one_in(u32 times)
{
	return !below(times);
}

/* Small, next to a power of two, a once register's escape, or anything. */
u64 awkward_number(void)
{
	switch (below(8)) {
	case 0:
		return roll();
	case 1:
		return -(u64)below(3);
	case 2:
		return CONSENSUS_ONCE_SALT ^ below(2);
	case 3:
	case 4:
		return (1ULL << below(64)) - below(2);
	default:
		return below(1 << below(6));
	}
}

void *maybe_wild(void *pointer)
{
	if (!one_in(100))
		return pointer;
	return (void *)wild_addresses[below(ARRAY_SIZE(wild_addresses))];
}

/* Now and then overwrites one aligned field. None of them may be a pointer. */
void maybe_spoil(void *fields, size_t size)
{
	size_t width = 1 << below(4);
	u64 value;

	if (!one_in(12) || width > size)
		return;
	value = awkward_number();
	memcpy(fields + below(size / width) * width, &value, width);
}

static u32 record_width(void)
{
	return 64 * (one_in(8) ? CONSENSUS_VALUE_MAX / 8 : 1 + below(8));
}

static void random_bank(struct consensus_bank *bank, bool first)
{
	bank->kind = first && one_in(2) ? CONSENSUS_SEATS :
					  1 + below(CONSENSUS_RAMBLER);
	bank->count = 1 + below(one_in(8) ? 600 : 6);
	bank->width = 64;

	switch (bank->kind) {
	case CONSENSUS_PLAIN:
		bank->flags = below(2) * CONSENSUS_BANK_SINGLE_WRITER;
		bank->initial = awkward_number();
		break;
	case CONSENSUS_BITS:
		bank->flags = (1 + below(7)) * CONSENSUS_BANK_AND |
			      CONSENSUS_BANK_LOW_ONES;
		bank->width = 1 + below(one_in(2) ? 64 : CONSENSUS_BITS_MAX);
		bank->initial = below(bank->width + 1);
		break;
	case CONSENSUS_ANONYMOUS:
		bank->flags = below(3) * CONSENSUS_BANK_SEEDED;
		bank->seed = bank->flags ? awkward_number() : 0;
		bank->group = bank->count;
		bank->count *= 1 + below(2);
		bank->width = record_width();
		break;
	case CONSENSUS_WIDE:
		bank->width = record_width();
		bank->initial = awkward_number();
		break;
	case CONSENSUS_RAMBLER:
		bank->initial = below(CONSENSUS_RAMBLER_FINAL1 + 1);
		break;
	case CONSENSUS_SEATS:
		bank->width = one_in(2) ? 0 : record_width();
		break;
	}
}

void random_shape(struct consensus_shape *shape)
{
	*shape = (struct consensus_shape){
		.type = "random",
		.participants = 1 + below(40),
		.nr_banks = 1 + below(CONSENSUS_BANKS_MAX),
	};
	for (u32 i = 0; i < shape->nr_banks; i++)
		random_bank(&shape->banks[i], !i);
	maybe_spoil(&shape->banks[below(shape->nr_banks)],
		    sizeof(shape->banks[0]));
	maybe_spoil(shape, sizeof(*shape));
}
