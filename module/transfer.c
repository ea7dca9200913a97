// SPDX-License-Identifier: GPL-2.0-only
/*
 * Operations from user space, single or batched, by ioctl or io_uring. Data
 * pass through a kernel buffer, so no lock is held while user memory faults.
 */
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "file.h"
#include "quota.h"

/* How many operations of a batch are fetched at a time. */
#define CHUNK 16U

#define OP_WORDS (sizeof(struct consensus_op) / sizeof(u64))
#define FIRST_OUT_WORD (offsetof(struct consensus_op, value) / sizeof(u64))

/*
 * Returns how many operations it could fetch; at this size, copying by words
 * beats copy_from_user(). It writes their out fields back unchanged, so that
 * one whose outcome has nowhere to go does not run.
 */
static __always_inline u32 fetch(struct consensus_op *ops,
				 struct consensus_op __user *user, u32 count)
{
	u64 __user *from = (u64 __user *)user;
	u64 *to = (u64 *)ops;
	u32 i, n;

	if (!user_access_begin(user, count * sizeof(*user)))
		return 0;
	for (n = 0; n < count; n++, from += OP_WORDS, to += OP_WORDS) {
		for (i = 0; i < OP_WORDS; i++)
			unsafe_get_user(to[i], from + i, end);
		for (i = FIRST_OUT_WORD; i < OP_WORDS; i++)
			unsafe_put_user(to[i], from + i, end);
	}
end:
	user_access_end();
	return n;
}

static __always_inline bool report(struct consensus_op __user *user,
				   const struct consensus_op *ops, u32 count)
{
	u64 __user *to = (u64 __user *)user;
	const u64 *from = (const u64 *)ops;
	u32 i, n;

	if (!user_write_access_begin(user, count * sizeof(*user)))
		return false;
	for (n = 0; n < count; n++, from += OP_WORDS, to += OP_WORDS)
		for (i = FIRST_OUT_WORD; i < OP_WORDS; i++)
			unsafe_put_user(from[i], to + i, end);
end:
	user_write_access_end();
	return n == count;
}

static int apply_reading(struct cns_participant *p, struct consensus_op *op,
			 void *buffer)
{
	bool string = cns_bank_at(p->object, op->bank)->kind->strings;
	int status = cns_op_apply(p, op, buffer);

	if (status >= 0 && copy_to_user(u64_to_user_ptr(op->data), buffer,
					string ? op->length : op->size))
		return -EFAULT;
	return status;
}

static noinline int apply_with_data(struct cns_participant *p,
				    struct consensus_op *op)
{
	void *buffer = cns_zalloc(op->size);
	int status;

	if (!buffer)
		return -ENOMEM;
	if (cns_op_reads(op))
		status = apply_reading(p, op, buffer);
	else if (copy_from_user(buffer, u64_to_user_ptr(op->data), op->size))
		status = -EFAULT;
	else
		status = cns_op_apply(p, op, buffer);
	kvfree(buffer);
	return status;
}

static __always_inline int run(struct cns_participant *p,
			       struct consensus_op *op)
{
	int status = cns_op_check(p, op);

	if (!status)
		status = op->size ? apply_with_data(p, op) :
				    cns_op_apply(p, op, NULL);
	op->status = status;
	return min(status, 0);
}

/* Runs @count operations by way of @ops, and counts the successes in *@done. */
static __always_inline int run_chunk(struct cns_participant *p,
				     struct consensus_op __user *user,
				     struct consensus_op *ops, u32 count,
				     u32 *done)
{
	u32 ran, fetched = fetch(ops, user, count);
	int err = 0;

	for (ran = 0; ran < fetched && !err; ran++) {
		err = run(p, &ops[ran]);
		*done += !err;
	}
	if (!report(user, ops, ran))
		return -EFAULT;
	if (err)
		return err;
	return fetched < count ? -EFAULT : 0;
}

static noinline int run_batch(struct cns_participant *p,
			      struct consensus_ioc_batch __user *user)
{
	struct consensus_ioc_batch batch;
	struct consensus_op __user *list;
	struct consensus_op ops[CHUNK];
	u32 done = 0;
	int err;

	if (copy_from_user(&batch, user, sizeof(batch)) ||
	    put_user(done, &user->done))
		return -EFAULT;
	if (!batch.count || batch.count > CONSENSUS_BATCH_MAX)
		return -EINVAL;

	list = u64_to_user_ptr(batch.ops);
	do {
		err = run_chunk(p, list + done, ops,
				min(batch.count - done, CHUNK), &done);
		if (!err && done < batch.count && fatal_signal_pending(current))
			err = -EINTR;
		cond_resched();
	} while (!err && done < batch.count);
	return put_user(done, &user->done) ?: err;
}

/* CONSENSUS_IOC_OP and CONSENSUS_IOC_BATCH. */
int cns_submit(struct cns_participant *p, unsigned int cmd, void __user *arg)
{
	struct consensus_op op;
	u32 done = 0;

	if (cmd == CONSENSUS_IOC_OP)
		return run_chunk(p, arg, &op, 1, &done);
	return cmd == CONSENSUS_IOC_BATCH ? run_batch(p, arg) : -ENOTTY;
}
