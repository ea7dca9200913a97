// SPDX-License-Identifier: MIT
/* consensus-explore: the command line. */
#include <ctype.h>
#include <getopt.h>

#include "memory.h"

struct setup setup = {
	.max_round = 4,
	.max_states = 50000000,
	.contenders = NONE,
	.permutation = NONE,
	.scanners = NONE,
	.scheduler = "random",
	.trials = 100,
	.seed = 1,
	.max_steps = 1000000000,
};

static const char *inputs;
static bool wants_help;

/* One of the three targets is set. A number is at least @least. */
static const struct setting {
	const char *name;
	const char *help;
	u32 *number;
	u32 least;
	const char **text;
	bool *flag;
} settings[] = {
	{ "processes", "how many the object is made for (2)", &setup.plan.n,
	  .least = 1 },
	{ "participants", "how many of them take part (all)",
	  &setup.participants, .least = 1 },
	{ "k", "set agreement: how many values may be decided (1)",
	  &setup.plan.k, .least = 1 },
	{ "x", "set agreement: how many may contend and finish (1)",
	  &setup.plan.x, .least = 1 },
	{ "count", "instances, up to 3 (1); a mutex's registers (3)",
	  &setup.plan.count, .least = 1 },
	{ "inputs", "like 0,1,1 (all different); search also takes 'all'",
	  .text = &inputs },
	{ "strings", "propose byte strings rather than words",
	  .flag = &setup.strings },
	{ "rotate", "process p begins at instance p", .flag = &setup.rotate },
	{ "timeouts", "a process may give up waiting for a mutex",
	  .flag = &setup.timeouts },
	{ "phases", "randomized: before the fallback (2; sample: as shipped)",
	  &setup.plan.phases, .least = 1 },
	{ "rounds", "randomized: in a conciliator (1; sample: as shipped)",
	  &setup.plan.rounds, .least = 1 },
	{ "rank-bits", "randomized: in a rank (1; sample: as shipped)",
	  &setup.plan.rank_bits, .least = 1 },
	{ "max-round", "search: the last round of set agreement (4)",
	  &setup.max_round, .least = 1 },
	{ "max-states", "search: when to give up (50000000)", &setup.max_states,
	  .least = 1 },
	{ "contenders",
	  "search: how many must finish alone (as promised); or 0",
	  .number = &setup.contenders },
	{ "permutation", "of anonymous registers (search: each; replay: 0)",
	  .number = &setup.permutation },
	{ "scanners", "cover all permutations; all but N read atomically",
	  .number = &setup.scanners },
	{ "scheduler", "sample: see below (random)", .text = &setup.scheduler },
	{ "trials", "sample: how many runs (100)", &setup.trials, .least = 1 },
	{ "crashes", "sample: how many processes may crash in each (0)",
	  .number = &setup.crashes },
	{ "seed", "sample: of the first run; the next has one more (1)",
	  .number = &setup.seed },
	{ "max-steps", "sample: when to give up on a run (1000000000)",
	  &setup.max_steps, .least = 1 },
	{ "trace", "sample: print each step", .flag = &setup.trace },
	{ "help", "print this", .flag = &wants_help },
};

static int help(void)
{
	puts("usage: consensus-explore list\n"
	     "       consensus-explore search ALGORITHM [OPTION]...\n"
	     "       consensus-explore replay ALGORITHM [OPTION]... SCHEDULE\n"
	     "       consensus-explore sample ALGORITHM [OPTION]...\n\n"
	     "Runs libconsensus's own protocols, or broken variants of them, on simulated\n"
	     "registers: over every schedule, over one, or over seeded ones. The status is\n"
	     "0 if all is well, 1 for a violation, 2 for wrong usage, and 3 if cut off.\n\n"
	     "  consensus-explore search or-xor --processes 3\n"
	     "  consensus-explore replay and-or-as-printed 'p0*4'\n"
	     "  consensus-explore sample max --processes 1024 --scheduler staggered\n\n"
	     "Options, with their defaults:");
	for (u32 i = 0; i < ARRAY_SIZE(settings); i++) {
		const struct setting *setting = &settings[i];
		int used = printf("  --%s%s", setting->name,
				  setting->number ? " N" :
				  setting->text	  ? " TEXT" :
						    "");

		printf("%*s%s\n", 21 - used, "", setting->help);
	}
	puts("\nSchedulers:");
	list_schedulers(stdout);
	return HOLDS;
}

static int list(void)
{
	const struct protocol *protocol;
	const struct variant *variant;

	for (u32 i = 0; (protocol = protocol_at(i)); i++)
		printf("%-26s shipped  %s\n", protocol->about.name,
		       protocol->about.guarantee);
	for (variant = variant_list; variant->name; variant++)
		printf("%-26s broken   %s\n", variant->name, variant->change);
	return HOLDS;
}

