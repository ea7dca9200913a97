// SPDX-License-Identifier: MIT
/*
 * Linked into the library's suites for qemu-user, where it leaves out the cases
 * that test a kernel feature which the emulator lacks.
 */
#include "userspace/tests/support/support.h"

#define NO_DONTFORK "qemu-user ignores MADV_DONTFORK"

static const struct {
	const char *name;
	const char *reason;
} left_out[] = {
	{ "a_killed_holders_child_keeps_nothing_held", NO_DONTFORK },
	{ "an_heirs_own_child_does_not_count", NO_DONTFORK },
	{ "a_child_made_without_fork_handlers_holds_nothing",
	  "qemu-user ignores MADV_WIPEONFORK" },
	{ "a_child_does_not_disturb_its_parents_watch",
	  "qemu-user aborts at a new thread in a threaded program's child" },
};

static bool can_run(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(left_out); i++) {
		if (strcmp(name, left_out[i].name) != 0)
			continue;
		printf("# left out %s: %s\n", name, left_out[i].reason);
		return false;
	}
	return true;
}

/* The linker's --wrap gives these their names. */
typeof(_cmocka_run_group_tests)
	run_all __asm__("__real__cmocka_run_group_tests");
typeof(_cmocka_run_group_tests)
	run_some __asm__("__wrap__cmocka_run_group_tests");

int run_some(const char *group, const struct CMUnitTest *const cases,
	     const size_t count, CMFixtureFunction setup,
	     CMFixtureFunction teardown)
{
	struct CMUnitTest kept[count];
	size_t nr_kept = 0;

	for (size_t i = 0; i < count; i++)
		if (can_run(cases[i].name))
			kept[nr_kept++] = cases[i];
	fflush(stdout);
	return run_all(group, kept, nr_kept, setup, teardown);
}
