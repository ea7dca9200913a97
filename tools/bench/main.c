// SPDX-License-Identifier: MIT
/* Runs rows, each in a process of its own, and prints their raw samples. */
#include <ftw.h>
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sem.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <unistd.h>

#include "deciders.h"
#include "samples.h"

#define SIDES_MAX 128
#define SAMPLE_TIMEOUT_SECONDS 120

static const char usage[] =
	"usage: consensus-bench [OPTION]... [ROW[:SIDE]]...\n"
	"Print samples as tab-separated row, side, metric and value.\n"
	"tools/bench/run turns them into tables.\n\n"
	"  --store STORE  device or etcd://HOST:PORT; by default a private shm\n"
	"  --rounds N     samples of each side\n"
	"  --smoke        one short sample of each side\n"
	"  --list         the rows of that store\n";

static volatile sig_atomic_t interrupted;

static void bad_usage(const char *problem, const char *word)
{
	fprintf(stderr, "consensus-bench: %s '%s'; see --help and --list\n",
		problem, word);
	exit(2);
}

static bool is_wanted(const struct side *side, const char *only)
{
	return (!side->only || side->only & settings.store_kind) &&
	       (!only || !strcmp(only, side->name));
}

static u32 gather_sides(const struct row *row, const char *only,
			struct side *sides)
{
	u32 count = 0;

	for (const struct side *side = row->sides; side->name; side++)
		if (is_wanted(side, only))
			sides[count++] = *side;
	for (u32 i = 0; row->every_algorithm && consensus_algorithm_at(i);
	     i++) {
		if (count == SIDES_MAX)
			die("too many algorithms; raise SIDES_MAX");
		sides[count] = (struct side){
			.name = consensus_algorithm_at(i)->name,
			.sample = sample_latency,
			.decider = &library_decider,
		};
		count += is_wanted(&sides[count], only);
	}
	return count;
}

/* Odd rounds go backwards, so that drift favours nobody. */
static void run_rounds(void *only, u32 index)
{
	const struct row *row = &rows[index];
	u32 rounds = settings.rounds ?: row->rounds;
	struct side sides[SIDES_MAX];
	u32 count = gather_sides(row, only, sides);

	current_row = row;
	if (!count)
		bad_usage("that row has no side", only);
	srandom(clock_now());
	for (u32 round = 0; round < rounds; round++) {
		for (u32 i = 0; i < count; i++) {
			struct side *side =
				&sides[round % 2 ? count - 1 - i : i];

			alarm(SAMPLE_TIMEOUT_SECONDS);
			side->sample(side);
		}
	}
	if (row->finish)
		row->finish();
}

static bool run_row(const struct row *row, char *only)
{
	pid_t child = spawn(run_rounds, only, row - rows);
	int status;

	while (waitpid(child, &status, 0) < 0)
		kill(child, SIGKILL);
	if (WIFSIGNALED(status))
		fprintf(stderr, "consensus-bench: %s: %s\n", row->name,
			WTERMSIG(status) == SIGALRM ?
				"a sample hung" :
				strsignal(WTERMSIG(status)));
	return !status;
}

static const struct row *next_row(const struct row *row)
{
	for (row = row ? row + 1 : rows; row->name; row++)
		if (row->stores & settings.store_kind)
			return row;
	return NULL;
}

static const struct row *find_row(const char *word)
{
	size_t length = strcspn(word, ":");
	const struct row *row = NULL;

	while ((row = next_row(row)))
		if (!strncmp(row->name, word, length) && !row->name[length])
			return row;
	bad_usage("this store has no row", word);
	return NULL;
}

static bool run_rows(char **words)
{
	const struct row *row = NULL;
	bool good = true;

	while (!*words && !interrupted && (row = next_row(row)))
		good &= run_row(row, NULL);
	for (; *words && !interrupted; words++) {
		char *colon = strchr(*words, ':');

		good &= run_row(find_row(*words), colon ? colon + 1 : NULL);
	}
	return good && !interrupted;
}

