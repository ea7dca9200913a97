// SPDX-License-Identifier: MIT
/* The library on an application's ring, and where io_uring is blocked. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "ring.h"

static struct consensus *handle;
static struct io_uring ring;

#define OPTIONS(...)                  \
	(&(struct consensus_options){ \
		.size = sizeof(struct consensus_options), __VA_ARGS__ })

static void start(const struct consensus_options *options)
{
	expect(consensus_open(&handle, NULL, options), 0);
	expect(io_uring_queue_init(4, &ring, 0), 0);
}

static void queue(struct consensus_op *op, u8 flags)
{
	struct io_uring_sqe *sqe = next_entry(&ring);

	/* As an entry that was used before. */
	memset(sqe, 0xff, sizeof(*sqe));
	expect(consensus_prepare_sqe(handle, sqe, op), 0);
	sqe->flags |= flags;
}

static void prepared_entries_share_the_handles_registers(void)
{
	struct consensus_bank banks[] = {
		{ .kind = CONSENSUS_MAX },
		{ .kind = CONSENSUS_ANONYMOUS, .count = 4 },
	};
	struct consensus_op *read = OP(READ, 0, 0);
	struct consensus_op *raise = OP(WRITE_MAX, 0, 0, .operand = 7);
	struct consensus_op *hide = OP(WRITE, 1, 2, .operand = 5);
	uint64_t value;

	start(OPTIONS(.store = "device", .banks = banks, .nr_banks = 2));
	expect(consensus_write_max(handle, 0, 0, 3), 0);
	queue(read, IOSQE_IO_LINK);
	queue(raise, IOSQE_IO_LINK);
	queue(hide, 0);
	for (int i = 0; i < 3; i++)
		expect(next_completion(&ring).res, 0);

	expect(read->value, 3);
	expect(consensus_read(handle, 0, 0, &value), 0);
	expect(value, 7);
	expect(consensus_read(handle, 1, 2, &value), 0);
	expect(value, 5);
}

static void seat_taken_in_a_ring_is_the_handles(void)
{
	struct consensus_op *take = OP(TAKE, 0, 0);

	start(OPTIONS(.store = "device", .type = "lock"));
	queue(take, 0);
	expect(next_completion(&ring).res, 0);
	expect(consensus_take(handle, NULL, CONSENSUS_NOW), -EAGAIN);
	expect(consensus_release(handle, 0), 0);
}

static void bad_operation_is_refused_beforehand(void)
{
	struct io_uring_sqe sqe = {}, blank = {};

	start(OPTIONS(.store = "device", .type = "lock"));
	expect(consensus_prepare_sqe(handle, &sqe, OP(TAKE, 0, 1)), -ERANGE);
	expect(consensus_prepare_sqe(handle, &sqe, OP(XOR, 0, 0)), -EOPNOTSUPP);

	start(OPTIONS(.store = "shm", .type = "lock"));
	expect(consensus_prepare_sqe(handle, &sqe, OP(TAKE, 0, 0)),
	       -EOPNOTSUPP);
	assert_non_null(strstr(consensus_error(), "needs the device"));
	assert_memory_equal(&sqe, &blank, sizeof(sqe));
}

static void propose(int value)
{
	uint64_t decided;

	expect(consensus_propose(handle, 0, value, &decided), 0);
	expect(decided, value);
}

static void watch_descriptor_wakes_a_ring(void)
{
	struct consensus_condition first = {};
	uint64_t decided;

	start(OPTIONS(.store = "device"));
	io_uring_prep_poll_add(next_entry(&ring),
			       must(consensus_watch(handle, &first)), POLLIN);
	expect(io_uring_submit(&ring), 1);
	expect(io_uring_cq_ready(&ring), 0);
	expect(reap(spawn(propose, 42)), 0);
	assert_true(must(next_completion(&ring).res) & POLLIN);
	expect(consensus_get(handle, 0, &decided, CONSENSUS_NOW), 0);
	expect(decided, 42);
}

/* As container profiles do. */
static void block_io_uring(int code)
{
	struct sock_filter filter[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS,
			 offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, SYS_io_uring_setup, 0, 2),
		BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, SYS_io_uring_register, 1,
			 0),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | code),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	struct sock_fprog program = { ARRAY_SIZE(filter), filter };

	expect(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
	expect(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program), 0);
}

static int open_by(enum consensus_path path)
{
	return consensus_open(&handle, "blocked",
			      OPTIONS(.store = "device", .path = path,
				      .flags = CONSENSUS_TRANSIENT));
}

static void open_while_blocked(int code)
{
	block_io_uring(code);
	expect(open_by(CONSENSUS_PATH_URING), -EOPNOTSUPP);
	assert_non_null(strstr(consensus_error(), "io_uring is blocked"));
	assert_non_null(strstr(consensus_error(), "ioctl"));
	expect(count_names(), 0);
	expect(open_by(CONSENSUS_PATH_IOCTL), 0);
	propose(code);
}

static void blocked_io_uring_is_named_with_the_way_out(void)
{
	expect(open_by(CONSENSUS_PATH_URING), 0);
	propose(1);
	consensus_close(handle);
	expect(reap(spawn(open_while_blocked, EPERM)), 0);
	expect(reap(spawn(open_while_blocked, EACCES)), 0);
}

/* A service often sets its filter once it has opened what it needs. */
static void io_uring_blocked_after_opening_is_named(void)
{
	uint64_t decided;

	expect(open_by(CONSENSUS_PATH_URING), 0);
	block_io_uring(EPERM);
	expect(consensus_propose(handle, 0, 1, &decided), -EOPNOTSUPP);
	assert_non_null(strstr(consensus_error(), "io_uring is blocked"));
	expect(open_by(CONSENSUS_PATH_IOCTL), 0);
	propose(2);
}

int main(void)
{
	const struct CMUnitTest cases[] = {
		CASE(prepared_entries_share_the_handles_registers),
		CASE(seat_taken_in_a_ring_is_the_handles),
		CASE(bad_operation_is_refused_beforehand),
		CASE(watch_descriptor_wakes_a_ring),
		CASE(blocked_io_uring_is_named_with_the_way_out),
		CASE(io_uring_blocked_after_opening_is_named),
	};

	return cmocka_run_group_tests(cases, NULL, NULL);
}
