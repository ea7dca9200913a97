// SPDX-License-Identifier: MIT
/* SET NX GET on a private Redis server, which ends with the row's process. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "deciders.h"
#include "wire.h"

static struct sockaddr_un address = { .sun_family = AF_UNIX };

static void serve(void *arg __maybe_unused, u32 number __maybe_unused)
{
	/* clang-format off */
	char *const argv[] = {
		"redis-server", "--port", "0", "--unixsocket", address.sun_path,
		"--save", "", "--dir", settings.directory,
		"--logfile", "/dev/null", NULL
	};
	/* clang-format on */

	execvp(argv[0], argv);
	/* The same program, from a package that starts no system service. */
	execvp("redis-check-rdb", argv);
	die("cannot run Redis: %m; tools/deps bench installs it");
}

static int start_server(void)
{
	pid_t server;
	int fd;

	snprintf(address.sun_path, sizeof(address.sun_path), "%s/redis.%d",
		 settings.directory, getpid());
	server = spawn(serve, NULL, 0);
	while ((fd = wire_connect(&address, sizeof(address))) < 0) {
		if (waitpid(server, NULL, WNOHANG))
			die("the Redis server did not start");
		nap(MILLISECOND);
	}
	return fd;
}

static int connect_to_server(void)
{
	if (!*address.sun_path)
		return start_server();
	return must_system(wire_connect(&address, sizeof(address)), "Redis");
}

/* A string takes two lines, and anything else one. */
static bool is_whole(const char *reply)
{
	const char *end = strchr(reply, '\n');

	if (end && reply[0] == '$' && reply[1] != '-')
		end = strchr(end + 1, '\n');
	return end;
}

static bool redis_create(struct decider *decider)
{
	decider->socket = connect_to_server();
	decider->agrees = true;
	return true;
}

static void redis_attach(struct decider *decider)
{
	close(decider->socket);
	decider->socket = connect_to_server();
}

static void redis_destroy(struct decider *decider)
{
	wire_exchange(decider->socket, "FLUSHALL\r\n", is_whole);
	close(decider->socket);
}

static u64 redis_propose(struct decider *decider, u32 instance, u64 value)
{
	char request[128];
	const char *reply;

	snprintf(
		request, sizeof(request),
		"*5\r\n$3\r\nSET\r\n$8\r\n%08x\r\n$16\r\n%016llx\r\n$2\r\nNX\r\n$3\r\nGET\r\n",
		instance, value);
	reply = wire_exchange(decider->socket, request, is_whole);
	if (reply[0] != '$')
		die("Redis, which must be 7.0 or later, said %s", reply);
	if (reply[1] == '-')
		return value;
	return strtoull(strchr(reply, '\n') + 1, NULL, 16);
}

DEFINE_SWEEP(redis_sweep, redis_propose)

const struct decider_kind redis_decider = {
	.create = redis_create,
	.attach = redis_attach,
	.destroy = redis_destroy,
	.propose = redis_propose,
	.sweep = redis_sweep,
};
