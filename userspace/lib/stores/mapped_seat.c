// SPDX-License-Identifier: MIT
/* Taking and releasing mapped seats, the same for the device and for shm. */
#include "stores/mapped_seat.h"

#include <string.h>

#include "base/shape.h"
#include "stores/refusal.h"

static u64 next_token(const struct registers *regs)
{
	struct consensus_seat *first = seat_at(regs, 0);

	if (regs->mapped[0].count == 1)
		return load_relaxed(&first->token) + 1;
	return add_fetch(&first->issued, 1);
}

u64 seat_settle(struct registers *regs, u32 index, const void *note, u32 size)
{
	struct consensus_seat *seat = seat_at(regs, index);
	u64 token = next_token(regs);

	store_relaxed(&seat->settled, CONSENSUS_OWNER_NONE);
	/* A reader that sees any of the new fields sees them unsettled. */
	fence_release();
	if (size)
		memcpy(seat_note(regs, index), note, size);
	seat->process = regs->process;
	store_relaxed(&seat->note_size, size);
	store_relaxed(&seat->token, token);
	/* Orders all of the above before a reader's copy of them. */
	store_release(&seat->settled, regs->id);
	return token;
}

int seat_take(struct registers *regs, u32 index, struct consensus_op *op)
{
	struct consensus_seat *seat = seat_at(regs, index);
	u64 owner = load(&seat->owner);

	if (owner_is_participant(owner) || !seat_claim(regs, seat, owner))
		return -EAGAIN;

	op->seat = index;
	op->value = seat_settle(regs, index, op_data(op), op->size);

	/* Orders the settling before the look at sleepers, who wait for it. */
	fence_full();
	wake_sleepers(regs);
	return owner == CONSENSUS_OWNER_DEAD ? CONSENSUS_OWNER_DIED : 0;
}

int seat_release(struct registers *regs, const struct consensus_op *op)
{
	bool abandon = op->flags & CONSENSUS_OP_ABANDON;

	if (!seat_vacate(regs, seat_at(regs, op->index),
			 abandon ? CONSENSUS_OWNER_DEAD : CONSENSUS_OWNER_NONE))
		return refuse_operation(EPERM, regs, op);
	wake_sleepers(regs);
	return 0;
}

void seats_release_all(struct registers *regs)
{
	if (!regs->id)
		return;

	for (u32 i = 0; i < shape_seats(&regs->shape); i++) {
		struct consensus_op op = { .code = CONSENSUS_OP_RELEASE,
					   .index = i };

		if (!regs->control ||
		    load(&seat_at(regs, i)->owner) == regs->id)
			regs->store->execute(regs, &op);
	}
}
