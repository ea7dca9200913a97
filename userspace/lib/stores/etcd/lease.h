/* SPDX-License-Identifier: MIT */
/*
 * A participant's lease, and which seats it holds under it.
 *
 * etcd lets a lease live for its TTL after it got the last renewal, and so for
 * at least that long after the renewal was sent. The seats count as lost when a
 * quarter of that is left, whoever looks first; no late renewal revives them.
 */
#ifndef ETCD_LEASE_H
#define ETCD_LEASE_H

#include "stores/etcd/object.h"

/* What is known of a seat without asking the cluster. */
struct tenure {
	u64 token; /* 0 if it is neither held nor lost */
	bool held;
	s64 lost_at; /* while held: unless the lease is renewed */
	s64 expires;
};

/* Sets *@id to a lease that is renewed until lease_put(). */
int lease_get(struct object *object, struct errand *errand, s64 *id);
void lease_put(struct object *object);

/* Whether the lease @id is still good. */
bool lease_is(struct object *object, s64 id);

/* etcd does not know the lease @id. */
void lease_gone(struct object *object, s64 id);

/* Stops renewing. No other thread may be using the object. */
void lease_stop(struct object *object);

/* Records a taking, and consumes @value, unless the lease @id has been lost. */
bool holding_add(struct object *object, s64 id, u32 seat, u64 token,
		 struct value *value);

/* Copies the seat's value too, unless @value is NULL. */
struct tenure holding_find(struct object *object, u32 seat,
			   struct value *value);

/* Forgets a seat. Returns its token if it was still held, else 0. */
u64 holding_remove(struct object *object, u32 seat);

/* The seat's key no longer has @token. */
void holding_gone(struct object *object, u32 seat, u64 token);

/* Marks in @tokens, by seat, those that a listing of the seats has. */
int seats_decode(const struct object *object, const json_t *range, u64 *tokens);

#endif /* ETCD_LEASE_H */
