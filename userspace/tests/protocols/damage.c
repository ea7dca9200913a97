// SPDX-License-Identifier: MIT
/*
 * Damaged registers on shm, which also lead to the ends of an algorithm that no
 * practical schedule reaches.
 */
#include <limits.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "../support/support.h"

struct scene {
	struct consensus *first, *second;
	uint64_t *words, *initial;
	size_t count;
};

static bool has_changed(const struct scene *scene, size_t word)
{
	return scene->words[word] != scene->initial[word];
}

/* As the first participant runs, a word @from becomes @to, up to @times times. */
static struct tampering {
	const struct scene *scene;
	uint64_t from, to;
	unsigned int times, fallbacks;
} tampering;

static void tamper(void *arg UNUSED, enum consensus_event event,
		   const struct consensus_op *op)
{
	const struct scene *scene = tampering.scene;

	if (event == CONSENSUS_EVENT_FALLBACK) {
		assert_null(op);
		tampering.fallbacks++;
	}
	for (size_t i = 0; tampering.times && i < scene->count; i++) {
		if (has_changed(scene, i) &&
		    scene->words[i] == tampering.from) {
			scene->words[i] = tampering.to;
			tampering.times--;
		}
	}
}

static struct scene set_scene(const char *type)
{
	struct scene scene = {
		.first = must_open(NULL, OPTIONS(.type = type, .processes = 3,
						 .trace = tamper))
	};
	int fd = consensus_fd(scene.first);
	struct stat status;

	assert_ok(consensus_open_fd(&scene.second, fd, OPTIONS()));
	assert_true(consensus_join(scene.first) >= 0);
	assert_true(consensus_join(scene.second) >= 0);
	assert_ok(fstat(fd, &status));
	scene.count = status.st_size / sizeof(uint64_t);
	scene.words = mmap(NULL, scene.count * sizeof(uint64_t),
			   PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	assert_ptr_not_equal(scene.words, MAP_FAILED);
	scene.initial = calloc(scene.count, sizeof(uint64_t));
	assert_non_null(scene.initial);
	memcpy(scene.initial, scene.words, scene.count * sizeof(uint64_t));
	return scene;
}

static void clear_scene(struct scene scene)
{
	tampering.times = 0;
	free(scene.initial);
	munmap(scene.words, scene.count * sizeof(uint64_t));
	consensus_close(scene.second);
	close_early(scene.first);
}

/* Returns whether the damage was reported. */
static bool propose_after(const char *type, size_t word, uint64_t damage)
{
	struct scene scene = set_scene(type);
	uint64_t value;
	int result;

	must_propose(scene.first, 0, 1);
	scene.words[word] = damage;
	result = consensus_propose(scene.second, 0, 2, &value);
	if (result < 0 && result != -EUCLEAN && result != -EOVERFLOW &&
	    result != -EDOM)
		fail_msg("%s, word %zu: %s", type, word, consensus_error());
	clear_scene(scene);
	return result == -EUCLEAN;
}

/* Damages, in turn, each word that a proposal changes. */
static unsigned int count_reports(const char *type)
{
	static const uint64_t damages[] = { 0, 0x0303030303030303, UINT64_MAX };
	struct scene scene = set_scene(type);
	unsigned int reports = 0;

	must_propose(scene.first, 0, 1);
	for (size_t i = 0; i < scene.count; i++)
		for (size_t j = 0; j < ARRAY_SIZE(damages); j++)
			if (has_changed(&scene, i))
				reports += propose_after(type, i, damages[j]);
	clear_scene(scene);
	return reports;
}

TEST(damage_is_reported_and_is_never_an_index)
{
	const struct consensus_algorithm *algorithm;

	for (uint32_t i = 0; (algorithm = consensus_algorithm_at(i)); i++) {
		unsigned int reports;

		if (!algorithm->max_processes ||
		    algorithm->task == CONSENSUS_TASK_EXCLUDE)
			continue;
		reports = count_reports(algorithm->name);
		print_message("%s: %u reports\n", algorithm->name, reports);
		/* Weak consensus reads nothing that could be an index. */
		assert_true(reports || algorithm->task == CONSENSUS_TASK_WEAK);
	}
}

TEST(the_last_round_number_is_an_error_and_decides_nothing)
{
	struct scene scene = set_scene("anon-process");
	uint64_t value;

	/* An entry's round is the upper half of its first word. */
	tampering = (struct tampering){ .scene = &scene,
					.from = 1ULL << 32,
					.to = (uint64_t)UINT32_MAX << 32,
					.times = 1 };
	assert_fails(consensus_propose(scene.first, 0, 7, &value), EOVERFLOW,
		     "round numbers");
	assert_fails(consensus_get(scene.second, 0, &value, CONSENSUS_NOW),
		     EAGAIN, "no decision");
	clear_scene(scene);
}

TEST(running_out_of_phases_is_traced_and_still_decides)
{
	struct scene scene = set_scene("max");

	/* Adopt-commit's lowest choice, inverted, never reads back as 0. */
	tampering = (struct tampering){
		.scene = &scene, .from = ~0ULL, .to = ~1ULL, .times = UINT_MAX
	};
	assert_int_equal(must_propose(scene.first, 0, 7), 7);
	assert_int_equal(tampering.fallbacks, 1);
	assert_int_equal(must_propose(scene.second, 0, 8), 7);
	clear_scene(scene);
}

int main(void)
{
	const struct CMUnitTest cases[] = {
		CASE(damage_is_reported_and_is_never_an_index),
		CASE(the_last_round_number_is_an_error_and_decides_nothing),
		CASE(running_out_of_phases_is_traced_and_still_decides),
	};

	return RUN_SUITE(cases);
}
