/* SPDX-License-Identifier: MIT */
/* Once registers in a mapping; consensus_layout.h explains the encoding. */
#ifndef STORES_MAPPED_ONCE_H
#define STORES_MAPPED_ONCE_H

#include "stores/mapped_word.h"

static inline u64 *once_escape(const struct mapped_bank *bank, u32 index)
{
	return &bank->words[bank->count + index];
}

/* Returns -ENODATA, CONSENSUS_IS_BYTES, or 0 with the word in *@value. */
static inline int once_read(const struct mapped_bank *bank, u32 index,
			    u64 *value)
{
	u64 verdict = load(&bank->words[index]);

	if (verdict == CONSENSUS_ONCE_EMPTY)
		return -ENODATA;
	if (verdict == CONSENSUS_ONCE_ESCAPED) {
		u64 escape = load(once_escape(bank, index));

		/* The store also deals with a damaged escape word of 0. */
		if (!escape || escape >= CONSENSUS_ESCAPE_BYTES)
			return CONSENSUS_IS_BYTES;
		verdict = escape - CONSENSUS_ESCAPE_WORD;
	}
	*value = verdict ^ CONSENSUS_ONCE_SALT;
	return 0;
}

/* Returns whether @escape is the decision. */
static inline bool once_offer_escape(const struct mapped_bank *bank, u32 index,
				     u64 escape)
{
	bool first = !word_offer(once_escape(bank, index), escape);
	u64 verdict = word_offer(&bank->words[index], CONSENSUS_ONCE_ESCAPED);

	return first && !verdict_is_word(verdict);
}

/* Returns whether @value is the decision by this call. */
static inline bool once_offer_word(const struct mapped_bank *bank, u32 index,
				   u64 value)
{
	u64 verdict = value ^ CONSENSUS_ONCE_SALT;

	if (verdict_is_word(verdict))
		return !word_offer(&bank->words[index], verdict);
	return once_offer_escape(bank, index, CONSENSUS_ESCAPE_WORD + verdict);
}

#endif /* STORES_MAPPED_ONCE_H */
