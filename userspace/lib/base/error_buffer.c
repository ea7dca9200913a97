// SPDX-License-Identifier: MIT
/* Each thread's last message. Optional parts borrow it; see base/part.h. */
#include "base/error.h"

char *error_buffer(void)
{
	static _Thread_local char message[ERROR_SIZE];

	return message;
}

const char *consensus_error(void)
{
	return error_buffer();
}
