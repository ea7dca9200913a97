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
	return compare_and_swap(&seat->owner, &vacant, regs->id);
}

/* Whether a claimed seat still describes this participant, with no note or heir. */
static inline bool seat_is_settled(const struct registers *regs,
				   const struct consensus_seat *seat)
{
	return load_relaxed(&seat->settled) == regs->id &&
	       !(seat->note_size | seat->process.heir_pid);
}

/* Describes the new holder of a claimed seat, and returns its token. */
u64 seat_settle(struct registers *regs, u32 index, const void *note, u32 size);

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
