// SPDX-License-Identifier: GPL-2.0-only
/*
 * Operations as io_uring commands. None waits for another process, only perhaps
 * for memory, so each runs where it is issued, IO_URING_F_NONBLOCK or not. None
 * is ever parked, which Linux 6.1 could not cancel; waiting is done with poll.
 */
#include "compat.h"
#include "file.h"

/* Those of uring_cmd_flags; io_uring keeps its own in the top byte. */
#define USER_FLAGS GENMASK(23, 0)

/* The payload must fit the 64-byte entry; the rest of a larger one is ignored. */
static_assert(sizeof(struct consensus_uring_cmd) ==
	      sizeof(struct io_uring_sqe) - offsetof(struct io_uring_sqe, cmd));

int cns_uring_cmd(struct io_uring_cmd *cmd, unsigned int issue_flags)
{
	/* This may still be in the ring, where user space can change it. */
	const struct consensus_uring_cmd *payload = cns_uring_payload(cmd);
	u64 arg = READ_ONCE(payload->arg);
	int err;

	if (issue_flags & IO_URING_F_IOPOLL)
		return -EOPNOTSUPP;
	if (READ_ONCE(payload->reserved) || (cmd->flags & USER_FLAGS))
		return -EINVAL;
	err = cns_submit(cmd->file->private_data, cmd->cmd_op,
			 u64_to_user_ptr(arg));
	if (err != -EAGAIN)
		return err;

	/*
	 * No seat was free. Returning that would have io_uring issue the command
	 * again, and so repeat the operations before it in a batch.
	 */
	cns_uring_done(cmd, err, issue_flags);
	return -EIOCBQUEUED;
}
