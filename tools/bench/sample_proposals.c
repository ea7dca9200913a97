// SPDX-License-Identifier: MIT
/* The time of proposals: their mean alone, and their spread in a crowd. */
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#include "deciders.h"
#include "samples.h"

#define FRESH_INSTANCES (128 * 1024)
/* Where an instance has registers for each of many processes. */
#define FRESH_LARGE_INSTANCES (8 * 1024)

#define RACE_INSTANCES 2048
#define RACE_PROPOSALS 4096
#define OBSTRUCTED_SECONDS 5
#define OBSTRUCTED_NOTE "over 5 s"
#define SMOKE_RACERS 12
#define RACE_TIME (100 * MILLISECOND)
/* Long enough for another CPU to switch to a process and see the start. */
#define START_DELAY (20 * MICROSECOND)

void sample_fresh(const struct side *side)
{
	u32 processes = current_row->processes;
	u32 limit = processes ? FRESH_LARGE_INSTANCES : FRESH_INSTANCES;
	struct decider decider = { .side = side,
				   .instances = limit + 1,
				   .processes = processes };

	if (!side->decider)
		die("this program was built without %s", side->name);
	if (!side->decider->create(&decider))
		die("%s", consensus_error());
	/* Joining and connecting happen once, and are not timed. */
	side->decider->propose(&decider, limit, 1);
	time_chunks(side, side->decider->sweep, &decider, limit);
	side->decider->destroy(&decider);
}

/* Shared. Each of the times has one writer; outcomes and counters are atomic. */
struct race {
	u64 outcomes[RACE_INSTANCES];
	s64 times[RACE_PROPOSALS];

	u32 arrivals ____cacheline_aligned;

	/* How many instances are open. It publishes the fields that follow. */
	u32 opened ____cacheline_aligned;
	bool over;
	s64 start;
	s64 end;
};

struct racer {
	struct decider decider;
	struct race *race;
	u32 count;
};

/* Instance 0 warms up, and instance 1 is run however long that took. */
static void open_instance(struct racer *racer, u32 instance)
{
	struct race *race = racer->race;
	s64 now = clock_now();

	if (instance == 1)
		race->end = now + scaled(RACE_TIME);
	race->over = instance == racer->decider.instances ||
		     (instance > 1 && now > race->end);
	race->start = now + START_DELAY;
	/* Racers sleep only while the others are still being forked. */
	if (instance)
		store(&race->opened, instance + 1);
	else
		count_up(&race->opened);
}

/* Lets all that are on a CPU start together. Returns false at the end. */
static bool line_up(struct racer *racer, u32 instance)
{
	struct race *race = racer->race;
	u32 arrivals = __atomic_add_fetch(&race->arrivals, 1, __ATOMIC_SEQ_CST);

	if (arrivals == (instance + 1) * racer->count)
		open_instance(racer, instance);
	if (!instance)
		await_count(&race->opened, 1);
	while (load(&race->opened) <= instance)
		sched_yield();
	while (racer->count > 1 && clock_now() < race->start)
		;
	return !race->over;
}

static void check_agreement(struct racer *racer, u32 instance, u64 outcome)
{
	u64 *first = &racer->race->outcomes[instance];
	u64 seen = 0;

	if (racer->decider.agrees &&
	    !compare_and_swap(first, &seen, outcome + 1) && seen != outcome + 1)
		die("%s decided both %llu and %llu", racer->decider.side->name,
		    seen - 1, outcome);
}

static void run_racer(void *arg, u32 number)
{
	struct racer *racer = arg;
	struct decider *decider = &racer->decider;
	const struct decider_kind *kind = decider->side->decider;

	pin(number);
	kind->attach(decider);
	prefault();
	if (decider->obstructible && racer->count > 1)
		alarm(OBSTRUCTED_SECONDS);
	for (u32 instance = 0; line_up(racer, instance); instance++) {
		s64 start = clock_now();
		u64 outcome = kind->propose(decider, instance, number + 1);
		s64 time = clock_now() - start;

		racer->race->times[instance * racer->count + number] = time;
		check_agreement(racer, instance, outcome);
	}
}

static int compare_times(const void *left, const void *right)
{
	s64 a = *(const s64 *)left, b = *(const s64 *)right;

	return (a > b) - (a < b);
}

static void emit_spread(const struct side *side, s64 *times, u32 count)
{
	u32 middle = (count - 1) / 2, tail = (count * 99 - 1) / 100;

	qsort(times, count, sizeof(*times), compare_times);
	emit(side, "p50", times[middle]);
	emit(side, "p99", times[tail]);
	emit(side, "worst", times[count - 1]);
	emit(side, "proposals", count);
}

void sample_latency(const struct side *side)
{
	u32 most = settings.smoke ? SMOKE_RACERS : UINT32_MAX;
	u32 count = MIN(current_row->processes, most);
	u32 instances = count > 1 ? RACE_PROPOSALS / count : RACE_INSTANCES;
	struct racer racer = {
		.count = count,
		.decider = { .side = side,
			     .instances = scaled(instances - 1) + 1,
			     .processes = count > 1 ? count : 0 },
	};

	if (!side->decider->create(&racer.decider)) {
		emit_skipped(side, "too many");
		return;
	}
	racer.race = shared_alloc(sizeof(*racer.race));
	for (u32 i = 0; i < count; i++)
		spawn(run_racer, &racer, i);
	/* Neither the warm-up nor the opening that ended the race counts. */
	if (reap_unless(count, SIGALRM))
		emit_spread(side, racer.race->times + count,
			    (racer.race->opened - 2) * count);
	else
		emit_skipped(side, OBSTRUCTED_NOTE);
	shared_free(racer.race, sizeof(*racer.race));
	side->decider->destroy(&racer.decider);
}
