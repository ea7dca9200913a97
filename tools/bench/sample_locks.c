// SPDX-License-Identifier: MIT
/* Locks: alone, in a crowd, and when the holder is killed. */
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "locks.h"
#include "samples.h"

#define CONTENDERS_MAX 64
#define CONTEST_TIME (100 * MILLISECOND)
#define SHORTEST_SLEEP (2 * MILLISECOND)
#define LONGEST_SLEEP (7 * MILLISECOND)

/* Shared. The parent reads turns and taken_at after their writers have ended. */
struct board {
	struct contest contest;
	u32 ready ____cacheline_aligned; /* atomic */
	u64 turns[CONTENDERS_MAX];
	s64 taken_at;
};

struct trial {
	const struct lock_kind *kind;
	struct lock lock;
	struct board *board;
};

static void begin(struct trial *trial, const struct side *side)
{
	trial->kind = side->lock;
	trial->board = shared_alloc(sizeof(*trial->board));
	trial->kind->create(&trial->lock);
	trial->kind->cycle(&trial->lock, 0, 1);
}

static void end(struct trial *trial)
{
	trial->kind->destroy(&trial->lock);
	shared_free(trial->board, sizeof(*trial->board));
}

void sample_uncontended(const struct side *side)
{
	struct trial trial;

	begin(&trial, side);
	time_chunks(side, side->lock->cycle, &trial.lock, INT_MAX);
	end(&trial);
}

static void run_contender(void *arg, u32 number)
{
	struct trial *trial = arg;
	struct board *board = trial->board;

	pin(number);
	trial->kind->attach(&trial->lock);
	count_up(&board->ready);
	board->turns[number] =
		trial->kind->contend(&trial->lock, &board->contest);
}

/* The parent holds the lock until all contenders are at it. */
static s64 hold_contest(struct trial *trial, u32 count)
{
	struct contest *contest = &trial->board->contest;
	s64 start;

	trial->kind->acquire(&trial->lock);
	for (u32 i = 0; i < count; i++)
		spawn(run_contender, trial, i);
	await_count(&trial->board->ready, count);
	start = clock_now();
	trial->kind->release(&trial->lock);
	do
		nap(scaled(CONTEST_TIME));
	while (!load_relaxed(&contest->counter));
	store(&contest->over, 1);
	return clock_now() - start;
}

void sample_throughput(const struct side *side)
{
	u32 count = current_row->processes;
	u64 total = 0, fewest = UINT64_MAX;
	struct trial trial;
	s64 elapsed;

	begin(&trial, side);
	elapsed = hold_contest(&trial, count);
	reap(count);
	for (u32 i = 0; i < count; i++) {
		total += trial.board->turns[i];
		if (trial.board->turns[i] < fewest)
			fewest = trial.board->turns[i];
	}
	if (total != trial.board->contest.counter)
		die("%s let two processes in at once", side->name);
	emit(side, "per_second", (double)total * SECOND / elapsed);
	emit(side, "fairness", (double)fewest * count / total);
	end(&trial);
}

static void run_holder(void *arg, u32 number __maybe_unused)
{
	struct trial *trial = arg;

	trial->kind->attach(&trial->lock);
	trial->kind->acquire(&trial->lock);
	count_up(&trial->board->ready);
	for (;;)
		pause();
}

static void run_waiter(void *arg, u32 number __maybe_unused)
{
	struct trial *trial = arg;

	trial->kind->attach(&trial->lock);
	/* The first look at the clock faults its pages in. */
	trial->board->taken_at = clock_now();
	count_up(&trial->board->ready);
	trial->kind->acquire(&trial->lock);
	trial->board->taken_at = clock_now();
	trial->kind->release(&trial->lock);
}

static bool is_asleep(pid_t pid)
{
	char path[32], state;
	FILE *stat;

	snprintf(path, sizeof(path), "/proc/%d/stat", pid);
	stat = fopen(path, "re");
	if (!stat || fscanf(stat, "%*d (%*[^)]) %c", &state) != 1)
		die("cannot read %s", path);
	fclose(stat);
	if (state == 'Z')
		die("the waiter did not wait");
	return state == 'S';
}

void sample_handover(const struct side *side)
{
	struct trial trial;
	pid_t holder, waiter;
	s64 killed_at;

	begin(&trial, side);
	holder = spawn(run_holder, &trial, 0);
	await_count(&trial.board->ready, 1);
	waiter = spawn(run_waiter, &trial, 0);
	await_count(&trial.board->ready, 2);
	do
		nap(random_between(SHORTEST_SLEEP, LONGEST_SLEEP));
	while (!is_asleep(waiter));

	killed_at = clock_now();
	kill(holder, SIGKILL);
	/* Reaping the holder comes last: nobody's hand-over may need it. */
	must_system(waitid(P_PID, waiter, &(siginfo_t){}, WEXITED | WNOWAIT),
		    "waitid");
	must_system(waitpid(holder, NULL, 0), "waitpid");
	reap(1);
	emit(side, "ns", trial.board->taken_at - killed_at);
	end(&trial);
}
