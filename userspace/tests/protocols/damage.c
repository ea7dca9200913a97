// SPDX-License-Identifier: MIT
/*
 * Damaged registers on shm. Each word that one proposal changes is overwritten in
 * turn, and then another participant proposes. It must come back without a crash.
 */
#include <sys/mman.h>
#include <sys/stat.h>

#include "../support/support.h"

struct scene {
	struct consensus *first, *second;
	uint64_t *words;
	size_t count;
};

static struct scene set_scene(const char *type)
{
	struct scene scene = {
		.first = must_open(NULL, OPTIONS(.type = type, .processes = 3))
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
	return scene;
}

static void clear_scene(struct scene scene)
{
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

static unsigned int count_reports(const char *type)
{
	static const uint64_t damages[] = { 0, 0x0303030303030303, UINT64_MAX };
	struct scene scene = set_scene(type);
	uint64_t *before = calloc(scene.count, sizeof(*before));
	unsigned int reports = 0;

	memcpy(before, scene.words, scene.count * sizeof(*before));
	must_propose(scene.first, 0, 1);
	for (size_t i = 0; i < scene.count; i++)
		for (size_t j = 0; j < ARRAY_SIZE(damages); j++)
			if (scene.words[i] != before[i])
				reports += propose_after(type, i, damages[j]);
	free(before);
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

int main(void)
{
	const struct CMUnitTest cases[] = {
		CASE(damage_is_reported_and_is_never_an_index),
	};

	return RUN_SUITE(cases);
}
