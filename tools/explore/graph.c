// SPDX-License-Identifier: MIT
#include "graph.h"
#include "set.h"

static struct set states;
static u32 *parents;
static size_t parents_room;

void graph_reset(void)
{
	set_reset(&states, (1 + setup.participants) * sizeof(u32));
	moves_reset();
}

u32 graph_size(void)
{
	return states.count;
}

u32 graph_add(const struct state *state, u32 parent)
{
	u32 known = states.count,
	    id = set_add(&states, state, states.fixed_size);

	if (id == known) {
		parents =
			grow(parents, &parents_room, id + 1, sizeof(*parents));
		parents[id] = parent;
	}
	return id;
}

struct state graph_state(u32 id)
{
	struct state state = {};

	memcpy(&state, set_key(&states, id), states.fixed_size);
	return state;
}

static bool same(const struct state *a, const struct state *b)
{
	return !memcmp(a, b, sizeof(*a));
}

/* Appends the move between two states. A crash of some processes is none. */
static void add_turn(struct state from, struct state to,
		     struct schedule *schedule, u32 *names)
{
	static struct moves moves;
	bool all_live = true;

	for (u32 who = 0; who < setup.participants; who++) {
		if (to.locals[who] == NONE && from.locals[who] != NONE)
			return;
		all_live &= to.locals[who] != NONE;
	}
	for (u32 who = 0; who < setup.participants; who++) {
		if (from.locals[who] == NONE)
			continue;
		find_moves(&from, who, &moves);
		for (u32 i = 0; i < moves.count; i++) {
			struct state *next = &moves.list[i].to, sorted = *next;

			if (all_live)
				sort_processes(&sorted, NULL);
			if (!same(next, &to) && !same(&sorted, &to))
				continue;
			schedule_add(schedule, (struct turn){ names[who], i });
			if (!same(next, &to))
				sort_processes(next, names);
			return;
		}
	}
	die("a state does not follow from its parent");
}

u32 graph_path(u32 id, struct schedule *schedule, u32 *names)
{
	size_t length = 0, room = 0;
	u32 *path = NULL, root = id;

	for (; id != NONE; id = parents[id]) {
		path = grow(path, &room, length + 1, sizeof(*path));
		path[length++] = id;
		root = id;
	}
	for (u32 who = 0; who < setup.participants; who++)
		names[who] = who;
	for (; length > 1; length--)
		add_turn(graph_state(path[length - 1]),
			 graph_state(path[length - 2]), schedule, names);
	free(path);
	return root;
}
