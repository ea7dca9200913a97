// SPDX-License-Identifier: MIT
/*
 * Drives libcurl through its socket interface, since its own loops can be
 * neither interrupted by a signal nor cancelled through a descriptor.
 */
#include "stores/etcd/link.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "stores/etcd/hygiene.h"

#define REPLY_MAX (16 << 20)

static size_t on_data(char *data, size_t one, size_t size, void *arg)
{
	struct link *link = arg;

	(void)one;
	if (link->size + size > REPLY_MAX)
		return 0;
	if (link->size + size > link->room) {
		size_t room = 2 * (link->size + size);
		char *reply = realloc(link->reply, room);

		if (!reply)
			return 0;
		link->reply = reply;
		link->room = room;
	}
	if (size)
		memcpy(link->reply + link->size, data, size);
	link->size += size;
	return size;
}

/*
 * When a reused connection closes without a reply, libcurl quietly sends the
 * request again. That would hide that the first copy may have been applied.
 */
static int on_send(void *arg, char *peer, char *local, int port, int local_port)
{
	struct link *link = arg;

	(void)peer;
	(void)local;
	(void)port;
	(void)local_port;
	if (link->sent)
		return CURL_PREREQFUNC_ABORT;
	link->sent = true;
	return CURL_PREREQFUNC_OK;
}

static int on_socket(CURL *easy, curl_socket_t fd, int what, void *arg,
		     void *socket_arg)
{
	struct link *link = arg;
	u32 i = 0;

	(void)easy;
	(void)socket_arg;
	while (i < link->nr_sockets && link->sockets[i].fd != fd)
		i++;
	if (what == CURL_POLL_REMOVE) {
		if (i < link->nr_sockets)
			link->sockets[i] = link->sockets[--link->nr_sockets];
		return 0;
	}
	if (i == POLL_MAX)
		return -1;
	if (i == link->nr_sockets)
		link->nr_sockets++;
	link->sockets[i].fd = fd;
	link->sockets[i].events = (what & CURL_POLL_IN ? POLLIN : 0) |
				  (what & CURL_POLL_OUT ? POLLOUT : 0);
	return 0;
}

static int on_timer(CURLM *multi, long milliseconds, void *arg)
{
	struct link *link = arg;

	(void)multi;
	link->timer = milliseconds < 0 ?
			      CONSENSUS_FOREVER :
			      clock_now() + milliseconds * MILLISECOND;
	return 0;
}

