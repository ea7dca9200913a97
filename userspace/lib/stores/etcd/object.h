/* SPDX-License-Identifier: MIT */
/*
 * One participant's view of one object, and the transactions on it.
 *
 * Each change is conditional on the modification revision of the name's key,
 * the object's epoch. So none can touch an object that has been removed. And a
 * request whose reply was lost, and which may still be on its way, is made
 * harmless by a fence: a rewrite of that key. Others then read the new epoch
 * and try again.
 */
#ifndef ETCD_OBJECT_H
#define ETCD_OBJECT_H

#include "base/shape.h"
#include "stores/etcd/client.h"
#include "stores/etcd/format.h"

/* A transaction that is owed to the cluster. Repeating it is harmless. */
struct chore {
	struct chore *next;
	u64 number;
	json_t *txn;
};

/* A seat that this participant holds, or has lost and not yet released. */
struct holding {
	u64 token; /* 0 if neither */
	bool lost;
	s64 expires; /* once lost */
	struct value *value;
};

struct lease {
	s64 id; /* 0 if there is none */
	s64 renewed; /* when the last successful renewal was sent */
	s64 ttl;
	u32 users; /* held seats, takers and waiters; none, and it lapses */
};

/* The thread that renews the lease and catches up on chores. */
struct keeper {
	bool started;
	bool stopping;
	int stop_fd;
	pthread_t thread;
	pthread_cond_t wake;
};

struct decision {
	u32 bank;
	u32 index;
	struct value value; /* empty if there is none */
};

struct object {
	struct client client;
	struct object *ancestor; /* the parent's, in a forked child */

	/* Constant once it is open. */
	char name[CONSENSUS_NAME_MAX + 1];
	struct key name_key;
	struct record record;
	s64 created;

	pthread_mutex_t lock; /* guards the rest; never held during a request */
	s64 epoch;
	struct chore *chores; /* oldest first */
	u64 nr_chores; /* ever */
	struct lease lease;
	struct keeper keeper;
	struct holding *holdings; /* one for each seat, once there is a lease */
	struct decision last_string; /* which is about to be fetched */
};

/* The groups of keys below an object's own prefix. */
#define SEATS "seats"
#define UNCLEAN "unclean"
#define WAITERS "waiters"

struct object *object_new(const struct settings *settings, const char *name);
void object_free(struct object *object);

/* PREFIX/@names/NAME */
struct key name_key(const struct address *address, const char *name);

/* PREFIX/@objects/ID/... */
__printf(2, 3) struct key
	object_key(const struct object *object, const char *format, ...);

static inline struct key seat_key(const struct object *object,
				  const char *group, u32 seat)
{
	return object_key(object, "%s/%04u", group, seat);
}

static inline struct key register_key(const struct object *object, u32 bank,
				      u32 index)
{
	return object_key(object, "banks/%u/%u", bank, index);
}

static inline u32 object_seats(const struct object *object)
{
	return shape_seats(&object->record.shape);
}

/* Sets the message for a value that cannot be decoded, and is -EUCLEAN. */
int object_damaged(const struct object *object, const struct key *key);

/*
 * Runs an array of reading @steps at one instant, and learns the epoch. -ESTALE
 * if the object has been removed. *@reply is the caller's after a success.
 */
int object_read(struct object *object, struct errand *errand, json_t *steps,
		json_t **reply);

/* Likewise for one key. Sets *@revision, unless NULL, to that instant. */
int object_get(struct object *object, struct errand *errand,
	       const struct key *key, struct kv *kv, s64 *revision);

/*
 * Runs @txn, if the epoch is still the known one. Returns 1 if the conditions
 * held, 0 if not, or -errno. A 0 with the errand doubtful means that an earlier
 * attempt may have succeeded, but none still can; the caller finds out which,
 * and clears the doubt. *@reply is the caller's after a 0 or 1, unless NULL.
 */
int object_write(struct object *object, struct errand *errand, json_t *txn,
		 json_t **reply);

/* Queues @txn, which it consumes. */
void object_owe(struct object *object, json_t *txn);

/* Does the chores. It precedes each operation, which none can so overtake. */
int object_settle(struct object *object, struct errand *errand);

#endif /* ETCD_OBJECT_H */
