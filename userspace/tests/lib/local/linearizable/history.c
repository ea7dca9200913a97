// SPDX-License-Identifier: MIT
/*
 * A backtracking search for a legal order, against a sequential model of each
 * bank. Linearizability is local, so each pair of registers is checked alone.
 */
#include "history.h"

#include <errno.h>

struct cell {
	uint64_t value; /* a seat's last token; a rambler's final answer */
	uint32_t mark; /* a seat's holder; the uses of a once or a rambler */
};

struct pair {
	struct cell cells[2];
};

/* Each of these applies an event, and returns whether its outcome is right. */
static bool apply_once(struct cell *cell, const struct event *event)
{
	int status = 0;

	if (!cell->mark && event->code == CONSENSUS_OP_READ)
		return event->status == -ENODATA;
	if (!cell->mark) {
		*cell = (struct cell){ event->operand, 1 };
		status = CONSENSUS_WON;
	}
	return event->status == status && event->values[0] == cell->value;
}

static bool apply_rambler(struct cell *cell, const struct event *event,
			  bool deterministic)
{
	uint64_t answer = event->values[0];

	if (event->status || answer > 1)
		return false;
	switch (cell->mark++) {
	case 0:
		return !deterministic || !answer;
	case 1:
		cell->value = answer;
		return !deterministic || answer == event->operand;
	default:
		return answer == cell->value;
	}
}

static bool apply_seat(struct cell *cell, const struct event *event)
{
	uint64_t last_token = cell->value;

	if (event->code == CONSENSUS_OP_RELEASE) {
		if (cell->mark != event->process)
			return event->status == -EPERM;
		cell->mark = 0;
		return !event->status;
	}
	if (cell->mark)
		return event->status == -EAGAIN;
	*cell = (struct cell){ event->values[0], event->process };
	return !event->status && cell->value > last_token;
}

static bool apply_word(struct pair *pair, const struct event *event)
{
	uint64_t *word = &pair->cells[event->cell].value;

	switch (event->code) {
	case CONSENSUS_OP_SNAPSHOT:
		return event->values[0] == *word &&
		       event->values[1] == pair->cells[!event->cell].value;
	case CONSENSUS_OP_READ:
		return event->values[0] == *word;
	case CONSENSUS_OP_WRITE_MAX:
		*word = *word > event->operand ? *word : event->operand;
		break;
	case CONSENSUS_OP_AND:
		*word &= event->operand;
		break;
	case CONSENSUS_OP_OR:
		*word |= event->operand;
		break;
	case CONSENSUS_OP_XOR:
		*word ^= event->operand;
		break;
	default:
		*word = event->operand;
	}
	return true;
}

static bool apply(struct pair *pair, const struct event *event,
		  const struct consensus_bank *bank)
{
	struct cell *cell = &pair->cells[event->cell];

	switch (bank->kind) {
	case CONSENSUS_ONCE:
		return apply_once(cell, event);
	case CONSENSUS_RAMBLER:
		return apply_rambler(cell, event,
				     bank->flags &
					     CONSENSUS_BANK_DETERMINISTIC);
	case CONSENSUS_SEATS:
		return apply_seat(cell, event);
	default:
		return !event->status && apply_word(pair, event);
	}
}

/* @left has a bit for each event that is not in the order yet. */
static bool can_finish(const struct history *history,
		       const struct consensus_bank *bank, uint32_t left,
		       struct pair pair)
{
	const struct event *events = history->events;
	uint32_t first_return = UINT32_MAX;

	for (uint32_t i = 0; i < history->length; i++)
		if ((left & 1U << i) && events[i].returned < first_return)
			first_return = events[i].returned;

	for (uint32_t i = 0; i < history->length; i++) {
		struct pair next = pair;

		if ((left & 1U << i) && events[i].called < first_return &&
		    apply(&next, &events[i], bank) &&
		    can_finish(history, bank, left & ~(1U << i), next))
			return true;
	}
	return !left;
}

bool is_linearizable(const struct history *history,
		     const struct consensus_bank *bank)
{
	return can_finish(history, bank, (1U << history->length) - 1,
			  (struct pair){});
}

uint32_t count_concurrent(const struct history *history)
{
	const struct event *events = history->events;
	uint32_t concurrent = 0;

	for (uint32_t i = 0; i < history->length; i++)
		for (uint32_t j = 0; j < history->length; j++)
			if (i != j && events[i].called < events[j].returned &&
			    events[j].called < events[i].returned)
				concurrent |= 1U << i;
	return __builtin_popcount(concurrent);
}
