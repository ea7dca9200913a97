// SPDX-License-Identifier: MIT
/* Requests to a cluster's JSON gateway: endpoints, retries and logging in. */
#include "stores/etcd/client.h"

#include <stdlib.h>
#include <string.h>

#include "base/atomic.h"
#include "base/error.h"
#include "stores/etcd/verdict.h"

#define LOG_IN "auth/authenticate"
#define PAUSE_MIN (20 * MILLISECOND)
#define PAUSE_MAX (250 * MILLISECOND)

/* The progress of one call. */
struct attempts {
	u32 endpoint;
	u32 failures;
	u32 dead_ends; /* failures that showed no sign of a cluster */
	u32 logins;
	s64 allowance; /* for the next attempt */
	s64 limit; /* for all of them */
};

void client_init(struct client *client, const struct settings *settings)
{
	*client = (struct client){ .settings = *settings,
				   .lock = PTHREAD_MUTEX_INITIALIZER };
}

void client_destroy(struct client *client)
{
	while (client->idle) {
		struct link *link = client->idle;

		client->idle = link->next;
		link_free(link);
	}
	free(client->token);
	explicit_bzero(client->settings.password, CREDENTIAL_SIZE);
}

s64 client_grace(const struct client *client)
{
	return earlier(client->settings.timeout / 4, SECOND);
}

static struct link *get_link(struct client *client)
{
	struct link *link;

	pthread_mutex_lock(&client->lock);
	link = client->idle;
	if (link)
		client->idle = link->next;
	pthread_mutex_unlock(&client->lock);
	return link ?: link_new(&client->settings);
}

void client_finish(struct client *client, struct link *link)
{
	link_stop(link);
	pthread_mutex_lock(&client->lock);
	link->next = client->idle;
	client->idle = link;
	pthread_mutex_unlock(&client->lock);
}

int client_start(struct client *client, u32 endpoint, const char *path,
		 const char *body, struct link **link)
{
	int err;

	*link = get_link(client);
	if (!*link) {
		if (errno == EMFILE || errno == ENFILE)
			return fail_errno("cannot connect to etcd");
		return fail(ENOMEM, "libcurl cannot set up a connection");
	}
	pthread_mutex_lock(&client->lock);
	err = link_start(*link, client->settings.address.endpoints[endpoint],
			 path, strcmp(path, LOG_IN) ? client->token : NULL,
			 body);
	pthread_mutex_unlock(&client->lock);
	if (err)
		client_finish(client, *link);
	return err;
}

static bool needs_token(struct client *client)
{
	bool needed;

	pthread_mutex_lock(&client->lock);
	needed = client->settings.user[0] && !client->token;
	pthread_mutex_unlock(&client->lock);
	return needed;
}

static void set_token(struct client *client, char *token)
{
	pthread_mutex_lock(&client->lock);
	free(client->token);
	client->token = token;
	pthread_mutex_unlock(&client->lock);
}

/* One request to one endpoint. */
static struct verdict post(struct client *client, struct errand *errand,
			   struct call *call, struct attempts *attempts)
{
	char *body = json_dumps(call->request, JSON_COMPACT);
	struct verdict verdict = { .next = GIVE_UP };
	struct link *link;
	s64 until;

	call->sent = clock_now();
	until = earlier(call->sent + attempts->allowance, attempts->limit);
	verdict.err = !body ? fail_no_memory() :
			      client_start(client, attempts->endpoint,
					   call->path, body, &link);
	if (!verdict.err) {
		int err = 0;

		while (!err && !link->done)
			err = link_advance(link, errand, until);
		verdict = verdict_on(link, err, &call->reply);
		client_finish(client, link);
	}
	if (body)
		explicit_bzero(body, strlen(body));
	free(body);
	/* The time for which this process was stopped is not etcd's fault. */
	if (!errand->persistent && clock_now() > until + PAUSE_MAX)
		attempts->limit += clock_now() - until;
	if (call->changes && verdict.maybe_applied)
		errand->doubtful = true;
	return verdict;
}

