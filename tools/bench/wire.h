/* SPDX-License-Identifier: MIT */
/* Request and reply on a socket: no client library adds to a peer's time. */
#ifndef BENCH_WIRE_H
#define BENCH_WIRE_H

#include <stdbool.h>
#include <sys/socket.h>

/* Returns the socket, or -1 with errno set. */
int wire_connect(const void *address, socklen_t size);

/* Returns the reply, which is valid until the next call. */
const char *wire_exchange(int socket, const char *request,
			  bool (*is_whole)(const char *reply));

#endif /* BENCH_WIRE_H */
