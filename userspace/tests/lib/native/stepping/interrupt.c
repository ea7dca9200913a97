// SPDX-License-Identifier: MIT
#include "stepping.h"

static pid_t start_victim(const struct trial *trial, struct consensus *handle,
			  struct answer *answer)
{
	pid_t pid = start_traced();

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
	bool running = true;

	for (steps = 0; running; steps++) {
		struct consensus *handle = must_open(NULL, options);
		pid_t victim = start_victim(trial, handle, answer);
		struct answer rival;

		for (unsigned int i = 0; i < steps && running; i++)
			running = step_instruction(victim);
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
