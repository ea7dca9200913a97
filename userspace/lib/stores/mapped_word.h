/* SPDX-License-Identifier: MIT */
/* Operations on mapped words, the same for the device and for shm. */
#ifndef STORES_MAPPED_WORD_H
#define STORES_MAPPED_WORD_H

#include "base/atomic.h"
#include "stores/store.h"

static inline void word_write_max(u64 *word, u64 value)
{
	u64 seen = load(word);

	while (seen < value && !compare_and_swap(word, &seen, value))
		;
}

/* Applies a write, a write-max or a bit operation. */
static __always_inline void word_update(u64 *word, enum consensus_opcode code,
					u64 operand)
{
	switch (code) {
	case CONSENSUS_OP_WRITE_MAX:
		word_write_max(word, operand);
		break;
	case CONSENSUS_OP_AND:
		__atomic_fetch_and(word, operand, __ATOMIC_SEQ_CST);
		break;
	case CONSENSUS_OP_OR:
		__atomic_fetch_or(word, operand, __ATOMIC_SEQ_CST);
		break;
	case CONSENSUS_OP_XOR:
		__atomic_fetch_xor(word, operand, __ATOMIC_SEQ_CST);
		break;
	default:
		store(word, operand);
	}
}

/*
 * Offers a verdict or escape word to a once register; see consensus_layout.h.
 * Returns what was there, which is CONSENSUS_ONCE_EMPTY for the winner.
 */
static inline u64 word_offer(u64 *word, u64 offer)
{
	u64 seen = CONSENSUS_ONCE_EMPTY;

	compare_and_swap(word, &seen, offer);
	return seen;
}

/* Whether a verdict stands for a word by itself. */
static inline bool verdict_is_word(u64 verdict)
{
	return verdict > CONSENSUS_ONCE_ESCAPED;
}

/* Whether @code on this register needs nothing but CPU atomics. */
static inline bool is_direct(const struct mapped_bank *bank,
			     enum consensus_opcode code, u32 index)
{
	return (bank->direct & BIT(code)) && index < bank->count;
}

/* Out of line, so that the quick calls need no stack frame. */
static __cold __noinline __maybe_unused int
wake_by_store(struct registers *regs)
{
	regs->store->wake(regs);
	return 0;
}

/*
 * Follows each change that somebody may wait for; see consensus_control. Returns
 * 0. A load after an atomic waits for it, so quick calls fetch @control before.
 */
static inline int wake_through(struct registers *regs,
			       struct consensus_control *control)
{
	return unlikely(load(&control->sleepers)) ? wake_by_store(regs) : 0;
}

static inline int wake_sleepers(struct registers *regs)
{
	return wake_through(regs, regs->control);
}

#endif /* STORES_MAPPED_WORD_H */
