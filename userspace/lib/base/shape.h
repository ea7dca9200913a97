/* SPDX-License-Identifier: MIT */
/* The rules for shapes, which are also the kernel's. */
#ifndef BASE_SHAPE_H
#define BASE_SHAPE_H

#include <linux/consensus_layout.h>

#include "base/base.h"

/* Participants, where an object needs a number and is given none. */
#define DEFAULT_PROCESSES 8

#define BIT_OPERATION_FLAGS \
	(CONSENSUS_BANK_AND | CONSENSUS_BANK_OR | CONSENSUS_BANK_XOR)

int shape_check(const struct consensus_shape *shape);

const char *kind_name(enum consensus_kind kind);

/* NULL if @code is no opcode. */
const char *operation_name(u32 code);

/* Whether operations on @bank depend on the participant's number. */
static inline bool bank_is_personal(const struct consensus_bank *bank)
{
	return bank->kind == CONSENSUS_ANONYMOUS ||
	       (bank->flags & CONSENSUS_BANK_SINGLE_WRITER);
}

static inline bool bank_has_snapshots(const struct consensus_bank *bank)
{
	return bank->kind == CONSENSUS_WIDE ||
	       (bank->kind == CONSENSUS_ANONYMOUS && bank->width > 64);
}

/* How many seats an object has; perhaps none. */
static inline u32 shape_seats(const struct consensus_shape *shape)
{
	const struct consensus_bank *bank = &shape->banks[0];

	return bank->kind == CONSENSUS_SEATS ? bank->count : 0;
}

#endif /* BASE_SHAPE_H */
