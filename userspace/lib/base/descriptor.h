/* SPDX-License-Identifier: MIT */
/* Descriptors that the library keeps open. */
#ifndef BASE_DESCRIPTOR_H
#define BASE_DESCRIPTOR_H

#include <fcntl.h>
#include <unistd.h>

/*
 * Moves a new descriptor off 0 to 2, where a program that has closed those would
 * print into it, or replace it. Passes on a failure as -1 and errno.
 */
static inline int above_stdio(int fd)
{
	int high;

	if (fd < 0 || fd > STDERR_FILENO)
		return fd;
	high = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
	close(fd);
	return high;
}

#endif /* BASE_DESCRIPTOR_H */
