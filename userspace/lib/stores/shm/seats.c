// SPDX-License-Identifier: MIT
/* Seats in shm. Whoever next looks at a dead holder's seat frees it. */
#include <string.h>

#include "base/shape.h"
#include "stores/mapped_seat.h"
#include "stores/refusal.h"
#include "stores/shm/object.h"
#include "stores/shm/process.h"

/*
 * The first to come starts the tokens, once the file has its name. Until then a
 * younger object can have that name, and give out higher tokens.
 */
void shm_start_tokens(struct registers *regs)
{
	struct consensus_seat *first = seat_at(regs, 0);
	u64 base;

	if (load(&first->token))
		return;
	base = time_since_boot();
	word_offer(&first->issued, base);
	word_offer(&first->token, base);
}

/* Returns false if the seat changed hands during the copy. */
static bool copy_seat(struct registers *regs, u32 index, struct seat_view *view,
		      void *note)
{
	u32 room = CONSENSUS_REGISTER_SIZE(&regs->shape.banks[0]);
	struct consensus_seat *seat = seat_at(regs, index);

	*view = (struct seat_view){ .owner = load(&seat->owner) };
	if (!owner_is_participant(view->owner) ||
	    load(&seat->settled) != view->owner)
		return true;

	view->token = load(&seat->token);
	view->process = seat->process;
	view->note_size = load_relaxed(&seat->note_size);
	if (view->note_size > room)
		view->note_size = room;
	if (note)
		memcpy(note, seat_note(regs, index), view->note_size);

	/* Orders the copy before the checks; pairs with seat_settle(). */
	fence_acquire();
	return load(&seat->settled) == view->owner &&
	       load(&seat->token) == view->token &&
	       load(&seat->owner) == view->owner;
}

/*
 * Between our copy and the verdict, a holder may have settled, named an heir or
 * released the seat. So a death counts only if a later copy, which the dead can
 * no longer change, is the same.
 */
void shm_view_seat(struct registers *regs, u32 index, struct seat_view *view,
		   void *note)
{
	struct seat_view later;

	for (;;) {
		if (!copy_seat(regs, index, view, note))
			continue;
		if (!owner_is_participant(view->owner) ||
		    shm_holder_lives(regs, view))
			return;
		if (!copy_seat(regs, index, &later, NULL) ||
		    later.owner != view->owner || later.token != view->token ||
		    memcmp(&later.process, &view->process,
			   sizeof(later.process)) != 0)
			continue;
		if (!regs->id ||
		    compare_and_swap(&seat_at(regs, index)->owner, &later.owner,
				     CONSENSUS_OWNER_DEAD))
			break;
	}
	*view = (struct seat_view){ .owner = CONSENSUS_OWNER_DEAD };
}

static int take_seat(struct registers *regs, struct consensus_op *op)
{
	bool any = op->index == CONSENSUS_ANY_SEAT;
	u32 end = any ? shape_seats(&regs->shape) : op->index + 1;
	int status = -EAGAIN;

	for (u32 i = any ? 0 : op->index; i < end && status == -EAGAIN; i++) {
		struct seat_view view;

		shm_view_seat(regs, i, &view, NULL);
		status = seat_take(regs, i, op);
	}
	return status;
}

static int read_seat(struct registers *regs, struct consensus_op *op)
{
	u8 note[CONSENSUS_VALUE_MAX];
	struct seat_view view;

	shm_view_seat(regs, op->index, &view, note);
	op->value = view.token;
	op->length = view.note_size;
	if (!op->size)
		return 0;
	if (op->size < op->length)
		return refuse_operation(EMSGSIZE, regs, op);
	memcpy(op_data(op), note, op->length);
	return 0;
}

int shm_execute_seat(struct registers *regs, struct consensus_op *op)
{
	switch (op->code) {
	case CONSENSUS_OP_TAKE:
		return take_seat(regs, op);
	case CONSENSUS_OP_RELEASE:
		return seat_release(regs, op);
	default:
		return read_seat(regs, op);
	}
}

int shm_inspect(struct registers *regs, u32 index,
		struct consensus_holder *holder)
{
	struct seat_view view;

	shm_view_seat(regs, index, &view, holder->value);
	if (view.owner == CONSENSUS_OWNER_DEAD)
		holder->state = CONSENSUS_SEAT_ABANDONED;
	if (!owner_is_participant(view.owner))
		return 0;

	holder->state = CONSENSUS_SEAT_HELD;
	if (view.owner == regs->id)
		holder->state |= CONSENSUS_SEAT_MINE;
	holder->token = view.token;
	holder->value_size = view.note_size;
	holder->pid = shm_holder_pid(regs, &view);
	if (holder->pid)
		process_name(holder->pid, holder->comm);
	return 0;
}
