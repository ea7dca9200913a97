// SPDX-License-Identifier: MIT
/* Leases, and the thread that renews them; lease.h gives the reasoning. */
#include "stores/etcd/lease.h"

#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/error.h"

#define RETRY_PAUSE (50 * MILLISECOND)

static s64 renew_at(const struct lease *lease)
{
	return lease->renewed + lease->ttl / 6;
}

/* A hundredth is left for clocks that run at different rates. */
static s64 expires(const struct lease *lease)
{
	return lease->renewed + lease->ttl - lease->ttl / 100;
}

static s64 lost_at(const struct lease *lease)
{
	return expires(lease) - lease->ttl / 4;
}

static bool is_held(const struct holding *holding)
{
	return holding->token && !holding->lost;
}

/* This and the next need the lock. */
static void lose_seat(struct object *object, struct holding *holding, s64 when)
{
	if (!is_held(holding))
		return;
	holding->lost = true;
	holding->expires = when;
	object->lease.users--;
}

static void lose_lease(struct object *object, s64 when)
{
	for (u32 i = 0; i < object_seats(object); i++)
		lose_seat(object, &object->holdings[i], when);
	object->lease.id = 0;
}

static void lock_lease(struct object *object)
{
	pthread_mutex_lock(&object->lock);
	if (object->lease.id && clock_now() >= lost_at(&object->lease))
		lose_lease(object, expires(&object->lease));
}

static void unlock_lease(struct object *object)
{
	pthread_mutex_unlock(&object->lock);
}

bool lease_is(struct object *object, s64 id)
{
	bool good;

	lock_lease(object);
	good = object->lease.id == id;
	unlock_lease(object);
	return good;
}

void lease_gone(struct object *object, s64 id)
{
	lock_lease(object);
	if (object->lease.id == id)
		lose_lease(object, clock_now());
	unlock_lease(object);
}

int seats_decode(const struct object *object, const json_t *range, u64 *tokens)
{
	for (size_t i = 0; i < range_size(range); i++) {
		unsigned long seat;
		const char *slash;
		struct kv kv;
		int err = range_kv(range, i, &kv);

		if (err)
			return err;
		slash = strrchr(kv.key.text, '/');
		seat = slash ? strtoul(slash + 1, NULL, 10) : ULONG_MAX;
		if (seat < object_seats(object))
			tokens[seat] = kv.created;
	}
	return 0;
}

/*
 * A leader that has been replaced, and does not know it yet, still answers
 * renewals. So one counts only if a read through the quorum then finds the same
 * term. That read also shows whether anyone has deleted a seat.
 */
static int confirm(struct object *object, struct errand *errand, s64 term)
{
	struct key seats = object_key(object, SEATS "/");
	u64 tokens[CONSENSUS_SEATS_MAX] = { 0 };
	json_t *reply;
	int err;

	err = object_read(object, errand, json_pack("[o]", do_list(&seats, KEYS_BELOW)), &reply) ?:
		      seats_decode(object, reply_range(reply, 0), tokens);
	lock_lease(object);
	for (u32 i = 0; !err && i < object_seats(object); i++) {
		struct holding *holding = &object->holdings[i];

		if (holding->token != tokens[i] &&
		    holding->token <= (u64)reply_header(reply, "revision"))
			lose_seat(object, holding, clock_now());
	}
	unlock_lease(object);
	if (!err && reply_header(reply, "raft_term") != term)
		err = -EAGAIN;
	json_decref(reply);
	return err;
}

static int renew(struct object *object, struct errand *errand,
		 const struct lease *lease)
{
	struct call call = { .path = "lease/keepalive",
			     .request = json_pack("{so}", "ID",
						  kv_number(lease->id)) };
	int err;

	errand->deadline = lost_at(lease);
	errand->first_try = earlier(lease->ttl / 8, SECOND);
	err = client_call(&object->client, errand, &call);
	if (!err && reply_number(call.reply, "TTL") <= 0)
		err = -ENOLEASE;
	if (!err)
		err = confirm(object, errand,
			      reply_header(call.reply, "raft_term"));
	json_decref(call.reply);
	if (err == -ENOLEASE || err == -ESTALE)
		lease_gone(object, lease->id);

	lock_lease(object);
	if (!err && object->lease.id == lease->id)
		object->lease.renewed = call.sent;
	unlock_lease(object);
	return err;
}

/* Called and returns with the lock held. */
static void keep_once(struct object *object, struct errand *errand)
{
	struct lease lease = object->lease;
	s64 due = lease.id && lease.users ? renew_at(&lease) :
					    CONSENSUS_FOREVER;
	s64 now = clock_now();
	int err;

	if (now < due && !object->chores) {
		struct timespec until =
			to_timespec(earlier(due, now + 3600 * SECOND));

		pthread_cond_clockwait(&object->keeper.wake, &object->lock,
				       CLOCK_MONOTONIC, &until);
		return;
	}
	unlock_lease(object);
	if (now >= due) {
		err = renew(object, errand, &lease);
	} else {
		/* A seat that is taken meanwhile must not wait long for us. */
		errand->deadline =
			earlier(due, now + object->client.settings.ttl / 6);
		err = object_settle(object, errand);
	}
	errand->deadline = CONSENSUS_FOREVER;
	if (err)
		errand_sleep(errand, clock_now() + RETRY_PAUSE);
	lock_lease(object);
}

