/* SPDX-License-Identifier: MIT */
/*
 * Numbers byte strings from 0, in the order of their first appearance. Whole keys
 * are kept and compared, so no hash collision can hide a state.
 */
#ifndef EXPLORE_SET_H
#define EXPLORE_SET_H

#include "explore.h"

/* Starts out as zeros, but for fixed_size. */
struct set {
	size_t fixed_size; /* of every key, or 0 if they differ */
	u32 count;
	u8 *keys;
	size_t keys_used, keys_room;
	size_t *starts; /* of each key and of the next, if they differ in size */
	size_t starts_room;
	u64 *slots; /* a key's hash above its number plus one, or 0 */
	u32 nr_slots;
};

/* Returns the key's number, which is the old count if it is new. */
u32 set_add(struct set *set, const void *key, size_t size);

/* Valid until the next addition. */
static inline const void *set_key(const struct set *set, u32 id)
{
	return set->keys +
	       (set->fixed_size ? id * set->fixed_size : set->starts[id]);
}

static inline size_t set_key_size(const struct set *set, u32 id)
{
	return set->fixed_size ?: set->starts[id + 1] - set->starts[id];
}

/* Frees it, and leaves it empty for keys of @fixed_size. */
void set_reset(struct set *set, size_t fixed_size);

#endif /* EXPLORE_SET_H */
