/* SPDX-License-Identifier: MIT */
/*
 * Values in once registers. A participant puts its input in a slot that only it
 * writes, before its number appears anywhere else. An algorithm can then agree on
 * a small number, and every word and string stays a legal value.
 */
#ifndef PROTOCOLS_VALUES_H
#define PROTOCOLS_VALUES_H

#include "protocols/run.h"

static inline struct value word_value(u64 word)
{
	return (struct value){ .word = word };
}

/* What a once register holds, by the outcome of an operation on it. */
static inline struct value value_in(const struct consensus_op *op, int status)
{
	if (status & CONSENSUS_IS_BYTES)
		return (struct value){ .word = op->length,
				       .slot = op->index + 1 };
	return word_value(op->value);
}

/* The register of @owner, in a bank with one for each participant and instance. */
static inline u32 slot_of(const struct run *run, u32 owner)
{
	return owner * run->plan->count + run->instance;
}

/*
 * Offers *@value, with @string if it is no word, to a once register. Returns
 * whether it won. If not, *@value becomes the winner.
 */
bool offer_value(struct run *run, u32 bank, u32 index, struct value *value,
		 const void *string);

/* Returns whether the register is filled, and if so sets *@value. */
bool read_value(struct run *run, u32 bank, u32 index, struct value *value);

/* Copies the string of @value from @bank into CONSENSUS_VALUE_MAX bytes. */
void fetch_string(struct run *run, u32 bank, struct value value, void *string);

/* Fills the caller's input slot. It must be a run's first operation. */
void publish_input(struct run *run);

/* The input of a participant that is known to have published it. */
struct value input_of(struct run *run, u64 owner);

/* As input_of(), for a protocol's last operation. */
struct value decide_for(struct run *run, u64 owner);

/* A total order in which equal strings are equal, whoever proposed them. */
int value_compare(struct run *run, struct value a, struct value b);

#endif /* PROTOCOLS_VALUES_H */
