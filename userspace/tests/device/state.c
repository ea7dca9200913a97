// SPDX-License-Identifier: MIT
/* Looking at objects, and spoiling requests. */
#include <poll.h>

#include "base/random.h"
#include "harness.h"

int open_sample(const char *name, u32 flags)
{
	int fd = must(raw_open(name, &sample_shape, flags, 0600));

	expect(raw_ioctl(fd, CONSENSUS_IOC_JOIN, NULL), 0);
	return fd;
}

struct consensus_ioc_info info_of(int fd)
{
	struct consensus_ioc_info info = {};

	expect(raw_ioctl(fd, CONSENSUS_IOC_INFO, &info), 0);
	return info;
}

struct consensus_ioc_holder holder_of(int fd, u32 seat)
{
	struct consensus_ioc_holder holder = { .seat = seat };

	expect(raw_ioctl(fd, CONSENSUS_IOC_HOLDER, &holder), 0);
	return holder;
}

u64 word_of(int fd, u8 bank, u32 index)
{
	struct consensus_op *op = OP(READ, bank, index);

	expect(raw_op(fd, op), 0);
	return op->value;
}

void *map_of(int fd, int protection)
{
	void *map = NULL;

	expect(raw_mmap(&map, fd, info_of(fd).map_size, protection), 0);
	return map;
}

int count_names(void)
{
	struct consensus_ioc_list list = {};
	int count = 0;

	while (!raw_ioctl(raw_device(), CONSENSUS_IOC_LIST, &list))
		count++;
	return count;
}

bool is_readable(int fd)
{
	struct pollfd entry = { .fd = fd, .events = POLLIN };

	return must(poll(&entry, 1, 0));
}

/* Through a descriptor of the caller's own, as a forked child must. */
void take_first_seat(int fd)
{
	must(raw_op(must(raw_reopen(fd, 0)), OP(TAKE, SEATS, 0)));
}

static void absorb(u64 *digest, const void *data, size_t size)
{
	u64 pair[] = { *digest, hash_bytes(data, size) };

	*digest = hash_bytes(pair, sizeof(pair));
}

static void absorb_register(u64 *digest, int fd,
			    const struct consensus_bank *spec, u8 bank,
			    u32 index)
{
	struct consensus_ioc_wait stamp = {
		.condition = { .bank = bank, .index = index, .stamp = ~0ULL },
	};
	struct consensus_op *op = OP(READ, bank, index);
	u64 data[CONSENSUS_VALUE_MAX / 8];

	if (spec->kind == CONSENSUS_ONCE)
		op->size = sizeof(data);
	else if (spec->width > 64)
		op->size = CONSENSUS_REGISTER_SIZE(spec);
	op->data = op->size ? ADDRESS(data) : 0;
	if (raw_op(fd, op) >= 0)
		absorb(digest, data,
		       spec->kind == CONSENSUS_ONCE ||
				       spec->kind == CONSENSUS_SEATS ?
			       op->length :
			       op->size);
	op->data = 0;
	absorb(digest, op, sizeof(*op));

	raw_ioctl(fd, CONSENSUS_IOC_WAIT, &stamp);
	absorb(digest, &stamp, sizeof(stamp));
	if (spec->kind == CONSENSUS_SEATS) {
		struct consensus_ioc_holder holder = holder_of(fd, index);

		absorb(digest, &holder, sizeof(holder));
	}
}

u64 state_of(int fd)
{
	struct consensus_ioc_info info = info_of(fd);
	int around[4];
	u64 digest = 0;

	around[0] = count_names();
	around[1] = is_readable(fd);
	around[2] = module_users();
	around[3] = must(dup(fd));
	close(around[3]);
	absorb(&digest, around, sizeof(around));
	absorb(&digest, &info, sizeof(info));

	for (u32 bank = 0; bank < info.shape.nr_banks; bank++) {
		const struct consensus_bank *spec = &info.shape.banks[bank];

		for (u32 i = 0; i < spec->count && i < SAMPLE_COUNT; i++)
			absorb_register(&digest, fd, spec, bank, i);
	}
	return digest;
}

void apply_flaw(void *request, const struct flaw *flaw)
{
	checking("%s = %#llx", flaw->field, flaw->value);
	/* The guest is little-endian. */
	memcpy(request + flaw->offset, &flaw->value, flaw->size);
}

void *bad_place(size_t which, const void *good, size_t size)
{
	char *page;

	checking("bad place %zu", which);
	if (which < ARRAY_SIZE(wild_addresses))
		return (void *)(uintptr_t)wild_addresses[which];

	page = mmap(NULL, 2 * PAGE, READ_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1,
		    0);
	assert_true(page != MAP_FAILED && size <= PAGE);
	expect(raw_mprotect(page + PAGE, PAGE, PROT_NONE), 0);
	if (which < BAD_INPUTS)
		return memcpy(page + PAGE - (size - 1), good, size - 1);

	memcpy(page, good, size);
	expect(raw_mprotect(page, PAGE, PROT_READ), 0);
	return page;
}
