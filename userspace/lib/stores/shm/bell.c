// SPDX-License-Identifier: MIT
/*
 * A waiter sleeps until a writer's call or a holder's death, and no system call
 * waits for both a futex and a pidfd. So the bell is a FIFO that carries no data:
 * opening it for writing and closing it hangs up on all its readers.
 *
 * It only saves time. Waiters also look periodically, so a bell that is missing,
 * or is not ours, costs a delay and nothing more.
 */
#include "stores/shm/bell.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#define BELL_FLAGS (O_NONBLOCK | O_CLOEXEC | O_NOFOLLOW | O_NOCTTY)

int bell_listen(const char *path, bool shared)
{
	int fd = open(path, O_RDONLY | BELL_FLAGS);
	struct stat status;
	bool made;

	if (fd >= 0 || errno != ENOENT)
		return fd;
	made = !mkfifo(path, 0600);
	fd = open(path, O_RDONLY | BELL_FLAGS);
	if (made && shared && fd >= 0 && !fstat(fd, &status) &&
	    S_ISFIFO(status.st_mode))
		fchmod(fd, 0666);
	return fd;
}

static void hang_up(const char *path, bool remove)
{
	int fd = open(path, O_WRONLY | BELL_FLAGS);

	if (remove)
		unlink(path);
	if (fd >= 0)
		close(fd);
}

void bell_ring(const char *path)
{
	hang_up(path, false);
}

void bell_remove(const char *path)
{
	hang_up(path, true);
}
