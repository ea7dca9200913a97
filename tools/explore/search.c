// SPDX-License-Identifier: MIT
/* The exhaustive search: breadth first, so that a violation's path is shortest. */
#include "graph.h"
#include "memory.h"
#include "table.h"

#define PERMUTATIONS_MAX 100000

/* Over all vectors of inputs. */
static struct {
	u64 states;
	u32 vectors;
	u32 longest;
	u32 bits_seen; /* the outcomes of weak consensus, a bit each */
	bool bounded; /* some process was held back at the last round */
} totals;

static bool checks_progress(void)
{
	return setup.contenders && setup.scanners == NONE && !setup.timeouts;
}

/* Prints the path to @id, and the cycle of @stuck if it has one. */
static int report(const char *reason, u32 id,
		  const struct progress_report *stuck)
{
	struct schedule schedule = {};
	u32 names[SEARCHED_MAX], root = graph_path(id, &schedule, names);
	size_t length = schedule.count;

	printf("violation: %s\n", reason);
	if (!is_mutex()) {
		printf("inputs: ");
		for (u32 who = 0; who < setup.participants; who++)
			printf("%s%u", who ? "," : "", setup.inputs[who]);
		printf("\n");
	}
	if (group_size && setup.scanners == NONE)
		printf("permutation: %u\n",
		       setup.permutation == NONE ? root : setup.permutation);
	printf("steps: %zu\nschedule: ", length);
	schedule_print(&schedule, 0, length);
	if (stuck && stuck->cycles) {
		find_cycle(stuck, &schedule);
		for (size_t i = length; i < schedule.count; i++)
			schedule.turns[i].who = names[schedule.turns[i].who];
		printf("\ncycle: ");
		schedule_print(&schedule, length, schedule.count);
	}
	printf("\n");
	free(schedule.turns);
	return VIOLATED;
}

static void add_roots(void)
{
	bool all = setup.permutation == NONE && setup.scanners == NONE;
	u64 count = all ? count_permutations() : 1;
	u32 first = setup.permutation == NONE ? 0 : setup.permutation;

	if (count > PERMUTATIONS_MAX)
		die("there are too many permutations to try each; use --scanners or --permutation");
	for (u32 i = 0; i < count; i++) {
		struct state state = initial_state(first + i);

		graph_add(&state, NONE);
	}
}

/* Only a process that ends something or enters can bring about a violation. */
static const char *check_move(const struct standing *before,
			      const struct state *to, u32 who)
{
	const struct standing *after = &local_in(to, who)->standing;

	if (after->decided == before->decided && !after->critical &&
	    !after->error)
		return NULL;
	if (after->decided & 1)
		totals.bits_seen |= BIT(after->outcomes[0] & 1);
	return state_violation(to);
}

static int expand(u32 id, u32 who)
{
	static struct moves moves;
	struct state state = graph_state(id);
	struct standing before = local_in(&state, who)->standing;

	if (before.round > setup.max_round) {
		totals.bounded = true;
		return HOLDS;
	}
	find_moves(&state, who, &moves);
	for (size_t i = 0; i < moves.count; i++) {
		struct state sorted = moves.list[i].to;
		u32 known = graph_size();
		const char *reason;

		sort_processes(&sorted, NULL);
		if (graph_add(&sorted, id) != known)
			continue;
		reason = check_move(&before, &moves.list[i].to, who);
		if (reason)
			return report(reason, known, NULL);
	}
	return HOLDS;
}

static int search_safety(void)
{
	int status = HOLDS;

	for (u32 id = 0; id < graph_size() && status == HOLDS; id++) {
		if (graph_size() > setup.max_states)
			return CUT_OFF;
		for (u32 who = 0; who < setup.participants && !status; who++)
			status = expand(id, who);
	}
	return status;
}

