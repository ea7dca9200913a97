// SPDX-License-Identifier: GPL-2.0-only
/*
 * Seats, by the same steps that user space takes in the mapping; see struct
 * consensus_seat. holder.c frees those of the dead.
 */
#include <linux/ktime.h>

#include "participant.h"
#include "trace.h"

/* How often a reader starts again because the seat changed hands. */
#define READ_ATTEMPTS 4

/* A word of a struct consensus_seat, for the kernel's atomics. */
#define WORD(seat, field) ((atomic64_t *)&(seat)->field)

/* A holder's fields, as they were at one instant. */
struct reading {
	u64 owner;
	u64 token;
	u32 note_size;
};

static struct consensus_seat *seat_at(const struct cns_bank *bank, u32 index)
{
	return (struct consensus_seat *)bank->words + index;
}

static void *note_at(const struct cns_bank *bank, u32 index)
{
	return (void *)seat_at(bank, bank->spec->count) + index * bank->size;
}

static bool seats_valid(const struct consensus_bank *spec)
{
	return spec->count <= CONSENSUS_SEATS_MAX && !spec->initial &&
	       (!spec->width || cns_valid_record(spec));
}

/* For a bank that nobody else can see yet. */
void cns_seats_start_tokens(struct cns_bank *bank)
{
	struct consensus_seat *first = seat_at(bank, 0);

	first->token = ktime_get_boottime_ns();
	first->issued = first->token;
}

static void seats_init(struct cns_bank *bank)
{
	bank->opcodes = CNS_OP(READ) | CNS_OP(TAKE) | CNS_OP(RELEASE);
	cns_seats_start_tokens(bank);
}

u64 cns_seat_owner(const struct cns_bank *bank, u32 index)
{
	return atomic64_read_acquire(WORD(seat_at(bank, index), owner));
}

/* Returns false if the seat changed meanwhile. */
static bool try_read(const struct cns_bank *bank, u32 index,
		     struct reading *seen, void *note, u32 room)
{
	struct consensus_seat *seat = seat_at(bank, index);

	*seen = (struct reading){ .owner = cns_seat_owner(bank, index) };
	/* The acquire pairs with the release in settle(). */
	if (seen->owner < CONSENSUS_OWNER_FIRST ||
	    atomic64_read_acquire(WORD(seat, settled)) != seen->owner)
		return true;

	/* The token is read first and last, to notice the same holder's return. */
	seen->token = atomic64_read_acquire(WORD(seat, token));
	seen->note_size = READ_ONCE(seat->note_size);
	if (room)
		memcpy(note, note_at(bank, index),
		       min3(seen->note_size, room, bank->size));
	/* Orders the copy before the second look; pairs with settle(). */
	smp_rmb();
	return cns_seat_owner(bank, index) == seen->owner &&
	       atomic64_read_acquire(WORD(seat, settled)) == seen->owner &&
	       atomic64_read(WORD(seat, token)) == seen->token;
}

/* A seat that keeps changing hands was free in between, and reads as such. */
static struct reading read_seat(const struct cns_bank *bank, u32 index,
				void *note, u32 room)
{
	struct reading seen;
	int attempt;

	for (attempt = 0; attempt < READ_ATTEMPTS; attempt++)
		if (try_read(bank, index, &seen, note, room))
			return seen;
	return (struct reading){ .owner = CONSENSUS_OWNER_NONE };
}

/* The token of the holder, who is *@owner; 0 if there is none just now. */
u64 cns_seat_token(const struct cns_bank *bank, u32 index, u64 *owner)
{
	struct reading seen = read_seat(bank, index, NULL, 0);

	*owner = seen.owner;
	return seen.token;
}

static u64 seats_stamp(const struct cns_bank *bank, u32 index)
{
	return read_seat(bank, index, NULL, 0).token;
}

static int read_note(const struct cns_bank *bank, struct consensus_op *op,
		     void *note)
{
	struct reading seen = read_seat(bank, op->index, note, op->size);

	if (seen.note_size > bank->size)
		return -EUCLEAN;
	op->value = seen.token;
	op->length = seen.note_size;
	return op->size && op->size < seen.note_size ? -EMSGSIZE : 0;
}

static u64 next_token(const struct cns_bank *bank)
{
	struct consensus_seat *first = seat_at(bank, 0);

	if (bank->spec->count == 1)
		return atomic64_read(WORD(first, token)) + 1;
	return atomic64_inc_return(WORD(first, issued));
}

