/* SPDX-License-Identifier: MIT */
/* What the libFuzzer targets share. */
#ifndef FUZZ_H
#define FUZZ_H

#undef NDEBUG
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

/* Runs @check on the input as a string, with no slack behind it to hide in. */
static inline int check_as_text(void (*check)(const char *text), const u8 *data,
				size_t size)
{
	char *text = strndup((const char *)data, size);

	assert(text);
	*error_buffer() = '\0';
	check(text);
	free(text);
	return 0;
}

/* A refusal has a message, which is one line. */
static inline void assert_explained(void)
{
	assert(*consensus_error() && !strchr(consensus_error(), '\n'));
}

#endif /* FUZZ_H */
