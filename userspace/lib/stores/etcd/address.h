/* SPDX-License-Identifier: MIT */
/* Store addresses: etcd[s]://HOST[:PORT][,HOST[:PORT]]...[/PREFIX] */
#ifndef ETCD_ADDRESS_H
#define ETCD_ADDRESS_H

#include "base/base.h"

#define ENDPOINTS_MAX 16
#define HOST_MAX 253
#define PREFIX_MAX 128

struct address {
	bool tls;
	u32 nr_endpoints;
	char endpoints[ENDPOINTS_MAX][HOST_MAX + sizeof(":65535")];
	char prefix[PREFIX_MAX + 1]; /* starts with a slash, and ends with none */
};

/* Returns 0 or -EINVAL. No message quotes @text, which might hold a secret. */
int address_parse(struct address *address, const char *text);

#endif /* ETCD_ADDRESS_H */
