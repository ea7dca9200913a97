// SPDX-License-Identifier: MIT
/* Waits for a condition, and counts those who do. */
#include <string.h>

#include "base/error.h"
#include "stores/etcd/lease.h"
#include "stores/etcd/operations.h"
#include "stores/etcd/watch.h"

/* Being counted costs two writes, which a short wait is spared. */
#define COUNT_AFTER (100 * MILLISECOND)
#define UNCOUNT_PATIENCE (250 * MILLISECOND)

/* A stream can die without a word, and tells nothing of the object's removal. */
#define RECHECK (2 * SECOND)

struct waiter {
	struct object *object;
	struct errand *errand;
	struct consensus_condition *condition;
	s64 deadline;
	struct watch watch;
	s64 count_at; /* when to have itself counted */
	s64 lease; /* not 0 while it is counted, under @key */
	struct key key;
};

static u16 kind_of(const struct waiter *waiter)
{
	return waiter->object->record.shape.banks[waiter->condition->bank].kind;
}

static struct key key_of(const struct waiter *waiter, enum scope *scope)
{
	const struct consensus_condition *condition = waiter->condition;

	*scope = THIS_KEY;
	if (kind_of(waiter) != CONSENSUS_SEATS)
		return register_key(waiter->object, condition->bank,
				    condition->index);
	if (condition->index != CONSENSUS_ANY_SEAT)
		return seat_key(waiter->object, SEATS, condition->index);
	*scope = KEYS_BELOW;
	return object_key(waiter->object, SEATS "/");
}

static int get_created(struct waiter *waiter, u64 *created)
{
	enum scope scope;
	struct key key = key_of(waiter, &scope);
	struct kv kv;
	int err = object_get(waiter->object, waiter->errand, &key, &kv, NULL);

	*created = err ? 0 : kv.created;
	return err;
}

/* Each look returns 0 if the condition holds, and -EAGAIN if it does not. */
static int look_for_change(struct waiter *waiter)
{
	struct consensus_condition *condition = waiter->condition;
	u16 kind = kind_of(waiter);
	u64 stamp;
	int err;

	if (kind == CONSENSUS_SEATS || kind == CONSENSUS_ONCE)
		err = get_created(waiter, &stamp);
	else
		err = register_stamp(waiter->object, waiter->errand,
				     condition->bank, condition->index, &stamp);
	if (kind == CONSENSUS_ONCE)
		stamp = !!stamp;
	if (err || stamp == condition->stamp)
		return err ?: -EAGAIN;
	condition->stamp = stamp;
	return 0;
}

static struct tenure tenure_of(const struct waiter *waiter)
{
	return holding_find(waiter->object, waiter->condition->index, NULL);
}

/* The clock decides this one; the cluster can only bring the news forward. */
static int look_for_loss(struct waiter *waiter)
{
	struct tenure tenure = tenure_of(waiter);
	struct errand *errand = waiter->errand;
	u64 token;
	int err;

	if (!tenure.held)
		return 0;
	errand->deadline = earlier(earlier(errand->deadline, tenure.lost_at),
				   clock_now() + RECHECK);
	err = get_created(waiter, &token);
	if (is_interruption(err))
		return err;
	if (err == -ESTALE || (!err && token != tenure.token))
		holding_gone(waiter->object, waiter->condition->index,
			     tenure.token);
	return tenure_of(waiter).held ? -EAGAIN : 0;
}

static int look(struct waiter *waiter)
{
	struct consensus_condition *condition = waiter->condition;
	int ret;

	if (condition->until == CONSENSUS_UNTIL_LOST)
		return look_for_loss(waiter);
	ret = object_settle(waiter->object, waiter->errand);
	if (ret)
		return ret;
	if (condition->until == CONSENSUS_UNTIL_CHANGED)
		return look_for_change(waiter);
	ret = seat_find(waiter->object, waiter->errand, condition->index);
	return ret < 0 ? ret : 0;
}