static int search_progress(void)
{
	struct progress_report found = check_progress(graph_size());

	if (found.longest > totals.longest)
		totals.longest = found.longest;
	if (found.stuck == NONE)
		return found.cut_off ? CUT_OFF : HOLDS;
	if (!found.cycles)
		return report("progress: rounds go on, and nobody finishes",
			      found.stuck, &found);
	if (is_mutex())
		return report(
			"livelock: all who want the mutex move, and none gets it",
			found.stuck, &found);
	return report("progress: processes that are left alone do not finish",
		      found.stuck, &found);
}

static int search_vector(void)
{
	int status;

	graph_reset();
	add_roots();
	status = search_safety();
	totals.vectors++;
	totals.states += graph_size();
	if (!local_audit())
		die("a checkpoint of %s leaves out something that the protocol remembers",
		    setup.name);
	return status == HOLDS && checks_progress() ? search_progress() :
						      status;
}

/* Counts in base n. False, and back at zeros, after the last. */
static bool next_vector(void)
{
	for (u32 who = setup.participants; who--;) {
		if (++setup.inputs[who] < setup.participants)
			return true;
		setup.inputs[who] = 0;
	}
	return false;
}

static void print_progress(void)
{
	if (!checks_progress())
		printf("progress: not checked\n");
	else if (is_mutex())
		printf("progress: deadlock-free under a fair scheduler\n");
	else
		printf("progress: any %u left alone finish within %u steps\n",
		       setup.contenders, totals.longest);
}

static void check_searchable(void)
{
	if (setup.participants > SEARCHED_MAX)
		die("search and replay take at most %d processes; use sample",
		    SEARCHED_MAX);
	if (setup.permutation != NONE &&
	    setup.permutation >= count_permutations())
		die("there is no permutation %u; the last is %llu",
		    setup.permutation, count_permutations() - 1);
}

int search(void)
{
	bool weak = setup.plan.protocol->about.task == CONSENSUS_TASK_WEAK;
	int status;

	check_searchable();
	do
		status = search_vector();
	while (status == HOLDS && setup.all_inputs && next_vector());

	if (status == HOLDS && weak && totals.bits_seen != 3) {
		printf("violation: non-triviality: only one bit is ever decided\n");
		status = VIOLATED;
	}
	if (status == HOLDS)
		print_progress();
	if (setup.all_inputs)
		printf("input vectors: %u\n", totals.vectors);
	printf("states: %llu\n", totals.states);
	if (status == VIOLATED)
		printf("result: violated\n");
	else if (status == CUT_OFF)
		printf("result: cut off by --max-states, with no violation so far\n");
	else if (totals.bounded)
		printf("result: holds; complete up to round %u\n",
		       setup.max_round);
	else
		printf("result: holds; complete\n");
	return status;
}

static void print_move(const struct state *from, u32 who,
		       const struct move *move)
{
	struct message message;

	if (move->request != NONE) {
		request_unpack(move->request, &message);
		answer_give(move->answer, &message.op);
	}
	table_row(who, move->request == NONE ? NULL : &message.op,
		  move->target);
	table_note(who, &local_in(from, who)->standing,
		   &local_in(&move->to, who)->standing);
}

int replay(const char *text)
{
	struct schedule schedule = {};
	const char *reason = NULL;
	struct moves moves = {};
	struct state state;

	check_searchable();
	schedule_parse(&schedule, text);
	graph_reset();
	state = initial_state(setup.permutation == NONE ? 0 :
							  setup.permutation);
	for (size_t i = 0; i < schedule.count && !reason; i++) {
		struct turn turn = schedule.turns[i];

		find_moves(&state, turn.who, &moves);
		if (!moves.count)
			die("at step %zu, p%u has finished", i + 1, turn.who);
		if (turn.choice >= moves.count)
			die("at step %zu, p%u's last choice is %zu", i + 1,
			    turn.who, moves.count - 1);
		print_move(&state, turn.who, &moves.list[turn.choice]);
		state = moves.list[turn.choice].to;
		reason = state_violation(&state);
	}
	if (reason)
		printf("violation: %s\n", reason);
	printf("result: %s\n", reason ? "violated" : "safe in this schedule");
	free(schedule.turns);
	free(moves.list);
	return reason ? VIOLATED : HOLDS;
}
