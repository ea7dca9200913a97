/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Objects and their names.
 *
 * Lifetimes. A file owns a participant, and its mappings pin the file. Each
 * participant and the name hold a reference to the object. A participant that
 * holds seats outlives its file until its process dies; see holder.c.
 *
 * Locks, outermost first:
 *
 *	participant->setup_lock
 *	  pid->wait_pidfd.lock (under tasklist_lock when a process dies)
 *	    object->lock
 *	      participant->pollers.lock or participant->watch_lock
 *
 * names_lock, accounts_lock, bank->lock and participant->seat_lock nest with
 * none of these. All but setup_lock, which one process has to itself, are
 * spinlocks. So none is held across a fault, a stop or a kill, and no process
 * can delay another or leave a register torn.
 */
#ifndef CNS_OBJECT_H
#define CNS_OBJECT_H

#include <linux/kref.h>
#include <linux/rbtree.h>
#include <linux/rhashtable-types.h>
#include <linux/uidgid.h>
#include <linux/workqueue.h>

#include "bank.h"

/* Padded with NULs, so that it is a key of fixed length. */
struct cns_name {
	char text[CONSENSUS_NAME_MAX + 1];
} __aligned(4);

/**
 * struct cns_object - an object; constant unless a field names its guard
 * @refs: keeps the memory.
 * @users: open files, plus participants whose death is awaited. It leaves zero
 *	only under names_lock, and never in a transient object.
 * @joined: the participant numbers given out.
 * @flags: CONSENSUS_TRANSIENT and CONSENSUS_SEALED.
 * @control: the start of the mapping.
 * @map_size: its length, in whole pages.
 * @view_length: the entries in all of one participant's permutations.
 * @lock: guards the next four, with interrupts off.
 * @waiters: of struct cns_waiter.
 * @nr_waiters: their number; also read without the lock.
 * @holders: the participants that can take seats, by id.
 * @last_id: the last id given to one.
 * @recheck: runs while there are waiters, unless the object is sealed.
 * @node: in the table of names; names_lock.
 * @cursor: its place in the listing, or 0 if it has no name now; names_lock.
 * @serial: tells it from other objects in traces and fdinfo.
 * @account: pays for it.
 * @bytes: what that account was charged.
 * @uid: the owner.
 * @gid: the group.
 * @mode: permission bits.
 * @name: as created; empty if unnamed.
 * @shape: as created.
 * @banks: one for each in @shape.
 */
struct cns_object {
	struct kref refs;
	atomic_t users;
	atomic_t joined;
	u32 flags;
	struct consensus_control *control;
	size_t map_size;
	u32 view_length;

	spinlock_t lock; /* see above */
	struct list_head waiters;
	u32 nr_waiters;
	struct rb_root holders;
	u64 last_id;
	struct delayed_work recheck;

	struct rhash_head node;
	u32 cursor;

	u64 serial;
	struct cns_account *account;
	u64 bytes;
	kuid_t uid;
	kgid_t gid;
	umode_t mode;
	struct cns_name name;
	struct consensus_shape shape;
	struct cns_bank banks[];
};

/* The arguments of CONSENSUS_IOC_OPEN, in kernel memory. */
struct cns_request {
	const struct cns_name *name; /* NULL for an unnamed object */
	const struct consensus_shape *shape; /* NULL accepts any */
	u32 flags;
	u32 mode;
};

/* object.c */
struct cns_object *cns_object_create(const struct cns_request *request);
void cns_object_put(struct cns_object *object);
struct page *cns_object_page(const struct cns_object *object, size_t offset);

static inline struct cns_object *cns_object_get(struct cns_object *object)
{
	kref_get(&object->refs);
	return object;
}

/* The bank that user space calls @index, or NULL. */
static inline struct cns_bank *cns_bank_at(struct cns_object *object, u32 index)
{
	u32 count = object->shape.nr_banks;

	if (index >= count)
		return NULL;
	return &object->banks[array_index_nospec(index, count)];
}

static inline bool cns_has_seats(const struct cns_object *object)
{
	return object->shape.banks[0].kind == CONSENSUS_SEATS;
}

/* names.c */
int cns_names_init(void);
void cns_names_exit(void);
int cns_name_check(const struct cns_name *name);
bool cns_may_access(const struct cns_object *object, bool write);
struct cns_object *cns_name_find(const struct cns_name *name);
bool cns_name_enter(struct cns_object *object);
int cns_name_publish(struct cns_object *object);
bool cns_name_expire(struct cns_object *object);
int cns_name_remove(const struct cns_name *name, u32 flags);
int cns_name_next(struct consensus_ioc_list *list);

#endif /* CNS_OBJECT_H */
