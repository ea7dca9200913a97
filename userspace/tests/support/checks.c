// SPDX-License-Identifier: MIT
/* Assertions that know the library's errors, and the passing of time. */
#include <poll.h>
#include <time.h>

#include "support.h"

void check_result(int result, int expected, const char *words, const char *call,
		  const char *file, int line)
{
	const char *message = result < 0 ? consensus_error() : "";
	char text[1024];

	if (result == expected &&
	    (!words ||
	     (*message && strstr(message, words) && !strchr(message, '\n'))))
		return;
	snprintf(text, sizeof(text), "%s gave %d \"%s\", not %d \"%s\"", call,
		 result, message, expected, words ?: "");
	_assert_true(false, text, file, line);
}

void keep_waiting(int64_t deadline, const char *condition, const char *file,
		  int line)
{
	_assert_true(now() < deadline, condition, file, line);
	sleep_for(MILLISECOND);
}

int64_t now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * SECOND + time.tv_nsec;
}

void sleep_for(int64_t nanoseconds)
{
	struct timespec time = { nanoseconds / SECOND, nanoseconds % SECOND };

	TEMP_FAILURE_RETRY(nanosleep(&time, &time));
}

bool becomes_readable(int fd, int64_t nanoseconds)
{
	struct pollfd entry = { .fd = fd, .events = POLLIN };

	assert_true(fd >= 0);
	return TEMP_FAILURE_RETRY(poll(&entry, 1, nanoseconds / MILLISECOND)) >
	       0;
}
