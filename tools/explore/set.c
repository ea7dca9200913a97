// SPDX-License-Identifier: MIT
#include "base/random.h"
#include "set.h"

static u32 hash_key(const u8 *key, size_t size)
{
	u64 hash = size, word = 0;

	for (; size >= sizeof(word); size -= sizeof(word)) {
		memcpy(&word, key, sizeof(word));
		key += sizeof(word);
		hash = (hash ^ word ^ hash >> 29) * 0x9e3779b97f4a7c15ULL;
	}
	while (size--)
		word = word << 8 | *key++;
	return random_mix(random_mix(hash) + word);
}

static void add_slots(struct set *set)
{
	u32 count = set->nr_slots ? 2 * set->nr_slots : 64;
	u64 *slots;

	if (!count)
		die("too many states; lower --max-states");
	slots = zeroed(count, sizeof(*slots));
	for (u32 i = 0; i < set->nr_slots; i++) {
		u32 place = set->slots[i] >> 32;

		if (!set->slots[i])
			continue;
		while (slots[place & (count - 1)])
			place++;
		slots[place & (count - 1)] = set->slots[i];
	}
	free(set->slots);
	set->slots = slots;
	set->nr_slots = count;
}

static u32 append(struct set *set, const void *key, size_t size)
{
	set->keys = grow(set->keys, &set->keys_room, set->keys_used + size, 1);
	memcpy(set->keys + set->keys_used, key, size);
	set->keys_used += size;
	if (!set->fixed_size) {
		set->starts = grow(set->starts, &set->starts_room,
				   set->count + 2, sizeof(*set->starts));
		set->starts[set->count + 1] = set->keys_used;
	}
	return set->count++;
}

u32 set_add(struct set *set, const void *key, size_t size)
{
	u32 hash = hash_key(key, size);

	if (set->count >= set->nr_slots / 4 * 3)
		add_slots(set);
	for (u32 place = hash;; place++) {
		u64 *slot = &set->slots[place & (set->nr_slots - 1)];
		u32 id = (u32)*slot - 1;

		if (!*slot) {
			*slot = (u64)hash << 32 | (set->count + 1);
			return append(set, key, size);
		}
		if (*slot >> 32 == hash && set_key_size(set, id) == size &&
		    !memcmp(set_key(set, id), key, size))
			return id;
	}
}

void set_reset(struct set *set, size_t fixed_size)
{
	free(set->keys);
	free(set->starts);
	free(set->slots);
	*set = (struct set){ .fixed_size = fixed_size };
}