static struct verdict log_in(struct client *client, struct errand *errand,
			     struct attempts *attempts)
{
	struct verdict verdict = { .next = GIVE_UP };
	struct call call = { .path = LOG_IN };
	const char *token;

	call.request = json_pack("{ssss}", "name", client->settings.user,
				 "password", client->settings.password);
	if (!call.request) {
		verdict.err = fail(EINVAL, "the user or password is not UTF-8");
		return verdict;
	}
	verdict = post(client, errand, &call, attempts);
	json_decref(call.request);
	if (verdict.err)
		return verdict;
	token = json_string_value(json_object_get(call.reply, "token"));
	if (token && !strpbrk(token, "\r\n"))
		set_token(client, strdup(token));
	else
		verdict.err = fail(EPROTO, "it sent no usable token");
	json_decref(call.reply);
	return verdict;
}

static struct verdict attempt(struct client *client, struct errand *errand,
			      struct call *call, struct attempts *attempts)
{
	struct verdict verdict = { .next = GIVE_UP };

	if (needs_token(client))
		verdict = log_in(client, errand, attempts);
	if (!verdict.err && call->revise)
		verdict.err = call->revise(call);
	if (!verdict.err)
		verdict = post(client, errand, call, attempts);
	if (verdict.next != LOG_IN_AGAIN)
		return verdict;
	if (client->settings.user[0] && attempts->logins++ < 3)
		set_token(client, NULL);
	else
		verdict.next = GIVE_UP;
	return verdict;
}

/* Moves to the next endpoint, and pauses once all have been tried. */
static int move_on(struct client *client, struct errand *errand,
		   struct attempts *attempts, const struct verdict *verdict)
{
	u32 count = client->settings.address.nr_endpoints;
	u32 failed = attempts->endpoint;
	s64 pause;

	attempts->endpoint = (failed + 1) % count;
	compare_and_swap(&client->endpoint, &failed, attempts->endpoint);

	/* A wrong address or certificate is not worth waiting for. */
	if (verdict->next == DEAD_END && ++attempts->dead_ends == count &&
	    attempts->failures < count && !load(&client->answered))
		return verdict->err;
	/* Perhaps the cluster is only slow. */
	if (verdict->err == -ETIMEDOUT)
		attempts->allowance = earlier(attempts->allowance * 3 / 2,
					      client->settings.timeout / 2);
	if (++attempts->failures % count)
		return 0;
	pause = earlier(attempts->failures / count * PAUSE_MIN, PAUSE_MAX);
	return errand_sleep(errand,
			    earlier(clock_now() + pause, attempts->limit));
}

static int call_until_answered(struct client *client, struct errand *errand,
			       struct call *call, struct attempts *attempts)
{
	for (;;) {
		const char *endpoint =
			client->settings.address.endpoints[attempts->endpoint];
		struct verdict verdict =
			attempt(client, errand, call, attempts);
		int err = verdict.err;

		if (!err || is_interruption(err))
			return err;
		if (verdict.next == LOG_IN_AGAIN)
			continue;
		error_set("etcd at %s: %s", endpoint, error_buffer());
		if (verdict.next != GIVE_UP)
			err = move_on(client, errand, attempts, &verdict);
		if (!err && clock_now() >= errand->deadline)
			return fail(ETIMEDOUT, "timed out; %s", error_buffer());
		if (!err && clock_now() >= attempts->limit)
			err = -EHOSTUNREACH;
		if (err == -EHOSTUNREACH)
			error_set("cannot reach a working cluster; %s",
				  error_buffer());
		if (err)
			return err;
	}
}

int client_call(struct client *client, struct errand *errand, struct call *call)
{
	struct attempts attempts = {
		.endpoint = load(&client->endpoint),
		.allowance = errand->first_try ?: client_grace(client),
		.limit = errand->persistent ?
				 CONSENSUS_FOREVER :
				 clock_now() + client->settings.timeout,
	};
	int err;

	call->reply = NULL;
	if (!call->request)
		return fail_no_memory();
	err = call_until_answered(client, errand, call, &attempts);
	json_decref(call->request);
	if (!err)
		store(&client->answered, true);
	return err;
}
