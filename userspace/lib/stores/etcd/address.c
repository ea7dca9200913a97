// SPDX-License-Identifier: MIT
/* Parses store addresses. */
#include "stores/etcd/address.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"

#define DEFAULT_PORT 2379
#define DEFAULT_PREFIX "/consensus"

#define DIGITS "0123456789"
#define WORD DIGITS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ._-"

#define malformed(why)                                         \
	fail(EINVAL,                                           \
	     "the etcd address %s; write etcd://HOST:PORT,..." \
	     "[/PREFIX], or etcds:// for TLS",                 \
	     why)

static bool skip(const char **text, const char *start)
{
	if (strncmp(*text, start, strlen(start)) != 0)
		return false;
	*text += strlen(start);
	return true;
}

/* The length of the name or [IPv6 address] at @text; 0 if there is none. */
static size_t host_length(const char *text)
{
	char literal[INET6_ADDRSTRLEN] = "";
	struct in6_addr binary;
	size_t length;

	if (*text != '[')
		return strspn(text, WORD);
	length = strcspn(text + 1, "]");
	if (!text[length + 1] || length >= sizeof(literal))
		return 0;
	memcpy(literal, text + 1, length);
	return inet_pton(AF_INET6, literal, &binary) == 1 ? length + 2 : 0;
}

static int parse_endpoint(struct address *address, const char **text)
{
	const char *host = *text;
	size_t length = host_length(host);
	unsigned long port = DEFAULT_PORT;

	if (!length || length > HOST_MAX)
		return malformed("has a missing or invalid host");
	if (address->nr_endpoints == ENDPOINTS_MAX)
		return fail(EINVAL, "the etcd address has over %d endpoints",
			    ENDPOINTS_MAX);
	*text += length;
	if (skip(text, ":")) {
		size_t digits = strspn(*text, DIGITS);

		port = digits ? strtoul(*text, NULL, 10) : 0;
		if (!port || port > 65535)
			return malformed("has a port that is not 1 to 65535");
		*text += digits;
	}
	snprintf(address->endpoints[address->nr_endpoints++],
		 sizeof(address->endpoints[0]), "%.*s:%lu", (int)length, host,
		 port);
	return 0;
}

static int parse_prefix(struct address *address, const char *text)
{
	size_t length = strlen(text);

	if (length && *text != '/')
		return malformed("has a stray character after an endpoint");
	if (strstr(text, "//"))
		return malformed("has two slashes together in its prefix");
	if (length && text[length - 1] == '/')
		length--;
	if (text[strspn(text, WORD "/")] || length > PREFIX_MAX)
		return fail(
			EINVAL,
			"the prefix in an etcd address is up to %d letters, digits and any of . _ - /",
			PREFIX_MAX);
	if (length)
		memcpy(address->prefix, text, length);
	else
		strcpy(address->prefix, DEFAULT_PREFIX);
	return 0;
}

int address_parse(struct address *address, const char *text)
{
	int err;

	memset(address, 0, sizeof(*address));
	if (strchr(text, '@'))
		return fail(
			EINVAL,
			"an etcd address takes no user or password; set CONSENSUS_ETCD_USER and CONSENSUS_ETCD_PASSWORD_FILE");
	address->tls = skip(&text, "etcds://");
	if (!address->tls && !skip(&text, "etcd://"))
		return malformed("has an unknown scheme");
	do {
		err = parse_endpoint(address, &text);
	} while (!err && skip(&text, ","));
	return err ?: parse_prefix(address, text);
}
