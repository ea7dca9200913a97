/* SPDX-License-Identifier: MIT */
/* Keeps libcurl from harming a program that forks and executes others. */
#ifndef ETCD_HYGIENE_H
#define ETCD_HYGIENE_H

#include <curl/curl.h>

#include "base/base.h"

/* Sets libcurl up, once. It precedes all else here. */
int hygiene_init(void);

/*
 * Brackets a call into libcurl that does not sleep. fork() waits meanwhile, so
 * that no child inherits one of the TLS library's locks held.
 */
bool hygiene_enter(void);
void hygiene_leave(bool entered);

/* As libcurl's own, but with descriptors that are close-on-exec. */
CURLM *hygiene_new_multi(void);
curl_socket_t hygiene_open_socket(void *arg, curlsocktype purpose,
				  struct curl_sockaddr *address);

/* Ends the connection even if a forked child still has the descriptor. */
int hygiene_close_socket(void *arg, curl_socket_t fd);

#endif /* ETCD_HYGIENE_H */
