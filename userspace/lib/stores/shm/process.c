// SPDX-License-Identifier: MIT
/*
 * A PID alone is no identity. With its namespaces and its start time it is one,
 * for readers in the same namespaces.
 */
#include "stores/shm/process.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/clock.h"

/* Fields of /proc/PID/stat, counted from the state, which follows the name. */
enum {
	STAT_STATE = 0,
	STAT_THREADS = 17,
	STAT_START = 19
};

struct process_status {
	bool ended;
	u32 start;
};

/* After unshare(2), /proc may still number processes as the parent did. */
static int own_pid_in_proc(void)
{
	char self[16] = "";

	if (readlink("/proc/self", self, sizeof(self) - 1) <= 0)
		return 0;
	return (int)strtol(self, NULL, 10);
}

/* Reads /proc/@pid/@file as a string; @pid 0 is the caller. */
static bool read_proc(int pid, const char *file, char *text, size_t size)
{
	char path[64];
	ssize_t length;
	int fd;

	if (pid && own_pid_in_proc() != getpid())
		return false;
	if (pid)
		snprintf(path, sizeof(path), "/proc/%d/%s", pid, file);
	else
		snprintf(path, sizeof(path), "/proc/self/%s", file);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return false;
	length = read(fd, text, size - 1);
	close(fd);
	text[length > 0 ? length : 0] = '\0';
	return length > 0;
}

static bool read_status(int pid, struct process_status *status)
{
	const char *fields[STAT_START + 1];
	const char *at;
	char text[1024], file[32];

	/* qemu-user makes up the start time in its own /proc/PID/stat. */
	snprintf(file, sizeof(file), "task/%d/stat", pid ?: own_pid_in_proc());
	if (!read_proc(pid, file, text, sizeof(text)))
		return false;
	at = strrchr(text, ')');
	for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
		at = at ? strchr(at, ' ') : NULL;
		if (!at)
			return false;
		fields[i] = ++at;
	}
	status->ended = *fields[STAT_STATE] == 'Z' &&
			strtol(fields[STAT_THREADS], NULL, 10) <= 1;
	status->start = strtoull(fields[STAT_START], NULL, 10);
	return true;
}

static u64 namespace_of(const char *path)
{
	struct stat status;

	return stat(path, &status) ? 0 : (u32)status.st_ino;
}

u64 process_view(void)
{
	u64 pids = namespace_of("/proc/self/ns/pid");

	/* A time namespace shifts the start times that its members read. */
	return pids ? pids | namespace_of("/proc/self/ns/time") << 32 : 0;
}

u32 process_start(int pid)
{
	struct process_status status;

	return read_status(pid, &status) ? status.start : 0;
}

int process_open(int pid)
{
	struct pollfd ended = { .fd = (int)syscall(SYS_pidfd_open, pid, 0),
				.events = POLLIN };

	/* The number now belongs to a thread, or to a process being reaped. */
	if (ended.fd < 0 && (errno == EINVAL || errno == ENOENT))
		errno = ESRCH;
	if (ended.fd < 0 || poll(&ended, 1, 0) <= 0)
		return ended.fd;
	close(ended.fd);
	errno = ESRCH;
	return -1;
}

bool process_lives(int pid, u32 start)
{
	struct process_status status;
	int fd = process_open(pid);

	if (fd >= 0)
		close(fd);
	else if (errno == ESRCH || (kill(pid, 0) && errno == ESRCH))
		return false;

	if (!read_status(pid, &status))
		return true;
	return !status.ended && (!start || start == status.start);
}

void process_name(int pid, char comm[16])
{
	char text[32];

	if (!read_proc(pid, "comm", text, sizeof(text)))
		return;
	snprintf(comm, 16, "%.*s", (int)strlen(text) - 1, text);
}

u64 time_since_boot(void)
{
	s64 time = clock_read(CLOCK_BOOTTIME);
	char text[128];
	char *at = NULL;

	if (read_proc(0, "timens_offsets", text, sizeof(text)))
		at = strstr(text, "boottime");
	if (at) {
		time -= strtoll(at + strlen("boottime"), &at, 10) * SECOND;
		time -= strtoll(at, NULL, 10);
	}
	return time;
}
