// SPDX-License-Identifier: MIT
/*
 * The bare put-if-absent of etcd.c, sent by libcurl on a kept-alive connection.
 * libcurl is loaded only here: its mappings would slow every row that forks.
 */
#include <curl/curl.h>
#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

#include "deciders.h"

static typeof(curl_easy_setopt) *set_option;
static typeof(curl_easy_perform) *perform;

static char reply[4096];
static size_t reply_size;

static void *find(const char *name)
{
	void *library = dlopen("libcurl.so.4", RTLD_NOW);
	void *function = library ? dlsym(library, name) : NULL;

	if (!function)
		die("%s", dlerror());
	return function;
}

static size_t on_data(char *data, size_t one __maybe_unused, size_t size,
		      void *arg __maybe_unused)
{
	if (size >= sizeof(reply) - reply_size)
		return 0;
	memcpy(reply + reply_size, data, size);
	reply_size += size;
	return size;
}

static bool curl_create(struct decider *decider)
{
	typeof(curl_easy_init) *init = find("curl_easy_init");
	char url[128];

	set_option = find("curl_easy_setopt");
	perform = find("curl_easy_perform");
	snprintf(url, sizeof(url), "http://%s/v3/kv/txn",
		 settings.store + strlen("etcd://"));

	decider->curl = init();
	if (!decider->curl || set_option(decider->curl, CURLOPT_URL, url) ||
	    set_option(decider->curl, CURLOPT_PROXY, "") ||
	    set_option(decider->curl, CURLOPT_NOSIGNAL, 1L) ||
	    set_option(decider->curl, CURLOPT_WRITEFUNCTION, on_data))
		die("cannot set up libcurl");
	decider->key_prefix = clock_now();
	return true;
}

static void curl_destroy(struct decider *decider)
{
	typeof(curl_easy_cleanup) *cleanup = find("curl_easy_cleanup");

	cleanup(decider->curl);
}

static u64 curl_put(struct decider *decider, u32 instance, u64 value)
{
	char body[ETCD_BODY_SIZE];

	etcd_body(body, decider, instance, value);
	reply_size = 0;
	if (set_option(decider->curl, CURLOPT_POSTFIELDS, body) ||
	    perform(decider->curl))
		die("libcurl could not reach %s", settings.store);
	reply[reply_size] = '\0';
	return etcd_won(reply) ? value : 0;
}

DEFINE_SWEEP(curl_sweep, curl_put)

const struct decider_kind curl_decider = {
	.create = curl_create,
	.destroy = curl_destroy,
	.propose = curl_put,
	.sweep = curl_sweep,
};
