// SPDX-License-Identifier: MIT
/* Schedules as text: "p0*3 p1:2" is three steps of p0, then p1's choice 2. */
#include <ctype.h>

#include "graph.h"

#define NUMBER_MAX 1000000

void schedule_add(struct schedule *schedule, struct turn turn)
{
	schedule->turns = grow(schedule->turns, &schedule->room,
			       schedule->count + 1, sizeof(turn));
	schedule->turns[schedule->count++] = turn;
}

void schedule_reverse(struct schedule *schedule, size_t start)
{
	for (size_t end = schedule->count; start + 1 < end; start++, end--) {
		struct turn kept = schedule->turns[start];

		schedule->turns[start] = schedule->turns[end - 1];
		schedule->turns[end - 1] = kept;
	}
}

/* Reads @prefix and a number, if they come next. */
static bool take(const char **text, char prefix, u32 *number)
{
	unsigned long value;
	char *end;

	if (**text != prefix || !isdigit((u8)(*text)[1]))
		return false;
	value = strtoul(*text + 1, &end, 10);
	if (value > NUMBER_MAX)
		die("a number in a schedule is at most %d", NUMBER_MAX);
	*number = value;
	*text = end;
	return true;
}

void schedule_parse(struct schedule *schedule, const char *text)
{
	while (*(text += strspn(text, " \t\n"))) {
		struct turn turn = {};
		u32 times = 1;

		if (!take(&text, 'p', &turn.who))
			die("cannot read the schedule at '%s'; write it like 'p0*3 p1 p0:2'",
			    text);
		if (turn.who >= setup.participants)
			die("the schedule has p%u, but the last process is p%u; raise --processes",
			    turn.who, setup.participants - 1);
		take(&text, ':', &turn.choice);
		take(&text, '*', &times);
		while (times--)
			schedule_add(schedule, turn);
	}
}

void schedule_print(const struct schedule *schedule, size_t start, size_t end)
{
	const struct turn *turns = schedule->turns;

	for (size_t i = start, next; i < end; i = next) {
		for (next = i + 1; next < end; next++)
			if (memcmp(&turns[i], &turns[next], sizeof(*turns)))
				break;
		printf("%sp%u", i == start ? "" : " ", turns[i].who);
		if (turns[i].choice)
			printf(":%u", turns[i].choice);
		printf("*%zu", next - i);
	}
}
