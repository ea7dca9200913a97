// SPDX-License-Identifier: MIT
/*
 * A held seat is a key under its holder's lease, and the revision that created
 * it is the token. Each taking also writes the seat's "unclean" key, which has
 * no lease and which only a clean release deletes. So a taker that finds it at
 * a version above 1 follows a holder that died.
 */
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "stores/etcd/lease.h"
#include "stores/etcd/operations.h"

/* How long inspecting a lost seat may keep its holder from stopping work. */
#define LOST_SEAT_PATIENCE (200 * MILLISECOND)

struct taking {
	struct key seat;
	struct key unclean;
	struct value *value;
	s64 lease;
	u64 token; /* 0 until it has succeeded */
	bool owner_died;
};

/* Reads a seat's key, and the version of its unclean key. */
static int get_seat(struct object *object, struct errand *errand, u32 index,
		    struct kv *kv, s64 *unclean_version)
{
	struct key unclean = seat_key(object, UNCLEAN, index);
	struct key seat = seat_key(object, SEATS, index);
	json_t *reply;
	int err;

	err = object_read(object, errand, json_pack("[oo]", do_get(&unclean), do_get(&seat)), &reply) ?:
		      range_kv(reply_range(reply, 0), 0, kv);
	if (!err) {
		*unclean_version = kv->version;
		err = range_kv(reply_range(reply, 1), 0, kv);
	}
	json_decref(reply);
	return err;
}

int seat_find(struct object *object, struct errand *errand, u32 wanted)
{
	bool any = wanted == CONSENSUS_ANY_SEAT;
	struct key key = any ? object_key(object, SEATS "/") :
			       seat_key(object, SEATS, wanted);
	u32 end = any ? object_seats(object) : wanted + 1;
	u64 tokens[CONSENSUS_SEATS_MAX] = { 0 };
	json_t *reply;
	int err;

	err = object_read(object, errand, json_pack("[o]", do_list(&key, any ? KEYS_BELOW : THIS_KEY)), &reply) ?:
		      seats_decode(object, reply_range(reply, 0), tokens);
	json_decref(reply);
	if (err)
		return err;
	for (u32 seat = any ? 0 : wanted; seat < end; seat++) {
		if (!tokens[seat])
			return (int)seat;
	}
	return -EAGAIN;
}

/* Undoes a taking that nobody was told of, if there was one. */
static json_t *undoing(const struct taking *taking)
{
	json_t *restore =
		kv_txn(if_version(&taking->unclean, 1),
		       json_pack("[o]", do_delete(&taking->unclean, THIS_KEY)));

	return kv_txn(if_value(&taking->seat, taking->value),
		      json_pack("[oo]", do_delete(&taking->seat, THIS_KEY),
				do_txn(restore)));
}

static int claim(struct object *object, struct errand *errand, u32 index,
		 struct taking *taking)
{
	json_t *reply, *steps;
	s64 version = 0;
	struct kv kv;
	int ret;

	steps = json_pack("[ooo]",
			  do_put(&taking->seat, taking->value->bytes,
				 taking->value->size, taking->lease),
			  do_put(&taking->unclean, "", 0, 0),
			  do_get(&taking->unclean));
	ret = object_write(object, errand,
			   kv_txn(if_absent(&taking->seat, THIS_KEY), steps),
			   &reply);
	if (ret > 0) {
		taking->token = reply_header(reply, "revision");
		ret = range_kv(reply_range(reply, 2), 0, &kv);
		version = kv.version;
	} else if (!ret && errand->doubtful) {
		ret = get_seat(object, errand, index, &kv, &version);
		if (!ret && value_tag(&kv.value) == value_tag(taking->value))
			taking->token = kv.created;
	}
	json_decref(reply);
	taking->owner_died = version > 1;
	if (ret == -ENOLEASE) {
		lease_gone(object, taking->lease);
		ret = 0;
	}
	if (!ret)
		errand->doubtful = false;
	return ret;
}

/* Returns 0 with no token in @taking if someone else was quicker. */
static int try_seat(struct object *object, struct errand *errand, u32 index,
		    struct taking *taking)
{
	int err = lease_get(object, errand, &taking->lease);

	if (err)
		return err;
	taking->seat = seat_key(object, SEATS, index);
	taking->unclean = seat_key(object, UNCLEAN, index);
	err = claim(object, errand, index, taking);
	if (!err && taking->token &&
	    holding_add(object, taking->lease, index, taking->token,
			taking->value)) {
		taking->value = NULL;
	} else if (taking->token || errand->doubtful) {
		object_owe(object, undoing(taking));
		taking->token = 0;
	}
	lease_put(object);
	return err;
}

