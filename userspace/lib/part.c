// SPDX-License-Identifier: MIT
/* Linked into each optional part, whose messages go to its loader's buffer. */
#include "base/part.h"

char *error_buffer(void)
{
	return consensus_part.error_buffer();
}
