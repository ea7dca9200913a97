// SPDX-License-Identifier: MIT
/* The deciders that live in shared memory. */
#include "deciders.h"

#include <string.h>

static const struct consensus_algorithm *algorithm_named(const char *name)
{
	for (u32 i = 0; consensus_algorithm_at(i); i++)
		if (!strcmp(consensus_algorithm_at(i)->name, name))
			return consensus_algorithm_at(i);
	die("there is no algorithm %s", name);
}

static bool library_create(struct decider *decider)
{
	const char *type = decider->side->name;
	u32 task = algorithm_named(type)->task;
	struct consensus_options options = { .type = type,
					     .processes = decider->processes };
	int err;

	decider->agrees = task == CONSENSUS_TASK_AGREE ||
			  task == CONSENSUS_TASK_WEAK;
	decider->excludes = task == CONSENSUS_TASK_EXCLUDE;
	decider->obstructible =
		strstr(algorithm_named(type)->guarantee, "obstruction-free");
	if (!decider->excludes)
		options.count = decider->instances;
	err = open_fresh(&decider->handle, options);
	if ((err == -ERANGE || err == -EOPNOTSUPP) && decider->processes > 2)
		return false;
	must(err);
	return true;
}

/* One that has not joined would take a decision, and not run the algorithm. */
static void library_attach(struct decider *decider)
{
	if (algorithm_named(decider->side->name)->max_processes)
		must(consensus_join(decider->handle));
}

static void library_destroy(struct decider *decider)
{
	consensus_close(decider->handle);
}

static inline u64 library_decide(struct decider *decider, u32 instance,
				 u64 value)
{
	uint64_t decided;

	must(consensus_propose(decider->handle, instance, value, &decided));
	return decided;
}

static u64 library_propose(struct decider *decider, u32 instance, u64 value)
{
	if (!decider->excludes)
		return library_decide(decider, instance, value);
	must(consensus_take(decider->handle, NULL, CONSENSUS_FOREVER));
	must(consensus_release(decider->handle, 0));
	return value;
}

DEFINE_SWEEP(library_sweep, library_decide)

const struct decider_kind library_decider = {
	.create = library_create,
	.attach = library_attach,
	.destroy = library_destroy,
	.propose = library_propose,
	.sweep = library_sweep,
};

static bool bare_create(struct decider *decider)
{
	decider->words = shared_alloc(decider->instances * sizeof(u64));
	decider->agrees = true;
	return true;
}

static void bare_attach(struct decider *decider __maybe_unused)
{
}

static void bare_destroy(struct decider *decider)
{
	shared_free(decider->words, decider->instances * sizeof(u64));
}

static inline u64 bare_propose(struct decider *decider, u32 instance, u64 value)
{
	u64 seen = 0;

	if (compare_and_swap(&decider->words[instance], &seen, value))
		return value;
	return seen;
}

DEFINE_SWEEP(bare_sweep, bare_propose)

const struct decider_kind bare_decider = {
	.create = bare_create,
	.attach = bare_attach,
	.destroy = bare_destroy,
	.propose = bare_propose,
	.sweep = bare_sweep,
};

static u64 idle_propose(struct decider *decider __maybe_unused,
			u32 instance __maybe_unused, u64 value __maybe_unused)
{
	return 1;
}

const struct decider_kind idle_decider = {
	.create = bare_create,
	.attach = bare_attach,
	.destroy = bare_destroy,
	.propose = idle_propose,
};

static bool locked_create(struct decider *decider)
{
	decider->side->lock->create(&decider->lock);
	return bare_create(decider);
}

static void locked_attach(struct decider *decider)
{
	decider->side->lock->attach(&decider->lock);
}

static void locked_destroy(struct decider *decider)
{
	decider->side->lock->destroy(&decider->lock);
	bare_destroy(decider);
}

static inline u64 locked_propose(struct decider *decider, u32 instance,
				 u64 value)
{
	const struct lock_kind *kind = decider->side->lock;
	u64 *word = &decider->words[instance];

	kind->acquire(&decider->lock);
	if (*word)
		value = *word;
	else
		*word = value;
	kind->release(&decider->lock);
	return value;
}

DEFINE_SWEEP(locked_sweep, locked_propose)

const struct decider_kind locked_decider = {
	.create = locked_create,
	.attach = locked_attach,
	.destroy = locked_destroy,
	.propose = locked_propose,
	.sweep = locked_sweep,
};
