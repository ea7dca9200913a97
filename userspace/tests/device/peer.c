// SPDX-License-Identifier: MIT
/*
 * usage: device-peer NUMBER map|ioctl
 *
 * One of four processes, of either word size, that race on the same objects.
 * It prints its word size, and then an account that all four must agree on.
 */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/base.h"
#include "base/random.h"

#define PEERS 4
#define ROUNDS 200
#define HIGH (1ULL << 40)

enum bank {
	ARRIVED,
	COUNTER,
	LAST_TOKEN,
	HIGHEST,
	RECORDS
};

#define check(condition) check_line(condition, __LINE__)

static u32 number, path;
static struct consensus *shared;

static void check_line(bool passed, int line)
{
	if (passed)
		return;
	printf("line %d failed; the last error was: %s\n", line,
	       consensus_error());
	exit(1);
}

static struct consensus *open_object(const char *name,
				     struct consensus_options options)
{
	struct consensus *handle;

	options.size = sizeof(options);
	options.path = path;
	check(!consensus_open(&handle, name, &options));
	return handle;
}

static uint64_t read_word(enum bank bank, u32 index)
{
	uint64_t value;

	check(!consensus_read(shared, bank, index, &value));
	return value;
}

/* Waits for all the peers, with bits that a 32-bit word does not have. */
static void meet(void)
{
	static u32 meetings;
	struct consensus_condition change = { .index = meetings++ };

	check(!consensus_or(shared, ARRIVED, change.index, HIGH << number));
	while (change.stamp != low_ones(PEERS) * HIGH)
		check(!consensus_wait(shared, &change,
				      consensus_deadline(100000000000ULL)));
}

static void agree(const char *type, u32 processes)
{
	struct consensus *handle = open_object(
		type, (struct consensus_options){ .type = type,
						  .count = 2 * ROUNDS,
						  .processes = processes });
	uint64_t words[ROUNDS];
	char texts[ROUNDS][8] = {}, mine[8];

	check(!processes || consensus_join(handle) >= 0);
	meet();
	snprintf(mine, sizeof(mine), "peer %u", number % PEERS);
	for (u32 i = 0; i < ROUNDS; i++) {
		/* Each starts elsewhere, so that each has a chance to win. */
		u32 at = (i + number * ROUNDS / PEERS) % ROUNDS;
		size_t size = sizeof(texts[at]);

		check(!consensus_propose(handle, at, (number + 1) * HIGH + at,
					 &words[at]));
		check(words[at] % HIGH == at && words[at] / HIGH - 1 < PEERS);
		check(!consensus_propose_bytes(handle, ROUNDS + at, mine, 6,
					       texts[at], &size));
		check(size == 6 && !memcmp(texts[at], "peer ", 5));
		if (!i)
			meet();
	}
	printf("%s %llx %llx\n", type, hash_bytes(words, sizeof(words)),
	       hash_bytes(texts, sizeof(texts)));
	consensus_close(handle);
}

static void count_under(struct consensus *lock)
{
	struct consensus_holder holder = { .size = sizeof(holder) };
	struct consensus_grant grant;

	check(!consensus_take(lock, &grant, CONSENSUS_FOREVER));
	check(!consensus_inspect(lock, 0, &holder));
	check(holder.pid == getpid() && holder.token == grant.token);
	check(grant.token > read_word(LAST_TOKEN, 0));
	check(!consensus_write(shared, LAST_TOKEN, 0, grant.token));
	check(!consensus_write(shared, COUNTER, 0,
			       read_word(COUNTER, 0) + HIGH + 1));
	check(!consensus_release(lock, 0));
}

/* Uses the calls that are left: an heir, a reopening and a watch. */
static void pass_on(struct consensus *lock)
{
	struct consensus_condition vacant = { .until = CONSENSUS_UNTIL_VACANT };
	struct pollfd entry = { .events = POLLIN };
	int child, status;

	check(!consensus_take(lock, NULL, CONSENSUS_FOREVER));
	child = consensus_fork(lock);
	if (!child)
		_exit(consensus_take(lock, NULL, CONSENSUS_NOW) != -EAGAIN);
	check(child > 0 && waitpid(child, &status, 0) == child && !status);
	check(!consensus_release(lock, 0));
	meet();
	entry.fd = consensus_watch(lock, &vacant);
	check(entry.fd >= 0 && poll(&entry, 1, -1) == 1);
}

static void exchange_records(void)
{
	u64 mine[] = { HIGH + number, ~0ULL - number }, all[PEERS][2];
	struct consensus_op ops[] = {
		{ .code = CONSENSUS_OP_WRITE,
		  .bank = RECORDS,
		  .index = number,
		  .data = (uintptr_t)mine,
		  .size = sizeof(mine) },
		{ .code = CONSENSUS_OP_WRITE_MAX,
		  .bank = HIGHEST,
		  .operand = (number + 1) * HIGH - number },
		{ .code = CONSENSUS_OP_SNAPSHOT,
		  .bank = RECORDS,
		  .operand = PEERS,
		  .data = (uintptr_t)all,
		  .size = sizeof(all) },
	};

	check(!consensus_execute(shared, ops, 2));
	meet();
	check(!consensus_execute(shared, &ops[2], 1));
	for (u32 i = 0; i < PEERS; i++)
		check(all[i][0] == HIGH + i && all[i][1] == ~0ULL - i);
	check(read_word(HIGHEST, 0) == PEERS * HIGH - (PEERS - 1));
}

static int is_shared(void *arg __maybe_unused, const char *store __maybe_unused,
		     const char *name)
{
	return !strcmp(name, "shared");
}

int main(int argc, char **argv)
{
	static const struct consensus_bank banks[] = {
		[ARRIVED] = { .kind = CONSENSUS_BITS, .count = 16 },
		[COUNTER] = { .kind = CONSENSUS_PLAIN },
		[LAST_TOKEN] = { .kind = CONSENSUS_PLAIN },
		[HIGHEST] = { .kind = CONSENSUS_MAX },
		[RECORDS] = { .kind = CONSENSUS_WIDE,
			      .count = PEERS,
			      .width = 128 },
	};
	struct consensus *lock;

	check(argc == 3);
	number = strtoul(argv[1], NULL, 10);
	path = strcmp(argv[2], "map") ? CONSENSUS_PATH_IOCTL :
					CONSENSUS_PATH_MAP;
	printf("%zu bits\n", 8 * sizeof(void *));
	shared = open_object("shared", (struct consensus_options){
					       .banks = banks,
					       .nr_banks = ARRAY_SIZE(banks) });
	lock = open_object("lock",
			   (struct consensus_options){ .type = "lock" });

	agree("cas", 0);
	agree("max", PEERS);
	for (int i = 0; i < ROUNDS; i++)
		count_under(lock);
	pass_on(lock);
	exchange_records();
	check(read_word(COUNTER, 0) == (HIGH + 1) * ROUNDS * PEERS);
	check(consensus_list(NULL, is_shared, NULL) == 1);
	check(consensus_remove(NULL, "shared", 0) == -EBUSY);
	puts("done");
	return 0;
}
