// SPDX-License-Identifier: MIT
/* Deadlines. */
#include "base/clock.h"

int64_t consensus_deadline(uint64_t nanoseconds)
{
	s64 now = clock_now();

	if (nanoseconds >= (u64)(CONSENSUS_FOREVER - now))
		return CONSENSUS_FOREVER;
	return now + (s64)nanoseconds;
}
