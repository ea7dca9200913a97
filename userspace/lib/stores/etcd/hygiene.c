// SPDX-License-Identifier: MIT
/* Keeps libcurl from harming a program that forks and executes others. */
#include "stores/etcd/hygiene.h"

#include <fcntl.h>
#include <linux/sockios.h>
#include <pthread.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/error.h"

#define GATE_PATIENCE (100 * MILLISECOND)

/* Read-locked inside libcurl, and write-locked across fork(). */
static pthread_rwlock_t gate = PTHREAD_RWLOCK_INITIALIZER;
static bool initialised;

static void close_gate(void)
{
	pthread_rwlock_wrlock(&gate);
}

static void open_gate(void)
{
	pthread_rwlock_unlock(&gate);
}

static void reset_gate(void)
{
	pthread_rwlock_init(&gate, NULL);
}

static void initialise(void)
{
	initialised = curl_global_init(CURL_GLOBAL_DEFAULT) == CURLE_OK &&
		      !pthread_atfork(close_gate, open_gate, reset_gate);
}

int hygiene_init(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, initialise);
	return initialised ? 0 : fail(ENODEV, "libcurl failed to start");
}

/*
 * The forking thread may be waiting, in a later handler, for a lock that our
 * caller holds. So a gate that stays closed is passed without the lock.
 */
bool hygiene_enter(void)
{
	struct timespec limit =
		to_timespec(clock_read(CLOCK_REALTIME) + GATE_PATIENCE);

	return !pthread_rwlock_timedrdlock(&gate, &limit);
}

void hygiene_leave(bool entered)
{
	if (entered)
		open_gate();
}

static int queued(int fd, unsigned long direction)
{
	int bytes;

	return ioctl(fd, direction, &bytes) ? -1 : bytes;
}

/*
 * Older versions of libcurl give each multi handle a socket pair that survives
 * exec, and no way to name it. It gets the two lowest free numbers unless
 * another thread is quicker; a wake-up passing through it tells which.
 */
CURLM *hygiene_new_multi(void)
{
	CURLM *multi;
	int pair[2];

	if (pipe2(pair, O_CLOEXEC))
		return NULL;
	close(pair[0]);
	close(pair[1]);
	multi = curl_multi_init();
	if (multi && !queued(pair[0], SIOCINQ) && !queued(pair[1], SIOCOUTQ) &&
	    curl_multi_wakeup(multi) == CURLM_OK &&
	    queued(pair[0], SIOCINQ) == 1 && queued(pair[1], SIOCOUTQ) > 0) {
		fcntl(pair[0], F_SETFD, FD_CLOEXEC);
		fcntl(pair[1], F_SETFD, FD_CLOEXEC);
	}
	return multi;
}

curl_socket_t hygiene_open_socket(void *arg, curlsocktype purpose,
				  struct curl_sockaddr *address)
{
	(void)arg;
	(void)purpose;
	return socket(address->family, address->socktype | SOCK_CLOEXEC,
		      address->protocol);
}

int hygiene_close_socket(void *arg, curl_socket_t fd)
{
	(void)arg;
	shutdown(fd, SHUT_RDWR);
	return close(fd);
}
