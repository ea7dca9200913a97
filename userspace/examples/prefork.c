// SPDX-License-Identifier: MIT
/*
 * usage: prefork NAME PORT
 *
 * A pre-fork server on the loopback address, whose workers are numbered 0 to 3.
 * A dead worker's replacement gets its number, and with it perhaps its log file
 * or its shard. The master keeps no table, and a second server of that NAME
 * stands by until numbers are free. Port 0 picks any.
 */
#include <consensus.h>
#include <err.h>
#include <inttypes.h>
#include <netinet/in.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define WORKERS 4

static int listen_on(const char *port)
{
	char *end;
	unsigned long number = strtoul(port, &end, 10);
	struct sockaddr_in address = {
		.sin_family = AF_INET,
		.sin_addr.s_addr = htonl(INADDR_LOOPBACK),
		.sin_port = htons(number),
	};
	int listener = socket(AF_INET, SOCK_STREAM, 0);
	socklen_t size = sizeof(address);

	if (end == port || *end || number > UINT16_MAX)
		errx(2, "'%s' is not a port", port);
	if (listener < 0 || bind(listener, (struct sockaddr *)&address, size) ||
	    listen(listener, SOMAXCONN) ||
	    getsockname(listener, (struct sockaddr *)&address, &size))
		err(1, "cannot listen on port %s", port);
	dprintf(STDOUT_FILENO, "listening on port %d\n",
		ntohs(address.sin_port));
	return listener;
}

/* After fork() the master's handle is this process's own, and holds nothing. */
static _Noreturn void work(struct consensus *numbers, int listener)
{
	struct consensus_grant grant;

	if (consensus_take(numbers, &grant, CONSENSUS_FOREVER) < 0)
		errx(1, "%s", consensus_error());
	dprintf(STDOUT_FILENO, "worker %" PRIu32 " is PID %d%s\n", grant.seat,
		getpid(), grant.owner_died ? ", replacing one that died" : "");
	for (;;) {
		int client = accept(listener, NULL, NULL);

		if (client < 0)
			err(1, "cannot accept");
		dprintf(client, "hello from worker %" PRIu32 "\n", grant.seat);
		close(client);
	}
}

static void start_worker(struct consensus *numbers, int listener)
{
	pid_t master = getpid(), pid = fork();

	if (pid < 0)
		err(1, "cannot fork");
	if (pid)
		return;
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	if (getppid() != master)
		exit(1);
	work(numbers, listener);
}

int main(int argc, char **argv)
{
	const struct consensus_options options = {
		.size = sizeof(options),
		.type = "slots",
		.count = WORKERS,
	};
	struct consensus *numbers;
	int listener, status;

	if (argc != 3)
		errx(2, "usage: prefork NAME PORT");
	signal(SIGPIPE, SIG_IGN);
	listener = listen_on(argv[2]);
	if (consensus_open(&numbers, argv[1], &options) < 0)
		errx(1, "%s", consensus_error());
	for (int i = 0; i < WORKERS; i++)
		start_worker(numbers, listener);
	while (wait(&status) > 0 && WIFSIGNALED(status))
		start_worker(numbers, listener);
	errx(1, "a worker gave up");
}
