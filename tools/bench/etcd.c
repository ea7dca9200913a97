// SPDX-License-Identifier: MIT
/*
 * A bare put-if-absent through etcd's JSON gateway, on a kept-alive connection.
 * Keys and values are hexadecimal, which in fours is also valid base64.
 */
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "deciders.h"
#include "wire.h"

#define LENGTH_FIELD "Content-Length: "

static bool etcd_create(struct decider *decider)
{
	struct sockaddr_in address = { .sin_family = AF_INET };
	char host[INET_ADDRSTRLEN];
	u16 port;

	if (sscanf(settings.store, "etcd://%15[0-9.]:%hu", host, &port) != 2 ||
	    !inet_aton(host, &address.sin_addr))
		die("give the store as etcd://IPV4-ADDRESS:PORT");
	address.sin_port = htons(port);
	decider->socket = must_system(wire_connect(&address, sizeof(address)),
				      settings.store);
	decider->key_prefix = clock_now();
	return true;
}

static void etcd_destroy(struct decider *decider)
{
	close(decider->socket);
}

/* The body either has a length, or ends with an empty chunk and trailers. */
static bool is_whole(const char *reply)
{
	const char *body = strstr(reply, "\r\n\r\n");
	const char *length = strstr(reply, LENGTH_FIELD);
	const char *last = body ? strstr(body, "\r\n0\r\n") : NULL;

	if (body && length)
		return strlen(body + 4) >=
		       strtoul(length + strlen(LENGTH_FIELD), NULL, 10);
	return last && strstr(last, "\r\n\r\n");
}

int etcd_body(char body[ETCD_BODY_SIZE], const struct decider *decider,
	      u32 instance, u64 value)
{
	char key[32];

	snprintf(key, sizeof(key), "%016llx%08x", decider->key_prefix,
		 instance);
	return snprintf(
		body, ETCD_BODY_SIZE,
		"{\"compare\":[{\"key\":\"%s\",\"target\":\"CREATE\",\"create_revision\":0}],"
		"\"success\":[{\"request_put\":{\"key\":\"%s\",\"value\":\"%012llx\"}}],"
		"\"failure\":[{\"request_range\":{\"key\":\"%s\"}}]}",
		key, key, value, key);
}

bool etcd_won(const char *reply)
{
	if (!strstr(reply, "\"revision\""))
		die("etcd said %s", reply);
	return strstr(reply, "\"succeeded\":true");
}

/* Returns 0 after losing, which the one row that uses it never does. */
static u64 etcd_put(struct decider *decider, u32 instance, u64 value)
{
	char body[ETCD_BODY_SIZE], request[512];
	int size = etcd_body(body, decider, instance, value);

	snprintf(request, sizeof(request),
		 "POST /v3/kv/txn HTTP/1.1\r\nHost: localhost\r\n" LENGTH_FIELD
		 "%d\r\n\r\n%s",
		 size, body);
	return etcd_won(wire_exchange(decider->socket, request, is_whole)) ?
		       value :
		       0;
}

DEFINE_SWEEP(etcd_sweep, etcd_put)

const struct decider_kind etcd_decider = {
	.create = etcd_create,
	.destroy = etcd_destroy,
	.propose = etcd_put,
	.sweep = etcd_sweep,
};