/* Fills in the seat that @p has just won. */
static void settle(struct cns_participant *p, struct cns_bank *bank,
		   struct consensus_op *op, const void *note)
{
	struct consensus_seat *seat = seat_at(bank, op->seat);

	atomic64_set(WORD(seat, settled), 0);
	/* Orders that before the fields; pairs with smp_rmb() in try_read(). */
	smp_wmb();
	op->value = next_token(bank);
	atomic64_set(WORD(seat, token), op->value);
	memset(&seat->process, 0, sizeof(seat->process));
	WRITE_ONCE(seat->note_size, op->size);
	if (op->size)
		memcpy(note_at(bank, op->seat), note, op->size);
	atomic64_set_release(WORD(seat, settled), p->id);
}

/* One attempt is enough: if the exchange fails, somebody held the seat. */
static int take_one(struct cns_participant *p, struct cns_bank *bank, u32 index,
		    struct consensus_op *op, const void *note)
{
	atomic64_t *word = WORD(seat_at(bank, index), owner);
	u64 owner = atomic64_read(word);

	if (owner >= CONSENSUS_OWNER_FIRST ||
	    atomic64_cmpxchg(word, owner, p->id) != owner)
		return -EAGAIN;
	op->seat = index;
	settle(p, bank, op, note);
	trace_consensus_seat_take(p, index, op->value);
	return owner == CONSENSUS_OWNER_DEAD ? CONSENSUS_OWNER_DIED : 0;
}

static int take(struct cns_participant *p, struct cns_bank *bank,
		struct consensus_op *op, const void *note)
{
	int status = -EAGAIN;
	u32 i;

	if (op->index != CONSENSUS_ANY_SEAT)
		return take_one(p, bank, op->index, op, note);
	for (i = 0; i < bank->spec->count && status == -EAGAIN; i++)
		status = take_one(p, bank, i, op, note);
	return status;
}

/* Returns whether @p held the seat. A success is a full barrier. */
static bool vacate(const struct cns_participant *p, u32 index, bool died)
{
	struct consensus_seat *seat = seat_at(&p->object->banks[0], index);
	u64 next = died ? CONSENSUS_OWNER_DEAD : CONSENSUS_OWNER_NONE;
	u64 token;

	if (atomic64_read(WORD(seat, owner)) != p->id)
		return false;
	token = atomic64_read(WORD(seat, token));
	/* Or this token would show again while @p takes the seat anew. */
	atomic64_cmpxchg(WORD(seat, settled), p->id, 0);
	if (atomic64_cmpxchg(WORD(seat, owner), p->id, next) != p->id)
		return false;

	if (died)
		trace_consensus_seat_abandon(p, index, token);
	else
		trace_consensus_seat_release(p, index, token);
	return true;
}

static int seats_execute(struct cns_participant *p, struct cns_bank *bank,
			 struct consensus_op *op, void *data)
{
	int status = 0;

	if (op->code == CONSENSUS_OP_READ)
		return read_note(bank, op, data);
	if (!cns_is_caller(p))
		return -EPERM;

	spin_lock(&p->seat_lock);
	if (op->code == CONSENSUS_OP_TAKE)
		status = take(p, bank, op, data);
	else if (!vacate(p, op->index, op->flags & CONSENSUS_OP_ABANDON))
		status = -EPERM;
	spin_unlock(&p->seat_lock);
	return status;
}

bool cns_seats_vacant(const struct cns_bank *bank)
{
	u32 i;

	for (i = 0; i < bank->spec->count; i++)
		if (cns_seat_owner(bank, i) < CONSENSUS_OWNER_FIRST)
			return true;
	return false;
}

bool cns_seats_held(const struct cns_participant *p)
{
	const struct cns_bank *bank = &p->object->banks[0];
	u32 i;

	for (i = 0; i < bank->spec->count; i++)
		if (cns_seat_owner(bank, i) == p->id)
			return true;
	return false;
}

/* Frees the seats of @p, whose process has died. Returns whether it had any. */
bool cns_seats_abandon(const struct cns_participant *p)
{
	bool any = false;
	u32 i;

	for (i = 0; i < p->object->shape.banks[0].count; i++)
		any |= vacate(p, i, true);
	return any;
}

const struct cns_kind cns_seats = {
	.strings = true,
	.valid = seats_valid,
	.init = seats_init,
	.execute = seats_execute,
	.stamp = seats_stamp,
};
