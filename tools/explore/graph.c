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

static struct turn turn_between(struct state from, struct state to)
{
	static struct moves moves;

	for (u32 who = 0; who < setup.participants; who++) {
		find_moves(&from, who, &moves);
		for (u32 i = 0; i < moves.count; i++)
			if (!memcmp(&moves.list[i].to, &to, sizeof(to)))
				return (struct turn){ who, i };
	}
	die("a state does not follow from its parent");
}

u32 graph_path(u32 id, struct schedule *schedule)
{
	size_t start = schedule->count;

	for (; parents[id] != NONE; id = parents[id])
		schedule_add(schedule, turn_between(graph_state(parents[id]),
						    graph_state(id)));
	schedule_reverse(schedule, start);
	return id;
}