int seat_take(struct object *object, struct errand *errand,
	      struct consensus_op *op)
{
	struct taking taking = { .value = malloc(sizeof(*taking.value)) };
	int seat = 0, err = 0;

	if (!taking.value)
		return fail_no_memory();
	while (!err && !taking.token) {
		/* A new tag, as the undoing of the last try may come again. */
		holder_encode(taking.value, new_tag(), op_data(op), op->size);
		seat = object_settle(object, errand) ?:
			       seat_find(object, errand, op->index);
		err = seat < 0 ? seat : try_seat(object, errand, seat, &taking);
	}
	free(taking.value);
	if (err)
		return err;
	op->seat = seat;
	op->value = taking.token;
	return taking.owner_died ? CONSENSUS_OWNER_DIED : 0;
}

/* It needs no epoch: no key will ever have that token again. */
static json_t *releasing(const struct object *object, u32 index, u64 token,
			 bool abandon)
{
	struct key unclean = seat_key(object, UNCLEAN, index);
	struct key seat = seat_key(object, SEATS, index);

	return kv_txn(if_created(&seat, (s64)token),
		      abandon ? json_pack("[o]", do_delete(&seat, THIS_KEY)) :
				json_pack("[oo]", do_delete(&seat, THIS_KEY),
					  do_delete(&unclean, THIS_KEY)));
}

static int not_held(const struct object *object, u32 seat)
{
	return fail(
		EPERM,
		"seat %u of '%s' is not held by this participant, or its lease was lost",
		seat, object->name);
}

int seat_release(struct object *object, struct errand *errand, u32 seat,
		 bool abandon)
{
	struct call call = { .path = "kv/txn", .changes = true };
	u64 token = holding_remove(object, seat);
	bool released;
	int err;

	if (!token)
		return not_held(object, seat);

	/* A write made under the seat must not surface under the next holder. */
	err = object_settle(object, errand);
	if (!err) {
		call.request = releasing(object, seat, token, abandon);
		err = client_call(&object->client, errand, &call);
	}
	released = reply_succeeded(call.reply) || errand->doubtful;
	json_decref(call.reply);
	errand->doubtful = false;
	if (!err)
		return released ? 0 : not_held(object, seat);
	object_owe(object, releasing(object, seat, token, abandon));
	return fail(
		ECOMM,
		"the seat is given up, but may look held until etcd answers or the lease ends: %s",
		error_buffer());
}

bool seats_surrender(struct object *object)
{
	bool any = false;

	for (u32 seat = 0; seat < object_seats(object); seat++) {
		u64 token = holding_remove(object, seat);

		if (token)
			object_owe(object,
				   releasing(object, seat, token, false));
		any |= token != 0;
	}
	return any;
}

static int ask_holder(struct object *object, struct errand *errand, u32 seat,
		      struct consensus_holder *holder)
{
	s64 unclean;
	struct kv kv;
	int err = object_settle(object, errand) ?:
			  get_seat(object, errand, seat, &kv, &unclean);

	if (err)
		return err;
	if (!kv.created) {
		holder->state = unclean ? CONSENSUS_SEAT_ABANDONED : 0;
		return 0;
	}
	if (!holder_decode(&kv.value, holder))
		return object_damaged(object, &kv.key);
	holder->state = CONSENSUS_SEAT_HELD;
	holder->token = kv.created;
	return 0;
}

int seat_inspect(struct object *object, struct errand *errand, u32 seat,
		 struct consensus_holder *holder)
{
	struct value value;
	struct tenure tenure = holding_find(object, seat, &value);

	if (!tenure.token)
		return ask_holder(object, errand, seat, holder);
	holder->expires = tenure.expires;
	if (clock_now() < tenure.expires) {
		holder_decode(&value, holder);
		holder->token = tenure.token;
		holder->state = CONSENSUS_SEAT_HELD |
				(tenure.held ? CONSENSUS_SEAT_MINE : 0);
		return 0;
	}
	errand->deadline = clock_now() + LOST_SEAT_PATIENCE;
	if (ask_holder(object, errand, seat, holder))
		holder->state = CONSENSUS_SEAT_ABANDONED;
	return 0;
}

int seat_read(struct object *object, struct errand *errand,
	      struct consensus_op *op)
{
	struct consensus_holder holder = { 0 };
	int err = ask_holder(object, errand, op->index, &holder);

	if (err)
		return err;
	op->value = holder.token;
	return deliver_bytes(op, holder.value, holder.value_size);
}
