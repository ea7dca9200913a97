// SPDX-License-Identifier: MIT
/*
 * usage: locked-copy NAME <TEXT >>LOG
 *
 * Copies its input under a lock, so that the output of several copies is never
 * mixed. If one is killed half-way, the next is told, and marks the spot.
 */
#include <consensus.h>
#include <err.h>
#include <stdio.h>

#define TEN_SECONDS 10000000000ULL

int main(int argc, char **argv)
{
	const struct consensus_options options = {
		.size = sizeof(options),
		.type = "lock",
	};
	struct consensus_grant grant;
	struct consensus *lock;
	int c;

	if (argc != 2)
		errx(2, "usage: locked-copy NAME <TEXT >>LOG");
	if (consensus_open(&lock, argv[1], &options) < 0 ||
	    consensus_take(lock, &grant, consensus_deadline(TEN_SECONDS)) < 0)
		errx(1, "%s", consensus_error());
	if (grant.owner_died)
		puts("\n[the last writer died here]");
	while ((c = getchar()) != EOF)
		putchar(c);
	/* To exit with the lock held counts as dying, as it should here. */
	if (fflush(stdout))
		err(1, "cannot write");
	consensus_release(lock, grant.seat);
	consensus_close(lock);
	return 0;
}