static void uncount(struct waiter *waiter)
{
	if (!waiter->lease)
		return;
	object_owe(waiter->object,
		   json_pack("{s[o]}", "success",
			     do_delete(&waiter->key, THIS_KEY)));
	lease_put(waiter->object);
	waiter->lease = 0;
}

/* Keeps the wait's message, and leaves signals pending for its caller. */
static void leave(struct waiter *waiter)
{
	struct errand errand = { .deadline = clock_now() + UNCOUNT_PATIENCE,
				 .cancel_fd = -1 };
	char message[ERROR_SIZE];

	sigfillset(&errand.caller_mask);
	memcpy(message, error_buffer(), ERROR_SIZE);
	uncount(waiter);
	object_settle(waiter->object, &errand);
	memcpy(error_buffer(), message, ERROR_SIZE);
}

/* The count is only a courtesy: a user who may not write can still wait. */
static int count(struct waiter *waiter)
{
	struct errand errand = *waiter->errand;
	struct object *object = waiter->object;
	struct key *key = &waiter->key;
	s64 lease;
	int ret;

	waiter->count_at = clock_now() + RECHECK;
	if (waiter->lease && lease_is(object, waiter->lease))
		return 0;
	uncount(waiter);
	errand.deadline = earlier(waiter->deadline, waiter->count_at);
	ret = lease_get(object, &errand, &lease);
	if (!ret) {
		waiter->lease = lease;
		*key = object_key(object, WAITERS "/%016llx",
				  (unsigned long long)new_tag());
		ret = object_write(
			object, &errand,
			kv_txn(if_absent(key, THIS_KEY),
			       json_pack("[o]", do_put(key, "", 0, lease))),
			NULL);
	}
	if (ret <= 0)
		uncount(waiter);
	if (ret == -EACCES || ret == -ENOSPC)
		waiter->count_at = CONSENSUS_FOREVER;
	return is_interruption(ret) ? ret : 0;
}

/* Returns 0 when it is time for another look. */
static int doze(struct waiter *waiter)
{
	s64 until = clock_now() + RECHECK;
	int err = 0;

	waiter->errand->deadline = waiter->deadline;
	if (waiter->condition->until == CONSENSUS_UNTIL_LOST)
		until = earlier(until, tenure_of(waiter).lost_at);
	else if (clock_now() >= waiter->count_at)
		err = count(waiter);
	if (!err)
		err = watch_next(&waiter->watch, waiter->errand,
				 earlier(until, waiter->count_at));
	return err == -ETIMEDOUT && clock_now() < waiter->deadline ? 0 : err;
}

static int keep_looking(struct waiter *waiter)
{
	bool deletions = waiter->condition->until != CONSENSUS_UNTIL_CHANGED;
	enum scope scope;
	struct key key = key_of(waiter, &scope);
	int ret = watch_init(&waiter->watch, &waiter->object->client,
			     kv_range(&key, scope), deletions);

	if (ret)
		return ret;
	do {
		ret = doze(waiter) ?: look(waiter);
	} while (ret == -EAGAIN && clock_now() < waiter->deadline);
	watch_destroy(&waiter->watch);
	if (waiter->lease)
		leave(waiter);
	return ret;
}

int condition_wait(struct object *object, struct errand *errand,
		   struct consensus_condition *condition, s64 deadline)
{
	struct waiter waiter = {
		.object = object,
		.errand = errand,
		.condition = condition,
		.deadline = deadline,
		.count_at = condition->until == CONSENSUS_UNTIL_LOST ?
				    CONSENSUS_FOREVER :
				    clock_now() + COUNT_AFTER,
	};
	int ret = look(&waiter);

	if (ret == -EAGAIN && clock_now() < deadline)
		ret = keep_looking(&waiter);
	return ret == -EAGAIN ? -ETIMEDOUT : ret;
}

int waiter_count(struct object *object, struct errand *errand, u32 *count)
{
	struct key waiters = object_key(object, WAITERS "/");
	json_t *reply;
	int err = object_read(object, errand,
			      json_pack("[o]", do_count(&waiters)), &reply);

	*count = reply_number(reply_range(reply, 0), "count");
	json_decref(reply);
	return err;
}
