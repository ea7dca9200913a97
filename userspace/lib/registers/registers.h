/* SPDX-License-Identifier: MIT */
/* The register interface: one meaning for each operation, on every store. */
#ifndef REGISTERS_REGISTERS_H
#define REGISTERS_REGISTERS_H

#include "registers/word.h"

/* Opens @request in @store, and works out which operations are direct. */
int registers_open(struct registers *regs, const struct store *store,
		   const struct open_request *request);

/* Returns the participant's number, taking one if it has none. */
int registers_join(struct registers *regs);

/* Refuses what the bank does not allow, and joins if @op needs a number. */
int registers_admit(struct registers *regs, const struct consensus_op *op);

/*
 * Checks and runs one operation, and wakes waiters. Returns its status.
 * -ENODATA and -EAGAIN come without a message, as callers expect them.
 */
int registers_execute(struct registers *regs, struct consensus_op *op);

/* Likewise for several, up to the first failure. Returns 0 or that. */
int registers_execute_batch(struct registers *regs, struct consensus_op *ops,
			    u32 count);

int registers_admit_condition(struct registers *regs,
			      const struct consensus_condition *condition);

/* Waits, with the public convention for errors. */
int registers_wait(struct registers *regs,
		   struct consensus_condition *condition, s64 deadline);

/* The object's name, for messages. */
static inline const char *registers_name(const struct registers *regs)
{
	return regs->name[0] ? regs->name : "(unnamed)";
}

#endif /* REGISTERS_REGISTERS_H */
