// SPDX-License-Identifier: MIT
/* Transactions on one object; object.h explains the epoch and fences. */
#include "stores/etcd/object.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/error.h"

struct object *object_new(const struct settings *settings, const char *name)
{
	struct object *object = calloc(1, sizeof(*object));

	if (!object)
		return NULL;
	client_init(&object->client, settings);
	pthread_mutex_init(&object->lock, NULL);
	snprintf(object->name, sizeof(object->name), "%s", name);
	object->name_key = name_key(&settings->address, name);
	return object;
}

static void drop_chore(struct object *object)
{
	struct chore *chore = object->chores;

	object->chores = chore->next;
	json_decref(chore->txn);
	free(chore);
}

void object_free(struct object *object)
{
	while (object->chores)
		drop_chore(object);
	for (u32 i = 0; object->holdings && i < object_seats(object); i++)
		free(object->holdings[i].value);
	free(object->holdings);
	client_destroy(&object->client);
	free(object);
}

/* No prefix has an '@', so one prefix may lie below another. */
struct key name_key(const struct address *address, const char *name)
{
	struct key key;

	snprintf(key.text, KEY_SIZE, "%s/@names/%s", address->prefix, name);
	return key;
}

struct key object_key(const struct object *object, const char *format, ...)
{
	struct key key;
	va_list args;
	int length = snprintf(key.text, KEY_SIZE, "%s/@objects/%016llx/",
			      object->client.settings.address.prefix,
			      (unsigned long long)object->record.id);

	va_start(args, format);
	vsnprintf(key.text + length, KEY_SIZE - length, format, args);
	va_end(args);
	return key;
}

int object_damaged(const struct object *object, const struct key *key)
{
	return fail(EUCLEAN,
		    "'%s' is damaged in etcd, at the key %s; remove it",
		    object->name, key->text);
}

static int learn_epoch(struct object *object, const json_t *range)
{
	struct kv kv;
	int err = range_kv(range, 0, &kv);

	if (err)
		return err;
	if (kv.created != object->created)
		return fail(ESTALE,
			    "'%s' has been removed from etcd; open it again",
			    object->name);
	pthread_mutex_lock(&object->lock);
	object->epoch = later(object->epoch, kv.modified);
	pthread_mutex_unlock(&object->lock);
	return 0;
}

int object_read(struct object *object, struct errand *errand, json_t *steps,
		json_t **reply)
{
	struct call call = { .path = "kv/txn" };
	size_t count = json_array_size(steps);
	int err;

	if (json_array_append_new(steps, do_list(&object->name_key, THIS_KEY)))
		json_decref(steps);
	else
		call.request = json_pack("{so}", "success", steps);
	err = client_call(&object->client, errand, &call) ?:
		      learn_epoch(object, reply_range(call.reply, count));
	if (err)
		json_decref(call.reply);
	*reply = err ? NULL : call.reply;
	return err;
}

int object_get(struct object *object, struct errand *errand,
	       const struct key *key, struct kv *kv, s64 *revision)
{
	json_t *reply;
	int err = object_read(object, errand, json_pack("[o]", do_get(key)),
			      &reply);

	if (err)
		return err;
	if (revision)
		*revision = reply_header(reply, "revision");
	err = range_kv(reply_range(reply, 0), 0, kv);
	json_decref(reply);
	return err;
}

int object_write(struct object *object, struct errand *errand, json_t *txn,
		 json_t **reply)
{
	struct call call = { .path = "kv/txn", .changes = true };
	const struct key *name = &object->name_key;
	bool succeeded;
	s64 epoch;
	int err;

	pthread_mutex_lock(&object->lock);
	epoch = object->epoch;
	pthread_mutex_unlock(&object->lock);
	if (json_array_append_new(json_object_get(txn, "compare"),
				  if_modified(name, epoch)))
		json_decref(txn);
	else
		call.request = txn;

	err = client_call(&object->client, errand, &call);
	succeeded = reply_succeeded(call.reply);
	if (errand->doubtful)
		object_owe(object, kv_txn(if_modified(name, epoch),
					  json_pack("[o]", do_touch(name))));
	if (succeeded)
		errand->doubtful = false;
	if (!err && errand->doubtful)
		err = object_settle(object, errand);
	if (err || !reply)
		json_decref(call.reply);
	if (reply)
		*reply = err ? NULL : call.reply;
	return err ?: succeeded;
}

void object_owe(struct object *object, json_t *txn)
{
	struct chore *chore = txn ? calloc(1, sizeof(*chore)) : NULL;
	struct chore **last = &object->chores;

	/* Without memory, the outcome merely stays as unknown as was said. */
	if (!chore) {
		json_decref(txn);
		return;
	}
	chore->txn = txn;
	pthread_mutex_lock(&object->lock);
	chore->number = ++object->nr_chores;
	while (*last)
		last = &(*last)->next;
	*last = chore;
	if (object->keeper.started)
		pthread_cond_signal(&object->keeper.wake);
	pthread_mutex_unlock(&object->lock);
}

/* Threads do not wait for each other, so several may send the same chore. */
int object_settle(struct object *object, struct errand *errand)
{
	int err = 0;

	pthread_mutex_lock(&object->lock);
	while (object->chores && !err) {
		struct call call = { .path = "kv/txn" };
		u64 number = object->chores->number;

		call.request = json_deep_copy(object->chores->txn);
		pthread_mutex_unlock(&object->lock);
		err = client_call(&object->client, errand, &call);
		json_decref(call.reply);
		pthread_mutex_lock(&object->lock);

		/* One that etcd refuses must not block even reads for good. */
		if (!is_unanswered(err) && err != -ENOMEM) {
			if (object->chores && object->chores->number == number)
				drop_chore(object);
			err = 0;
		}
	}
	pthread_mutex_unlock(&object->lock);
	return err;
}