#define refused(option, value) \
	(curl_easy_setopt(link->easy, CURLOPT_##option, value) != CURLE_OK)

static bool configure_tls(struct link *link, const struct settings *settings)
{
	/* A given authority replaces those of the system. */
	if (settings->ca_file[0] &&
	    (refused(CAINFO, settings->ca_file) || refused(CAPATH, NULL)))
		return false;
	if (settings->cert_file[0] && refused(SSLCERT, settings->cert_file))
		return false;
	if (settings->key_file[0] && refused(SSLKEY, settings->key_file))
		return false;
	/* Without a pass phrase, OpenSSL would ask for one at the terminal. */
	return !refused(KEYPASSWD, "") &&
	       !refused(SSLVERSION, (long)CURL_SSLVERSION_TLSv1_2);
}

static bool configure(struct link *link)
{
	curl_multi_setopt(link->multi, CURLMOPT_SOCKETFUNCTION, on_socket);
	curl_multi_setopt(link->multi, CURLMOPT_SOCKETDATA, link);
	curl_multi_setopt(link->multi, CURLMOPT_TIMERFUNCTION, on_timer);
	curl_multi_setopt(link->multi, CURLMOPT_TIMERDATA, link);

	/* QUICK_EXIT: an abandoned request does not wait for a name server. */
	return !(refused(PROXY, "") || refused(NOSIGNAL, 1L) ||
		 refused(QUICK_EXIT, 1L) || refused(TCP_KEEPALIVE, 1L) ||
		 refused(HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1) ||
		 refused(ERRORBUFFER, link->error) ||
		 refused(WRITEFUNCTION, on_data) || refused(WRITEDATA, link) ||
		 refused(PREREQFUNCTION, on_send) ||
		 refused(PREREQDATA, link) ||
		 refused(OPENSOCKETFUNCTION, hygiene_open_socket) ||
		 refused(CLOSESOCKETFUNCTION, hygiene_close_socket));
}

struct link *link_new(const struct settings *settings)
{
	struct link *link = calloc(1, sizeof(*link));
	bool entered, ready;

	if (!link)
		return NULL;
	link->tls = settings->address.tls;
	entered = hygiene_enter();
	link->multi = hygiene_new_multi();
	link->easy = link->multi ? curl_easy_init() : NULL;
	ready = link->easy && configure(link) &&
		(!link->tls || configure_tls(link, settings));
	hygiene_leave(entered);
	if (ready)
		return link;
	link_free(link);
	return NULL;
}

void link_free(struct link *link)
{
	bool entered = hygiene_enter();

	curl_easy_cleanup(link->easy);
	curl_multi_cleanup(link->multi);
	hygiene_leave(entered);
	free(link->reply);
	free(link);
}

static bool add_header(struct link *link, const char *name, const char *value)
{
	struct curl_slist *headers;
	char *line;

	if (asprintf(&line, "%s:%s", name, value) < 0)
		return false;
	headers = curl_slist_append(link->headers, line);
	free(line);
	if (headers)
		link->headers = headers;
	return headers;
}

/* An empty value removes one of libcurl's own. */
static bool add_headers(struct link *link, const char *token)
{
	/* A member without a leader then refuses, rather than going silent. */
	return add_header(link, "Grpc-Metadata-Hasleader", "true") &&
	       add_header(link, "Expect", "") &&
	       add_header(link, "Accept", "") &&
	       add_header(link, "Content-Type", "") &&
	       (!token || add_header(link, "Authorization", token));
}

int link_start(struct link *link, const char *endpoint, const char *path,
	       const char *token, const char *body)
{
	char url[HOST_MAX + 64];

	snprintf(url, sizeof(url), "%s://%s/v3/%s",
		 link->tls ? "https" : "http", endpoint, path);
	link->sent = false;
	link->done = false;
	link->size = 0;
	link->status = 0;
	link->error[0] = '\0';
	if (add_headers(link, token) && !refused(URL, url) &&
	    !refused(HTTPHEADER, link->headers) && !refused(POSTFIELDS, body) &&
	    curl_multi_add_handle(link->multi, link->easy) == CURLM_OK)
		return 0;
	link_stop(link);
	return fail_no_memory();
}

static void act(struct link *link, curl_socket_t fd)
{
	bool entered = hygiene_enter();
	CURLMsg *message;
	int count;

	if (curl_multi_socket_action(link->multi, fd, 0, &count) != CURLM_OK) {
		link->done = true;
		link->result = CURLE_OUT_OF_MEMORY;
	}
	message = curl_multi_info_read(link->multi, &count);
	if (message && message->msg == CURLMSG_DONE) {
		link->done = true;
		link->result = message->data.result;
		curl_easy_getinfo(link->easy, CURLINFO_RESPONSE_CODE,
				  &link->status);
	}
	hygiene_leave(entered);
}

static int poll_and_act(struct link *link, struct errand *errand, s64 until)
{
	struct pollfd ready[POLL_MAX];
	u32 count = link->nr_sockets;
	int err;

	if (link->timer <= clock_now()) {
		/* libcurl does not always say so when it still has a timer. */
		link->timer = clock_now() + 200 * MILLISECOND;
		act(link, CURL_SOCKET_TIMEOUT);
		return 0;
	}
	memcpy(ready, link->sockets, sizeof(ready));
	err = errand_poll(errand, ready, count, earlier(until, link->timer));
	for (u32 i = 0; !err && i < count; i++) {
		if (ready[i].revents)
			act(link, ready[i].fd);
	}
	return err;
}

int link_advance(struct link *link, struct errand *errand, s64 until)
{
	size_t size = link->size;
	int err = 0;

	until = earlier(until, errand->deadline);
	while (!err && !link->done && link->size == size) {
		if (clock_now() >= until)
			return -ETIMEDOUT;
		err = poll_and_act(link, errand, until);
	}
	return err;
}

void link_stop(struct link *link)
{
	bool entered = hygiene_enter();

	curl_multi_remove_handle(link->multi, link->easy);
	hygiene_leave(entered);
	curl_slist_free_all(link->headers);
	link->headers = NULL;
}
