// SPDX-License-Identifier: MIT
/* A user's program, in the common part of C11 and C++11, for linking.sh. */
#include <consensus.h>

/* The library has a function of this name too. */
int name_check(void)
{
	return -1;
}

int main(void)
{
	struct consensus *handle;
	uint64_t decided = 0;

	if (consensus_open(&handle, "colour", NULL))
		return 1;
	consensus_propose(handle, 0, 7, &decided);
	consensus_close(handle);
	return decided != 7;
}