/* Reads a number that ends at the end of the text or at one of @ends. */
static u32 take_number(const char *option, const char **text, u32 least,
		       const char *ends)
{
	char *end;
	u64 number = strtoull(*text, &end, 10);

	if (!isdigit((u8)(*text)[0]) || !strchr(ends, *end) || number < least ||
	    number > INT32_MAX)
		die("--%s takes a number from %u to %d, not '%s'", option,
		    least, INT32_MAX, *text);
	*text = end + !!*end;
	return number;
}

static void parse_options(int argc, char **argv)
{
	struct option options[ARRAY_SIZE(settings) + 1] = {};
	int found, index;

	for (u32 i = 0; i < ARRAY_SIZE(settings); i++)
		options[i] = (struct option){ .name = settings[i].name,
					      .has_arg = !settings[i].flag,
					      .val = 256 + i };
	while ((found = getopt_long(argc, argv, "", options, &index)) != -1) {
		const struct setting *setting;
		const char *text = optarg;

		if (found == '?')
			die("see --help");
		setting = &settings[index];
		if (setting->flag)
			*setting->flag = true;
		else if (setting->text)
			*setting->text = text;
		else
			*setting->number = take_number(setting->name, &text,
						       setting->least, "");
	}
}

static const struct protocol *find_protocol(const char *name)
{
	const struct protocol *protocol = protocol_named(name);
	const struct variant *variant;

	for (variant = variant_list; !protocol && variant->name; variant++)
		if (!strcmp(variant->name, name))
			protocol = variant->protocol;
	if (!protocol)
		die("there is no algorithm '%s'; see consensus-explore list",
		    name);
	return protocol;
}

static void settle_plan(bool sampling)
{
	struct plan *plan = &setup.plan;
	u32 processes = plan->n ? plan->n : 2;

	plan->protocol = find_protocol(setup.name);
	plan->n = processes;
	plan->wide_bits = true;
	if (!sampling) {
		plan->phases = plan->phases ?: 2;
		plan->rounds = plan->rounds ?: 1;
		plan->rank_bits = plan->rank_bits ?: 1;
	}
	if (plan->phases > 32 || plan->rounds > 32 || plan->rank_bits > 48)
		die("--phases and --rounds are at most 32, and --rank-bits 48");
	if (!is_mutex() && plan->count > INSTANCES_MAX)
		die("--count is at most %d", INSTANCES_MAX);
	if (plan_complete(plan))
		die("%s", error_buffer());
	setup.participants = setup.participants ?: processes;
	if (setup.participants > processes ||
	    setup.crashes > setup.participants)
		die("--participants and --crashes cannot exceed the processes");
	if (setup.crashes && plan->protocol->progress == DEADLOCK_FREE)
		die("%s tolerates no crash; leave out --crashes", setup.name);
}

static void settle_contenders(void)
{
	if (setup.contenders == NONE &&
	    setup.plan.protocol->progress == OBSTRUCTION_FREE)
		setup.contenders = setup.plan.x ?: 1;
	if (setup.contenders > setup.participants)
		setup.contenders = setup.participants;
}

static void settle_inputs(bool searching)
{
	const char *text = inputs;

	setup.inputs = zeroed(setup.participants, sizeof(*setup.inputs));
	setup.all_inputs = searching && text && !strcmp(text, "all");
	if (setup.all_inputs)
		return;
	for (u32 who = 0; who < setup.participants; who++) {
		if (text && !*text)
			die("--inputs needs %u numbers", setup.participants);
		setup.inputs[who] =
			text ? take_number("inputs", &text, 0, ",") : who;
	}
	if (text && *text)
		die("--inputs needs only %u numbers", setup.participants);
}

static int run_command(int count, char **words)
{
	bool searching = !strcmp(words[0], "search");
	bool sampling = !strcmp(words[0], "sample");
	bool replaying = !strcmp(words[0], "replay");

	if (!strcmp(words[0], "list") && count == 1)
		return list();
	if (!searching && !sampling && !replaying)
		die("the commands are list, search, replay and sample; see --help");
	if (count != 2 + replaying)
		die("%s takes an algorithm%s; see --help", words[0],
		    replaying ? " and a quoted schedule" : "");

	setup.name = words[1];
	settle_plan(sampling);
	settle_contenders();
	settle_inputs(searching);
	memory_lay_out();
	if (replaying)
		return replay(words[2]);
	return searching ? search() : sample();
}

int main(int argc, char **argv)
{
	int status;

	parse_options(argc, argv);
	if (!wants_help && optind == argc)
		die("name a command; see --help");
	status = wants_help ? help() :
			      run_command(argc - optind, argv + optind);
	if (fflush(stdout) || ferror(stdout))
		die("cannot write the output");
	return status;
}
