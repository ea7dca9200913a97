/* SPDX-License-Identifier: MIT */
/* Histories of operations on a pair of registers, and their checker. */
#ifndef TESTS_HISTORY_H
#define TESTS_HISTORY_H

#include <consensus.h>
#include <stdbool.h>

#define HISTORY_MAX 24

/**
 * struct event - one finished operation
 * @called: the shared clock before the call.
 * @returned: the same after it.
 * @process: who called; from 1.
 * @code: an enum consensus_opcode.
 * @cell: which register of the pair, after any permutation.
 * @operand: a longer register has this in each of its words.
 * @status: that of the operation.
 * @values: what it gave for @cell and, in a snapshot, for the other one.
 */
struct event {
	uint32_t called;
	uint32_t returned;
	uint32_t process;
	uint32_t code;
	uint32_t cell;
	uint64_t operand;
	int32_t status;
	uint64_t values[2];
};

struct history {
	uint32_t length;
	struct event events[HISTORY_MAX];
};

/*
 * Whether some order of the events respects both the clock and what a lone user
 * of two fresh registers of @bank would see.
 */
bool is_linearizable(const struct history *history,
		     const struct consensus_bank *bank);

/* How many of its events overlap another in time. */
uint32_t count_concurrent(const struct history *history);

#endif /* TESTS_HISTORY_H */
