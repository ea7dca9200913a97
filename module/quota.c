// SPDX-License-Identifier: GPL-2.0-only
/* Per-user limits on objects, bytes and participants. */
#include <linux/cred.h>
#include <linux/hashtable.h>
#include <linux/moduleparam.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/user_namespace.h>
#include <linux/vmalloc.h>

#include "quota.h"

/* Whatever has been charged to an account holds a reference to it. */
struct cns_account {
	struct hlist_node node; /* accounts_lock */
	refcount_t refs; /* reaches zero under accounts_lock */
	kuid_t uid;
	atomic64_t used[CNS_RESOURCES];
};

static DEFINE_HASHTABLE(accounts, 8);
static DEFINE_SPINLOCK(accounts_lock);

unsigned long cns_limits[CNS_RESOURCES] = {
	[CNS_OBJECTS] = 65536,
	[CNS_BYTES] = SZ_2G,
	[CNS_PARTICIPANTS] = 65536,
};

module_param_named(max_objects, cns_limits[CNS_OBJECTS], ulong, 0644);
MODULE_PARM_DESC(max_objects, "Objects per user");
module_param_named(max_bytes, cns_limits[CNS_BYTES], ulong, 0644);
MODULE_PARM_DESC(max_bytes, "Bytes of objects and values per user");
module_param_named(max_participants, cns_limits[CNS_PARTICIPANTS], ulong, 0644);
MODULE_PARM_DESC(max_participants, "Object descriptors per user");

static const int refusals[CNS_RESOURCES] = {
	[CNS_OBJECTS] = -ENOSPC,
	[CNS_BYTES] = -EDQUOT,
	[CNS_PARTICIPANTS] = -ENFILE,
};

/* A user with subordinate ids must not get an allowance for each of them. */
static kuid_t paying_uid(void)
{
	const struct user_namespace *ns;
	kuid_t uid = current_fsuid();

	for (ns = current_user_ns(); ns->parent; ns = ns->parent)
		if (!uid_eq(ns->owner, GLOBAL_ROOT_UID))
			uid = ns->owner;
	return uid;
}

/* Returns the account of @uid. If there is none, @fresh becomes it. */
static struct cns_account *find_account(kuid_t uid, struct cns_account *fresh)
{
	struct cns_account *account;

	spin_lock(&accounts_lock);
	hash_for_each_possible(accounts, account, node, __kuid_val(uid))
		if (uid_eq(account->uid, uid))
			break;
	if (account)
		cns_account_get(account);
	else if (fresh)
		hash_add(accounts, &fresh->node, __kuid_val(uid));
	spin_unlock(&accounts_lock);
	return account ?: fresh;
}

/* Returns a reference to the caller's account, or NULL without memory. */
struct cns_account *cns_account_current(void)
{
	struct cns_account *account, *fresh;
	kuid_t uid = paying_uid();

	account = find_account(uid, NULL);
	if (account)
		return account;

	fresh = kzalloc(sizeof(*fresh), CNS_GFP);
	if (!fresh)
		return NULL;
	fresh->uid = uid;
	refcount_set(&fresh->refs, 1);
	account = find_account(uid, fresh);
	if (account != fresh)
		kfree(fresh);
	return account;
}

struct cns_account *cns_account_get(struct cns_account *account)
{
	refcount_inc(&account->refs);
	return account;
}

void cns_account_put(struct cns_account *account)
{
	spin_lock(&accounts_lock);
	if (refcount_dec_and_test(&account->refs)) {
		hash_del(&account->node);
		kfree(account);
	}
	spin_unlock(&accounts_lock);
}

/* A charge that is refused never shows, so it cannot make another fail. */
int cns_charge(struct cns_account *account, enum cns_resource resource,
	       u64 amount)
{
	u64 limit = READ_ONCE(cns_limits[resource]);
	atomic64_t *used = &account->used[resource];
	s64 seen = atomic64_read(used);

	do {
		if (seen + amount > limit)
			return refusals[resource];
	} while (!atomic64_try_cmpxchg(used, &seen, seen + amount));
	return 0;
}

void cns_uncharge(struct cns_account *account, enum cns_resource resource,
		  u64 amount)
{
	atomic64_sub(amount, &account->used[resource]);
}

/* Like kvzalloc(), but never competes for large contiguous blocks. */
void *cns_zalloc(size_t size)
{
	if (size <= 2 * PAGE_SIZE)
		return kzalloc(size, CNS_GFP);
	return __vmalloc(size, CNS_GFP | __GFP_ZERO);
}
