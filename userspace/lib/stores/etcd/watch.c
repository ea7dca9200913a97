// SPDX-License-Identifier: MIT
/* A stream of hints that keys have changed. */
#include "stores/etcd/watch.h"

#include <stdlib.h>
#include <string.h>

#include "base/atomic.h"
#include "base/error.h"
#include "stores/etcd/kv.h"

/* Where watching keeps failing, waiting becomes polling at this interval. */
#define REOPEN_PAUSE (100 * MILLISECOND)

int watch_init(struct watch *watch, struct client *client, json_t *range,
	       bool deletions_only)
{
	json_t *request;

	if (deletions_only)
		range = kv_with(range, "filters", json_pack("[s]", "NOPUT"));
	request = json_pack("{so}", "create_request", range);
	*watch = (struct watch){ .client = client,
				 .request = json_dumps(request, JSON_COMPACT) };
	json_decref(request);
	return watch->request ? 0 : fail_no_memory();
}

static void shut(struct watch *watch)
{
	if (watch->link)
		client_finish(watch->client, watch->link);
	watch->link = NULL;
}

void watch_destroy(struct watch *watch)
{
	shut(watch);
	free(watch->request);
}

/* Consumes whole lines. Returns how many, or -1 if one ends the stream. */
static int consume(struct link *link)
{
	int count = 0;
	char *end;

	while (link->size && (end = memchr(link->reply, '\n', link->size))) {
		size_t length = end + 1 - link->reply;
		json_t *line = json_loadb(link->reply, length, 0, NULL);
		json_t *result = json_object_get(line, "result");
		bool alive = result && !json_object_get(result, "canceled");

		json_decref(line);
		if (!alive)
			return -1;
		link->size -= length;
		memmove(link->reply, end + 1, link->size);
		count++;
	}
	return link->done ? -1 : count;
}

/* The first line says that the watch is in place, and so is a hint too. */
int watch_next(struct watch *watch, struct errand *errand, s64 until)
{
	u32 endpoint = load(&watch->client->endpoint);
	int lines = 0;

	/* Reads have left that member, which may have gone silent. */
	if (endpoint != watch->endpoint)
		shut(watch);
	watch->endpoint = endpoint;
	if (!watch->link && client_start(watch->client, endpoint, "watch",
					 watch->request, &watch->link)) {
		watch->link = NULL;
		lines = -1;
	}
	while (!lines) {
		int err = link_advance(watch->link, errand, until);

		if (err)
			return err;
		lines = consume(watch->link);
	}
	if (lines > 0)
		return 0;
	shut(watch);
	return errand_sleep(errand, earlier(until, clock_now() + REOPEN_PAUSE));
}