/* It starts within an errand, and so with all signals blocked. */
static void *keep(void *arg)
{
	struct object *object = arg;
	struct errand errand;

	errand_begin(&errand);
	errand.cancel_fd = object->keeper.stop_fd;
	pthread_setname_np(pthread_self(), "consensus-lease");
	lock_lease(object);
	while (!object->keeper.stopping)
		keep_once(object, &errand);
	unlock_lease(object);
	return NULL;
}

/* Needs the lock. */
static int start_keeper(struct object *object)
{
	struct keeper *keeper = &object->keeper;

	if (keeper->started)
		return 0;
	if (!object->holdings)
		object->holdings = calloc(object_seats(object) ?: 1,
					  sizeof(*object->holdings));
	if (!object->holdings)
		return fail_no_memory();
	keeper->stop_fd = eventfd(0, EFD_CLOEXEC);
	if (keeper->stop_fd < 0)
		return fail_errno("cannot keep a lease alive");
	pthread_cond_init(&keeper->wake, NULL);
	if (pthread_create(&keeper->thread, NULL, keep, object)) {
		close(keeper->stop_fd);
		return fail(ENOMEM,
			    "cannot start a thread to keep a lease alive");
	}
	keeper->started = true;
	return 0;
}

void lease_stop(struct object *object)
{
	struct keeper *keeper = &object->keeper;

	if (!keeper->started)
		return;
	lock_lease(object);
	keeper->stopping = true;
	pthread_cond_signal(&keeper->wake);
	unlock_lease(object);
	eventfd_write(keeper->stop_fd, 1);
	pthread_join(keeper->thread, NULL);
	close(keeper->stop_fd);
}

/* A spare lease, from a lost reply or a racing thread, has no keys and lapses. */
static int request_lease(struct object *object, struct errand *errand)
{
	s64 seconds = object->client.settings.ttl / SECOND;
	struct call call = { .path = "lease/grant",
			     .request = json_pack("{so}", "TTL",
						  kv_number(seconds)) };
	struct lease *lease = &object->lease;
	int err = client_call(&object->client, errand, &call);
	s64 id = reply_number(call.reply, "ID");
	s64 granted = reply_number(call.reply, "TTL");

	json_decref(call.reply);
	if (err)
		return err;
	/* etcd raises a TTL that is too short for its election time-out. */
	if (!id || granted < seconds || granted > INT32_MAX)
		return fail(EPROTO, "etcd granted no usable lease");
	lock_lease(object);
	if (!lease->id)
		*lease = (struct lease){ id, call.sent, granted * SECOND,
					 lease->users };
	unlock_lease(object);
	return 0;
}

int lease_get(struct object *object, struct errand *errand, s64 *id)
{
	struct lease *lease = &object->lease;
	int err;

	lock_lease(object);
	if (!lease->users && clock_now() > lease->renewed + lease->ttl / 4)
		lease->id = 0;
	err = start_keeper(object);
	lease->users++;
	while (!err && !lease->id) {
		unlock_lease(object);
		err = request_lease(object, errand);
		lock_lease(object);
	}
	*id = lease->id;
	if (err)
		lease->users--;
	else
		pthread_cond_signal(&object->keeper.wake);
	unlock_lease(object);
	return err;
}

void lease_put(struct object *object)
{
	lock_lease(object);
	object->lease.users--;
	unlock_lease(object);
}

/* Needs the lock. */
static u64 forget(struct object *object, struct holding *holding)
{
	u64 token = is_held(holding) ? holding->token : 0;

	lose_seat(object, holding, 0);
	free(holding->value);
	*holding = (struct holding){ 0 };
	return token;
}

bool holding_add(struct object *object, s64 id, u32 seat, u64 token,
		 struct value *value)
{
	struct holding *holding = &object->holdings[seat];
	bool good;

	lock_lease(object);
	good = object->lease.id == id && holding->token < token;
	if (good) {
		forget(object, holding);
		*holding = (struct holding){ .token = token, .value = value };
		object->lease.users++;
	}
	unlock_lease(object);
	return good;
}

struct tenure holding_find(struct object *object, u32 seat, struct value *value)
{
	struct tenure tenure = { 0 };

	lock_lease(object);
	if (object->holdings && object->holdings[seat].token) {
		const struct holding *holding = &object->holdings[seat];

		tenure.token = holding->token;
		tenure.held = !holding->lost;
		tenure.lost_at = lost_at(&object->lease);
		tenure.expires = holding->lost ? holding->expires :
						 expires(&object->lease);
		if (value)
			*value = *holding->value;
	}
	unlock_lease(object);
	return tenure;
}

u64 holding_remove(struct object *object, u32 seat)
{
	u64 token = 0;

	lock_lease(object);
	if (object->holdings)
		token = forget(object, &object->holdings[seat]);
	unlock_lease(object);
	return token;
}

void holding_gone(struct object *object, u32 seat, u64 token)
{
	lock_lease(object);
	if (object->holdings[seat].token == token)
		lose_seat(object, &object->holdings[seat], clock_now());
	unlock_lease(object);
}
