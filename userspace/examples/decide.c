// SPDX-License-Identifier: MIT
/*
 * usage: decide NAME
 *
 * However many copies run, and whichever of them are killed, all that finish
 * print the same PID.
 */
#include <consensus.h>
#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

int main(int argc, char **argv)
{
	struct consensus *decision;
	uint64_t winner;

	if (argc != 2)
		errx(2, "usage: decide NAME");
	if (consensus_open(&decision, argv[1], NULL) < 0 ||
	    consensus_propose(decision, 0, getpid(), &winner) < 0)
		errx(1, "%s", consensus_error());
	printf("%" PRIu64 "\n", winner);
	consensus_close(decision);
	return 0;
}
