// SPDX-License-Identifier: MIT
/*
 * A shared counter is the clock, and also moves all processes on to the next
 * pair of registers together. So they meet, and each history is short.
 */
#include "record.h"

#include <linux/consensus_layout.h>
#include <sched.h>
#include <stdatomic.h>

#include "history.h"

#define PROCESSES 4
#define PAIRS 512
#define WORDS_MAX (CONSENSUS_BITS_MAX / 64)

/* Rounds go on until this many operations have overlapped another. */
#define CONCURRENT_GOAL 1000

struct recording {
	_Atomic uint32_t arrived;
	_Atomic uint32_t clock;
	/* By the tick of their call, which only the caller was given. */
	struct event events[PAIRS][HISTORY_MAX];
};

struct recorder {
	struct consensus *handle;
	const struct consensus_bank *bank;
	uint32_t rotation; /* of its view of each pair */
};

uint64_t common_word(const uint64_t *words, size_t count)
{
	return memcmp(words, words + 1, (count - 1) * sizeof(*words)) ? TORN :
									*words;
}

static uint64_t draw_operand(uint32_t code)
{
	uint64_t word = (uint64_t)random() << 33 ^ random();

	switch (code) {
	case CONSENSUS_OP_READ:
	case CONSENSUS_OP_SNAPSHOT:
	case CONSENSUS_OP_TAKE:
	case CONSENSUS_OP_RELEASE:
		return 0;
	case CONSENSUS_OP_RAMBLE:
		return word & 1;
	case CONSENSUS_OP_PROPOSE:
		/* Half of them are one of the two escaped words. */
		return word & 2 ? word : CONSENSUS_ONCE_SALT ^ (word & 1);
	default:
		return word;
	}
}

static void perform(const struct recorder *recorder, struct event *event,
		    uint32_t pair)
{
	bool snapshot = event->code == CONSENSUS_OP_SNAPSHOT;
	uint32_t side = snapshot ? 0 : event->cell;
	size_t words = recorder->bank->width / 64;
	struct consensus_op op = { .code = event->code,
				   .index = pair * 2 + side,
				   .operand = event->operand };
	uint64_t data[2 * WORDS_MAX];

	if (words > 1) {
		for (size_t i = 0; i < 2 * words; i++)
			data[i] = event->operand;
		op.operand = snapshot ? 2 : 0;
		op.data = (uintptr_t)data;
		op.size = (1 + snapshot) * words * sizeof(*data);
	}
	consensus_execute(recorder->handle, &op, 1);

	event->cell = (side + recorder->rotation) % 2;
	event->status = op.status;
	event->values[0] = words > 1 ? common_word(data, words) : op.value;
	if (words > 1)
		event->values[1] = common_word(data + words, words);
}

/* With one free CPU, only sleeping makes operations overlap. */
static void sometimes_sleep(void)
{
	if (!(random() % 128))
		sleep_for(1);
}

static void record(const struct recorder *recorder, struct recording *recording,
		   const uint8_t *codes)
{
	uint32_t process = ++recording->arrived;

	while (recording->arrived < PROCESSES)
		sched_yield();
	for (;;) {
		uint32_t code = codes[random() % strlen((const char *)codes)];
		struct event event = { .process = process,
				       .code = code,
				       .cell = random() % 2,
				       .operand = draw_operand(code) };
		uint32_t pair;

		event.called = recording->clock++;
		pair = event.called / HISTORY_MAX;
		if (pair >= PAIRS)
			return;
		sometimes_sleep();
		perform(recorder, &event, pair);
		event.returned = recording->clock++;
		recording->events[pair][event.called % HISTORY_MAX] = event;
	}
}

static pid_t start_recorder(struct recording *recording,
			    const struct consensus_bank *bank,
			    const uint8_t *codes, uint32_t number)
{
	struct consensus_options options =
		*OPTIONS(.banks = bank, .nr_banks = 1, .processes = PROCESSES);
	struct recorder recorder = { .bank = bank };
	unsigned int seed = random();
	pid_t pid = start_child();

	if (pid)
		return pid;
	srandom(seed);
	if (!strcmp(test_store, "device"))
		options.path = number % (CONSENSUS_PATH_URING + 1);
	recorder.handle = must_open(test_name, &options);
	if (bank->flags & CONSENSUS_BANK_ROTATED)
		recorder.rotation =
			consensus_join(recorder.handle) * bank->seed;
	record(&recorder, recording, codes);
	/* Its end would free its seats, which the model does not expect. */
	tell(PARENT, 0);
	linger();
}

static void print_history(const struct history *history)
{
	for (uint32_t i = 0; i < history->length; i++) {
		const struct event *event = &history->events[i];

		print_message(
			"# %u-%u process %u: code %u cell %u %#jx -> %d %#jx %#jx\n",
			event->called, event->returned, event->process,
			event->code, event->cell, (uintmax_t)event->operand,
			event->status, (uintmax_t)event->values[0],
			(uintmax_t)event->values[1]);
	}
}

/* Returns how many of the events were concurrent. */
static uint32_t check_pair(const struct event events[HISTORY_MAX],
			   const struct consensus_bank *bank)
{
	struct history history = {};

	for (size_t i = 0; i < HISTORY_MAX; i++)
		if (events[i].process)
			history.events[history.length++] = events[i];
	if (!is_linearizable(&history, bank)) {
		print_history(&history);
		fail_msg("this history is not linearizable");
	}
	return count_concurrent(&history);
}

void assert_linearizable(struct consensus_bank bank, const uint8_t *codes)
{
	struct recording *recording = shared_memory(sizeof(*recording));
	uint32_t concurrent = 0, rounds;
	pid_t pids[PROCESSES];

	bank.count = 2 * PAIRS;
	for (rounds = 0; concurrent < CONCURRENT_GOAL; rounds++) {
		assert_true(rounds < CONCURRENT_GOAL);
		memset(recording, 0, sizeof(*recording));
		for (uint32_t i = 0; i < PROCESSES; i++)
			pids[i] = start_recorder(recording, &bank, codes, i);
		for (uint32_t i = 0; i < PROCESSES; i++)
			hear(pids[i]);
		kill_children();
		assert_ok(consensus_remove(NULL, test_name, CONSENSUS_FORCE));
		for (size_t pair = 0; pair < PAIRS; pair++)
			concurrent +=
				check_pair(recording->events[pair], &bank);
	}
	print_message("# %u histories, %u concurrent operations\n",
		      rounds * PAIRS, concurrent);
}
