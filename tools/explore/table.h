/* SPDX-License-Identifier: MIT */
/* A schedule as a table of who did what to which register. */
#ifndef EXPLORE_TABLE_H
#define EXPLORE_TABLE_H

#include "explore.h"

/* @op has run on register @target. NULL stands for an atomic pass. */
void table_row(u32 who, const struct consensus_op *op, u32 target);

/* Says what a step has led to, if anything. */
void table_note(u32 who, const struct standing *before,
		const struct standing *after);

#endif /* EXPLORE_TABLE_H */
