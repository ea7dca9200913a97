/* SPDX-License-Identifier: MIT */
/* Seats in a mapping; consensus_layout.h says what guards each field. */
#ifndef STORES_MAPPED_SEAT_H
#define STORES_MAPPED_SEAT_H

#include "stores/mapped_word.h"

static inline struct consensus_seat *seat_at(const struct registers *regs,
					     u32 index)
{
	return (struct consensus_seat *)regs->mapped[0].words + index;
}

static inline void *seat_note(const struct registers *regs, u32 index)
{
	const struct consensus_bank *bank = &regs->shape.banks[0];

	return (u8 *)seat_at(regs, bank->count) +
	       (size_t)index * CONSENSUS_REGISTER_SIZE(bank);
}

static inline bool owner_is_participant(u64 owner)
{
	return owner >= CONSENSUS_OWNER_FIRST;
}

/* Takes the seat if its owner is still @vacant. */
static inline bool seat_claim(const struct registers *regs,
			      struct consensus_seat *seat, u64 vacant)
{
	if (!compare_and_swap(&seat->owner, &vacant, regs->id))
		return false;
	store_relaxed(&seat->settled, CONSENSUS_OWNER_NONE);
	/* A reader that sees any of the new fields sees them unsettled. */
	fence_release();
	return true;
}

/* Describes the new holder of a claimed seat, whose note is in place. */
static inline void seat_settle(const struct registers *regs,
			       struct consensus_seat *seat, u64 token,
			       u32 note_size)
{
	seat->process = regs->process;
	store_relaxed(&seat->note_size, note_size);
	store_relaxed(&seat->token, token);
	/* Orders all of the above before a reader's copy of them. */
	store_release(&seat->settled, regs->id);
}

/* Returns false if this participant does not hold the seat. */
static inline bool seat_vacate(const struct registers *regs,
			       struct consensus_seat *seat, u64 vacant)
{
	u64 owner = regs->id;

	return compare_and_swap(&seat->owner, &owner, vacant);
}

/* CONSENSUS_OP_TAKE of one seat, and CONSENSUS_OP_RELEASE. */
int seat_take(struct registers *regs, u32 index, struct consensus_op *op);
int seat_release(struct registers *regs, const struct consensus_op *op);

/* Releases what this participant holds, whether or not the seats are mapped. */
void seats_release_all(struct registers *regs);

#endif /* STORES_MAPPED_SEAT_H */
