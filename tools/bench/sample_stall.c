// SPDX-License-Identifier: MIT
/*
 * One participant proposes without pause until a timer stops it; two others
 * time their own proposals. They sleep in between, so each proposal begins on a
 * fresh time slice, and the scheduler has next to no chance to lengthen it.
 */
#include <signal.h>
#include <sys/wait.h>

#include "deciders.h"
#include "samples.h"

#define OBSERVERS 2
#define INSTANCES (64 * 1024)
#define STOP_TIME (100 * MILLISECOND)
#define PAUSE MILLISECOND
#define EARLIEST_STOP (100 * MICROSECOND)
#define LATEST_STOP (400 * MICROSECOND)

/* Shared; atomic, but for slowest, whose elements have one writer. */
struct progress {
	u32 victim_instance ____cacheline_aligned;
	u32 ready ____cacheline_aligned;
	u32 over;
	s64 slowest[OBSERVERS] ____cacheline_aligned;
};

struct trial {
	struct decider decider;
	struct progress *progress;
	s64 stop_after;
};

static u64 propose(struct trial *trial, u32 instance, u64 value)
{
	struct decider *decider = &trial->decider;

	return decider->side->decider->propose(decider, instance, value);
}

/* Instance 0 warms up. */
static void get_ready(struct trial *trial, u32 cpu)
{
	pin(cpu);
	trial->decider.side->decider->attach(&trial->decider);
	prefault();
	propose(trial, 0, 1);
}

static u32 next_instance(u32 instance)
{
	return instance + (instance < INSTANCES - 1);
}

static void run_victim(void *arg, u32 number __maybe_unused)
{
	struct trial *trial = arg;
	struct progress *progress = trial->progress;
	struct sigevent stop = { .sigev_notify = SIGEV_SIGNAL,
				 .sigev_signo = SIGSTOP };
	struct itimerspec when = { .it_value = to_timespec(trial->stop_after) };
	timer_t timer;

	get_ready(trial, 0);
	must_system(timer_create(CLOCK_MONOTONIC, &stop, &timer), "timer");
	count_up(&progress->ready);
	await_count(&progress->ready, OBSERVERS + 1);
	must_system(timer_settime(timer, 0, &when, NULL), "timer");
	for (u32 i = 1; !load_relaxed(&progress->over); i = next_instance(i)) {
		store_relaxed(&progress->victim_instance, i);
		propose(trial, i, 1);
	}
}

/* Goes to the very instance that the victim is stuck in, then to fresh ones. */
static void run_observer(void *arg, u32 number)
{
	struct trial *trial = arg;
	struct progress *progress = trial->progress;
	u32 instance = 1;

	get_ready(trial, 1);
	count_up(&progress->ready);
	await_count(&progress->ready, OBSERVERS + 1);
	do {
		s64 start, time;

		nap(PAUSE);
		if (instance < load(&progress->victim_instance))
			instance = load(&progress->victim_instance);
		start = clock_now();
		propose(trial, instance, number + 2);
		time = clock_now() - start;
		if (time > progress->slowest[number])
			progress->slowest[number] = time;
		instance = next_instance(instance);
	} while (!load(&progress->over));
}

static void hold_stopped(pid_t victim, struct progress *progress)
{
	int status;

	must_system(waitpid(-1, &status, WUNTRACED), "waitpid");
	if (!WIFSTOPPED(status))
		die("a child ended with wait status %#x", status);
	nap(scaled(STOP_TIME));
	store(&progress->over, 1);
	kill(victim, SIGCONT);
}

void sample_stall(const struct side *side)
{
	struct progress *progress = shared_alloc(sizeof(*progress));
	struct trial trial = {
		.decider = { .side = side,
			     .instances = INSTANCES,
			     .processes = OBSERVERS + 1 },
		.progress = progress,
		.stop_after = random_between(EARLIEST_STOP, LATEST_STOP),
	};
	s64 slowest = 0;

	if (!side->decider->create(&trial.decider))
		die("%s", consensus_error());
	for (u32 i = 0; i < OBSERVERS; i++)
		spawn(run_observer, &trial, i);
	hold_stopped(spawn(run_victim, &trial, 0), progress);
	reap(OBSERVERS + 1);

	for (u32 i = 0; i < OBSERVERS; i++)
		if (progress->slowest[i] > slowest)
			slowest = progress->slowest[i];
	emit(side, "worst", slowest);
	emit(side, "stalls", slowest > scaled(STOP_TIME) / 2);
	side->decider->destroy(&trial.decider);
	shared_free(progress, sizeof(*progress));
}
