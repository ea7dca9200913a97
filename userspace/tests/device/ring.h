/* SPDX-License-Identifier: MIT */
/* io_uring for the cases. */
#ifndef DEVICE_RING_H
#define DEVICE_RING_H

#include <liburing.h>

#include "harness.h"

static inline struct io_uring_sqe *next_entry(struct io_uring *ring)
{
	struct io_uring_sqe *sqe = io_uring_get_sqe(ring);

	assert_non_null(sqe);
	return sqe;
}

/* The operation's address is the entry's user data. */
static inline struct io_uring_sqe *queue_op(struct io_uring *ring, int fd,
					    struct consensus_op *op, u8 flags)
{
	struct io_uring_sqe *sqe = next_entry(ring);

	raw_prepare(sqe, fd, CONSENSUS_IOC_OP, op);
	sqe->flags = flags;
	sqe->user_data = ADDRESS(op);
	return sqe;
}

struct completion {
	u64 user_data;
	int res;
};

/* Submits what is queued, and waits for the next completion. */
static inline struct completion next_completion(struct io_uring *ring)
{
	struct io_uring_cqe *cqe;
	struct completion copy;

	must(io_uring_submit(ring));
	expect(io_uring_wait_cqe(ring, &cqe), 0);
	copy = (struct completion){ cqe->user_data, cqe->res };
	io_uring_cqe_seen(ring, cqe);
	return copy;
}

static inline int ring_call(struct io_uring *ring, int fd, u32 request,
			    const void *arg)
{
	raw_prepare(next_entry(ring), fd, request, arg);
	return next_completion(ring).res;
}

#endif /* DEVICE_RING_H */