static void describe_machine(void)
{
	FILE *info = fopen("/proc/cpuinfo", "re");
	char line[256], model[128] = "";
	struct utsname names;

	while (info && !*model && fgets(line, sizeof(line), info))
		if (sscanf(line, "model name : %127[^\n]", model) != 1)
			*model = '\0';
	if (info)
		fclose(info);
	uname(&names);
	printf("machine\t-\tcpu\t%s\n", *model ? model : names.machine);
	printf("machine\t-\tcpus\t%ld\n", sysconf(_SC_NPROCESSORS_ONLN));
	printf("machine\t-\tkernel\t%s\n", names.release);
	printf("machine\t-\tpage\t%ld\n", sysconf(_SC_PAGESIZE));
}

static void note_signal(int signal)
{
	interrupted = signal;
}

static void set_up(void)
{
	static const int signals[] = { SIGINT, SIGTERM, SIGHUP, SIGPIPE };
	static char store[sizeof(settings.directory) + sizeof("shm:")];
	struct sigaction action = { .sa_handler = note_signal };

	for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
		sigaction(signals[i], &action, NULL);
	strcpy(settings.directory, "/dev/shm/consensus-bench.XXXXXX");
	if (!mkdtemp(settings.directory))
		die("cannot make a directory in /dev/shm: %m");
	snprintf(store, sizeof(store), "shm:%s", settings.directory);
	settings.store = settings.store ?: store;
	settings.semaphore = semget(IPC_PRIVATE, 1, 0600);
}

static int remove_entry(const char *path,
			const struct stat *stat __maybe_unused,
			int type __maybe_unused,
			struct FTW *walk __maybe_unused)
{
	return remove(path);
}

static void tear_down(void)
{
	semctl(settings.semaphore, 0, IPC_RMID);
	if (nftw(settings.directory, remove_entry, 4, FTW_DEPTH | FTW_PHYS))
		die("cannot remove %s: %m", settings.directory);
}

static void choose_store(const char *store)
{
	settings.store = store;
	if (!strcmp(store, "device"))
		settings.store_kind = ON_DEVICE;
	else if (!strncmp(store, "etcd://", strlen("etcd://")))
		settings.store_kind = ON_ETCD;
	else
		bad_usage("--store takes device or etcd://HOST:PORT, not",
			  store);
}

static void choose_rounds(const char *text)
{
	char *end;
	long rounds = strtol(text, &end, 10);

	if (*end || rounds < 1 || rounds > INT_MAX)
		bad_usage("--rounds takes a positive number, not", text);
	settings.rounds = rounds;
}

/* Returns whether only a list is wanted. */
static bool parse_options(int argc, char **argv)
{
	static const struct option options[] = {
		{ "store", required_argument, NULL, 's' },
		{ "rounds", required_argument, NULL, 'r' },
		{ "smoke", no_argument, NULL, 'q' },
		{ "list", no_argument, NULL, 'l' },
		{ "help", no_argument, NULL, 'h' },
		{}
	};
	bool list = false;

	settings.store_kind = ON_SHM;
	for (;;) {
		switch (getopt_long(argc, argv, "h", options, NULL)) {
		case -1:
			return list;
		case 's':
			choose_store(optarg);
			break;
		case 'r':
			choose_rounds(optarg);
			break;
		case 'q':
			settings.smoke = true;
			settings.rounds = settings.rounds ?: 1;
			break;
		case 'l':
			list = true;
			break;
		case 'h':
			fputs(usage, stdout);
			exit(0);
		default:
			fputs(usage, stderr);
			exit(2);
		}
	}
}

int main(int argc, char **argv)
{
	const struct row *row = NULL;
	bool good;

	/* No child may inherit half a buffer. */
	setlinebuf(stdout);
	if (parse_options(argc, argv)) {
		while ((row = next_row(row)))
			printf("%s\t%s\n", row->name, row->summary);
		return 0;
	}
	for (int i = optind; i < argc; i++)
		find_row(argv[i]);

	set_up();
	describe_machine();
	good = run_rows(argv + optind);
	tear_down();
	return !good;
}
