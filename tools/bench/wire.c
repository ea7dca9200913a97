// SPDX-License-Identifier: MIT
#include "wire.h"

#include <string.h>
#include <unistd.h>

#include "harness.h"

int wire_connect(const void *address, socklen_t size)
{
	int family = ((const struct sockaddr *)address)->sa_family;
	int fd = must_system(socket(family, SOCK_STREAM | SOCK_CLOEXEC, 0),
			     "socket");

	if (!connect(fd, address, size))
		return fd;
	close(fd);
	return -1;
}

const char *wire_exchange(int socket, const char *request,
			  bool (*is_whole)(const char *reply))
{
	static char reply[4096];
	ssize_t length = strlen(request);
	size_t used = 0;

	if (send(socket, request, length, MSG_NOSIGNAL) != length)
		die("cannot send to the server: %m");
	do {
		length =
			recv(socket, reply + used, sizeof(reply) - 1 - used, 0);
		if (!must_system(length, "recv"))
			die("the server's reply broke off: %.*s", (int)used,
			    reply);
		used += length;
		reply[used] = '\0';
	} while (!is_whole(reply));
	return reply;
}
