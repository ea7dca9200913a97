/* SPDX-License-Identifier: MIT */
/* Requests to a cluster's JSON gateway: endpoints, retries and logging in. */
#ifndef ETCD_CLIENT_H
#define ETCD_CLIENT_H

#include <jansson.h>
#include <pthread.h>

#include "stores/etcd/link.h"

/* Refusals that callers deal with, and that never leave the store. */
#define ECOMPACTED ENOLINK
#define ENOLEASE EKEYEXPIRED

struct client {
	struct settings settings; /* constant */
	u32 endpoint; /* the one to try first; atomic */
	bool answered; /* the cluster has answered at least once; atomic */
	pthread_mutex_t lock; /* guards the fields below */
	struct link *idle;
	char *token;
};

struct call {
	const char *path; /* after "/v3/" */
	json_t *request; /* consumed; NULL stands for a failed allocation */
	bool changes; /* a lost reply makes the errand doubtful */
	int (*revise)(struct call *call); /* optional: precedes each attempt */
	json_t *reply; /* out: the caller's, after a success */
	s64 sent; /* out: when the attempt that was answered began */
};

void client_init(struct client *client, const struct settings *settings);
void client_destroy(struct client *client);

/*
 * Sends the request to one endpoint after another until it is answered, so it
 * must be safe to apply more than once. Gives up with -EHOSTUNREACH after the
 * request time-out, or as @errand says.
 */
int client_call(struct client *client, struct errand *errand,
		struct call *call);

/* How long a request to a healthy cluster can take at the very most. */
s64 client_grace(const struct client *client);

/* Starts a request whose reply the caller reads from *@link itself. */
int client_start(struct client *client, u32 endpoint, const char *path,
		 const char *body, struct link **link);
void client_finish(struct client *client, struct link *link);

#endif /* ETCD_CLIENT_H */
