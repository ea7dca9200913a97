// SPDX-License-Identifier: MIT
/* The library's calls, for when their success is not what a case is about. */
#include "support.h"

static struct consensus *handles[128];

static struct consensus **find_handle(const struct consensus *handle)
{
	size_t i = 0;

	while (i < ARRAY_SIZE(handles) - 1 && handles[i] != handle)
		i++;
	assert_ptr_equal(handles[i], handle);
	return &handles[i];
}

struct consensus *close_later(struct consensus *handle)
{
	*find_handle(NULL) = handle;
	return handle;
}

void close_early(struct consensus *handle)
{
	*find_handle(handle) = NULL;
	consensus_close(handle);
}

void close_handles(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(handles); i++)
		consensus_close(handles[i]);
	memset(handles, 0, sizeof(handles));
}

struct consensus *must_open(const char *name,
			    const struct consensus_options *options)
{
	struct consensus *handle;

	assert_ok(consensus_open(&handle, name, options));
	return close_later(handle);
}

int try_open(const char *name, const struct consensus_options *options)
{
	struct consensus *handle = (void *)&handle;
	int err = consensus_open(&handle, name, options);

	assert_int_equal(!handle, !!err);
	consensus_close(handle);
	return err;
}

uint64_t must_propose(struct consensus *handle, uint32_t instance,
		      uint64_t value)
{
	uint64_t decided = ~value;

	assert_ok(consensus_propose(handle, instance, value, &decided));
	return decided;
}

uint64_t must_read(struct consensus *handle, uint32_t bank, uint32_t index)
{
	uint64_t value = 0xbadbadbad;

	assert_ok(consensus_read(handle, bank, index, &value));
	return value;
}

struct consensus_op must_execute(struct consensus *handle,
				 struct consensus_op op)
{
	assert_ok(consensus_execute(handle, &op, 1));
	return op;
}

int try_execute(struct consensus *handle, struct consensus_op op)
{
	int err = consensus_execute(handle, &op, 1);

	assert_int_equal(err, op.status < 0 ? op.status : 0);
	return err;
}

struct consensus_grant must_take(struct consensus *handle, int64_t deadline)
{
	struct consensus_grant grant;

	memset(&grant, 0xff, sizeof(grant));
	assert_ok(consensus_take(handle, &grant, deadline));
	return grant;
}

struct consensus_info must_describe(struct consensus *handle)
{
	struct consensus_info info;

	memset(&info, 0xff, sizeof(info));
	info.size = sizeof(info);
	assert_ok(consensus_describe(handle, &info));
	return info;
}

struct consensus_holder must_inspect(struct consensus *handle, uint32_t seat)
{
	struct consensus_holder holder;

	memset(&holder, 0xff, sizeof(holder));
	holder.size = sizeof(holder);
	assert_ok(consensus_inspect(handle, seat, &holder));
	return holder;
}

void await_waiters(struct consensus *handle, uint32_t count)
{
	assert_eventually(must_describe(handle).waiters == count);
}

void fill_bytes(void *bytes, size_t size, unsigned int seed)
{
	for (size_t i = 0; i < size; i++)
		((unsigned char *)bytes)[i] = i * 7 + i / 256 + seed;
}
