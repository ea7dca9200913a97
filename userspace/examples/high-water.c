// SPDX-License-Identifier: MIT
/*
 * usage: high-water NAME <TEXT
 *
 * Keeps the length of the longest line that any copy has read, in a max
 * register. No copy ever waits for another.
 */
#include <consensus.h>
#include <err.h>
#include <inttypes.h>
#include <stdio.h>

int main(int argc, char **argv)
{
	const struct consensus_bank bank = { .kind = CONSENSUS_MAX };
	const struct consensus_options options = {
		.size = sizeof(options),
		.banks = &bank,
		.nr_banks = 1,
	};
	uint64_t length = 0, longest;
	struct consensus *mark;
	int c;

	if (argc != 2)
		errx(2, "usage: high-water NAME <TEXT");
	if (consensus_open(&mark, argv[1], &options) < 0)
		errx(1, "%s", consensus_error());
	while ((c = getchar()) != EOF) {
		length = c == '\n' ? 0 : length + 1;
		if (consensus_write_max(mark, 0, 0, length) < 0)
			errx(1, "%s", consensus_error());
	}
	if (consensus_read(mark, 0, 0, &longest) < 0)
		errx(1, "%s", consensus_error());
	printf("%" PRIu64 "\n", longest);
	consensus_close(mark);
	return 0;
}
