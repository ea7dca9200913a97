// SPDX-License-Identifier: MIT
/* What objects cost in memory, and what many of them cost in opening one. */
#include <linux/consensus_layout.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "samples.h"

#define OPENS 2000
#define STAT_BLOCK 512
/* Few enough instances apart to touch every page. */
#define STRIDE 256

static const struct consensus_bank one_word = { .kind = CONSENSUS_PLAIN };
static const struct consensus_options one_register = { .banks = &one_word,
						       .nr_banks = 1 };

/* Objects 0 to population - 1 exist. */
static u32 population;

static const char *name_of(u32 number)
{
	static char name[32];

	snprintf(name, sizeof(name), "bench/object/%05u", number);
	return name;
}

static struct consensus *add_object(struct consensus_options options)
{
	struct consensus *handle;

	options.size = sizeof(options);
	options.store = settings.store;
	options.flags = CONSENSUS_EXCLUSIVE;
	must(consensus_open(&handle, name_of(population++), &options));
	return handle;
}

static void set_population(u32 count)
{
	while (population < count)
		consensus_close(add_object(one_register));
	while (population > count)
		must(consensus_remove(settings.store, name_of(--population),
				      0));
}

void remove_objects(void)
{
	set_population(0);
}

/* With those on the CPUs' own lists, which /proc/meminfo counts as used. */
static s64 free_memory(void)
{
	FILE *refresh = fopen("/proc/sys/vm/stat_refresh", "re");
	FILE *zones = fopen("/proc/zoneinfo", "re");
	s64 total = 0, pages;
	char line[256];

	if (!refresh || !zones)
		die("cannot read the kernel's page counts; run as root");
	fgetc(refresh);
	while (fgets(line, sizeof(line), zones))
		if (sscanf(line, " pages free %lld", &pages) == 1 ||
		    sscanf(line, " count: %lld", &pages) == 1)
			total += pages;
	fclose(zones);
	fclose(refresh);
	return total * sysconf(_SC_PAGESIZE);
}

/* Closes @handle, and returns the bytes of its file on shm. */
static s64 close_and_weigh(struct consensus *handle)
{
	struct stat file;

	must_system(fstat(must(consensus_fd(handle)), &file), "fstat");
	consensus_close(handle);
	return (s64)file.st_blocks * STAT_BLOCK;
}

static void weigh(const struct side *side, u32 objects,
		  struct consensus *(*make)(const struct side *side))
{
	bool device = settings.store_kind == ON_DEVICE;
	s64 before, bytes = 0;

	/* The kernel frees the last sample's objects a little later. */
	nap(device ? 200 * MILLISECOND : 0);
	before = device ? free_memory() : 0;
	for (u32 i = 0; i < objects; i++)
		bytes += close_and_weigh(make(side));
	nap(device ? 200 * MILLISECOND : 0);
	if (device)
		bytes = before - free_memory();
	emit(side, "bytes", (double)bytes / objects);
	remove_objects();
}

/* The salt is the worst case: one of two words that take a second register. */
static struct consensus *make_decisions(const struct side *side)
{
	struct consensus *handle =
		add_object((struct consensus_options){ .count = side->number });
	uint64_t decided;

	for (u32 i = 0; i < side->number + STRIDE; i += STRIDE)
		must(consensus_propose(handle,
				       i < side->number ? i : side->number - 1,
				       CONSENSUS_ONCE_SALT, &decided));
	return handle;
}

static struct consensus *make_register(const struct side *side __maybe_unused)
{
	struct consensus *handle = add_object(one_register);

	must(consensus_write(handle, 0, 0, 1));
	return handle;
}

void sample_decisions_memory(const struct side *side)
{
	weigh(side, 1, make_decisions);
}

void sample_register_memory(const struct side *side)
{
	weigh(side, side->number, make_register);
}

void sample_open(const struct side *side)
{
	struct consensus_options options = { .size = sizeof(options),
					     .flags = CONSENSUS_EXISTING,
					     .store = settings.store };
	u32 opens = scaled(OPENS);
	s64 total = 0;

	set_population(scaled(side->number));
	/* Work that the kernel has put off must not land in the timed part. */
	nap(scaled(100 * MILLISECOND));
	for (u32 i = 0; i < opens; i++) {
		const char *name = name_of(random_between(0, population - 1));
		struct consensus *handle;
		s64 start = clock_now();

		must(consensus_open(&handle, name, &options));
		total += clock_now() - start;
		consensus_close(handle);
	}
	emit(side, "ns", (double)total / opens);
}
