// SPDX-License-Identifier: MIT
#include "stepping.h"

#include <sched.h>

#define STEPS_MAX 8192

/*
 * What earlier victims ran. Stepping each new one from the start would take
 * quadratic time, so it runs freely to the last address that was new.
 */
struct route {
	uintptr_t addresses[STEPS_MAX];
	unsigned int landmark;
};

/* Has the victim run @steps instructions. False if the call ended on the way. */
static bool advance(pid_t victim, struct route *route, unsigned int steps)
{
	unsigned int done = route->landmark, first = 0;

	assert_true(steps < STEPS_MAX);
	if (done && !run_to_instruction(victim, route->addresses[done]))
		done = 0;
	for (; done < steps; done++)
		if (!step_instruction(victim))
			return false;

	route->addresses[steps] = next_instruction(victim);
	while (route->addresses[first] != route->addresses[steps])
		first++;
	if (first == steps)
		route->landmark = steps;
	return true;
}

/* Tracer and victim take turns, which is far quicker without waking a CPU. */
static void stay_on_this_cpu(void)
{
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(sched_getcpu(), &cpus);
	sched_setaffinity(0, sizeof(cpus), &cpus);
}

static pid_t start_victim(const struct trial *trial, struct consensus *handle,
			  struct answer *answer)
{
	pid_t pid;

	if (trial->set_up)
		trial->set_up(handle);
	pid = start_traced();
	if (pid)
		return pid;
	if (trial->prepare)
		trial->prepare(handle);
	/* Becoming a participant is not part of the call. */
	must_describe(handle);
	mark();
	*answer = trial->call(handle);
	mark();
	end_child();
}

void interrupt_everywhere(const struct trial *trial,
			  const struct consensus_options *options,
			  enum fate fate)
{
	struct answer *answer = shared_memory(sizeof(*answer));
	unsigned int steps, effective = 0;
	struct route route = {};
	bool running = true;

	stay_on_this_cpu();
	for (steps = 0; running; steps++) {
		struct consensus *handle = must_open(NULL, options);
		pid_t victim = start_victim(trial, handle, answer);
		struct answer rival;

		running = advance(victim, &route, steps);
		if (fate == KILLED)
			kill_child(victim);
		rival = trial->rival(handle);
		if (fate == STOPPED && running)
			run_to_mark(victim);
		effective += trial->judge(
			handle, fate == KILLED ? NULL : answer, rival);
		kill_children();
		close_handles();
	}
	print_message("# %u places, %u of them after the effect\n", steps,
		      effective);
	/* Both sides of the decisive instruction were reached. */
	assert_in_range(effective, 1, steps - 1);
}
