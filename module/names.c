// SPDX-License-Identifier: GPL-2.0-only
/* The global table of names, and who may use them. */
#include <linux/capability.h>
#include <linux/cred.h>
#include <linux/module.h>
#include <linux/rhashtable.h>

#include "object.h"
#include "quota.h"

static const struct rhashtable_params by_name_params = {
	.head_offset = offsetof(struct cns_object, node),
	.key_offset = offsetof(struct cns_object, name),
	.key_len = sizeof(struct cns_name),
	.automatic_shrinking = true,
};

/* Both tables are searched under the lock, so objects need no grace period. */
static DEFINE_SPINLOCK(names_lock);
static struct rhashtable by_name;
static DEFINE_XARRAY_FLAGS(by_cursor, XA_FLAGS_ALLOC1 | XA_FLAGS_ACCOUNT);
static u32 next_cursor; /* by_cursor's own lock */

int cns_names_init(void)
{
	return rhashtable_init(&by_name, &by_name_params);
}

void cns_names_exit(void)
{
	rhashtable_destroy(&by_name);
	xa_destroy(&by_cursor);
}

/*
 * The length of the character at @s, or 0 if it is malformed or a control
 * character. utf8_to_utf32() would make the module depend on CONFIG_NLS.
 */
static unsigned int character_length(const u8 *s)
{
	/* Anything lower is overlong, or one of the C1 controls. */
	static const u32 lowest[] = { [2] = 0xa0, [3] = 0x800, [4] = 0x10000 };
	unsigned int i, length;
	u32 code;

	if (*s < 0x80)
		return *s >= ' ' && *s != 0x7f;
	if (*s < 0xc0 || *s >= 0xf8)
		return 0;

	length = 2 + (*s >= 0xe0) + (*s >= 0xf0);
	code = *s & (0x7f >> length);
	for (i = 1; i < length; i++) {
		if ((s[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (s[i] & 0x3f);
	}
	if (code >= 0xd800 && code <= 0xdfff)
		return 0;
	return code >= lowest[length] && code <= 0x10ffff ? length : 0;
}

int cns_name_check(const struct cns_name *name)
{
	const u8 *s = (const u8 *)name->text;
	unsigned int length;

	if (name->text[CONSENSUS_NAME_MAX])
		return -ENAMETOOLONG;
	do {
		length = character_length(s);
		s += length;
	} while (length && *s);
	return length ? 0 : -EINVAL;
}

/* As for a file. Not audited, because a listing asks about every object. */
bool cns_may_access(const struct cns_object *object, bool write)
{
	umode_t wanted = write ? 0006 : 0004;
	umode_t mode = object->mode;

	if (uid_eq(object->uid, current_fsuid()))
		mode >>= 6;
	else if (in_group_p(object->gid))
		mode >>= 3;
	if ((mode & wanted) == wanted)
		return true;
	if (!write && ns_capable_noaudit(&init_user_ns, CAP_DAC_READ_SEARCH))
		return true;
	return ns_capable_noaudit(&init_user_ns, CAP_DAC_OVERRIDE);
}

static bool is_transient(const struct cns_object *object)
{
	return object->flags & CONSENSUS_TRANSIENT;
}

/* The caller has a reference of its own. */
static int unlink_name(struct cns_object *object, bool force)
{
	int err = 0;

	spin_lock(&names_lock);
	if (!object->cursor) {
		err = -ENOENT;
	} else if (!force && atomic_read(&object->users)) {
		err = -EBUSY;
	} else {
		rhashtable_remove_fast(&by_name, &object->node, by_name_params);
		xa_erase(&by_cursor, object->cursor);
		object->cursor = 0;
	}
	spin_unlock(&names_lock);
	if (err)
		return err;

	if (!is_transient(object))
		module_put(THIS_MODULE);
	cns_object_put(object);
	return 0;
}

/*
 * Whether @object is transient and has lost its last user. That can happen
 * where names_lock cannot be taken, so whoever notices removes the name.
 */
bool cns_name_expire(struct cns_object *object)
{
	if (!is_transient(object) || atomic_read(&object->users))
		return false;
	unlink_name(object, true);
	return true;
}

/* Returns a reference, or NULL. */
struct cns_object *cns_name_find(const struct cns_name *name)
{
	struct cns_object *object;

	spin_lock(&names_lock);
	object = rhashtable_lookup_fast(&by_name, name, by_name_params);
	if (object)
		cns_object_get(object);
	spin_unlock(&names_lock);

	if (object && cns_name_expire(object)) {
		cns_object_put(object);
		return NULL;
	}
	return object;
}

/* Makes the caller a user, unless the name has gone since it was found. */
bool cns_name_enter(struct cns_object *object)
{
	bool entered;

	spin_lock(&names_lock);
	entered = object->cursor;
	if (entered && is_transient(object))
		entered = atomic_inc_not_zero(&object->users);
	else if (entered)
		atomic_inc(&object->users);
	spin_unlock(&names_lock);
	return entered;
}

/* Lets others find a finished object. -EEXIST if its name is taken. */
int cns_name_publish(struct cns_object *object)
{
	u32 cursor;
	int err;

	/* This reserves the entry, so that storing it below cannot fail. */
	if (xa_alloc_cyclic(&by_cursor, &cursor, NULL, xa_limit_31b,
			    &next_cursor, CNS_GFP) < 0)
		return -ENOMEM;

	spin_lock(&names_lock);
	err = rhashtable_lookup_insert_fast(&by_name, &object->node,
					    by_name_params);
	if (!err) {
		/* A younger object may have had the name, and higher tokens. */
		if (cns_has_seats(object))
			cns_seats_start_tokens(&object->banks[0]);
		object->cursor = cursor;
		xa_store(&by_cursor, cursor, cns_object_get(object),
			 GFP_NOWAIT);
		/* A transient name has users, and they pin the module. */
		if (!is_transient(object))
			__module_get(THIS_MODULE);
	}
	spin_unlock(&names_lock);
	if (!err)
		return 0;

	xa_release(&by_cursor, cursor);
	return err == -EEXIST ? err : -ENOMEM;
}

int cns_name_remove(const struct cns_name *name, u32 flags)
{
	struct cns_object *object;
	int err;

	if (flags & ~CONSENSUS_FORCE)
		return -EINVAL;
	err = cns_name_check(name);
	if (err)
		return err;
	object = cns_name_find(name);
	if (!object)
		return -ENOENT;

	if (uid_eq(object->uid, current_fsuid()) || capable(CAP_FOWNER))
		err = unlink_name(object, flags & CONSENSUS_FORCE);
	else
		err = -EPERM;
	cns_object_put(object);
	return err;
}

/* Returns a reference to the first object after *@cursor, and moves there. */
static struct cns_object *next_object(unsigned long *cursor)
{
	struct cns_object *object;

	spin_lock(&names_lock);
	object = xa_find_after(&by_cursor, cursor, ULONG_MAX, XA_PRESENT);
	if (object)
		cns_object_get(object);
	spin_unlock(&names_lock);
	return object;
}

int cns_name_next(struct consensus_ioc_list *list)
{
	unsigned long cursor = min_t(u64, list->cursor, U32_MAX);
	struct cns_object *object;

	while ((object = next_object(&cursor))) {
		bool visible = !cns_name_expire(object) &&
			       cns_may_access(object, false);

		if (visible) {
			list->cursor = cursor;
			memcpy(list->name, &object->name, sizeof(list->name));
		}
		cns_object_put(object);
		if (visible)
			return 0;
		cond_resched();
	}
	return -ENOENT;
}
