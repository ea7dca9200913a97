// SPDX-License-Identifier: MIT
/* Operations on one register, by each way in. Operation i has operand i + 1. */
#include <liburing.h>

#include "samples.h"

#define BATCH 64

struct target {
	struct consensus *handle;
	u64 *word;
	enum consensus_opcode code;
	struct io_uring ring;
	bool tuned; /* a ring for one thread, with the descriptor registered */
	bool registered;
};

#define for_each_operand(operand, first, count)                          \
	for (u64 operand = (first) + 1ULL; operand <= (first) + (count); \
	     operand++)

static void mapped_chunk(void *arg, u32 first, u32 count)
{
	const struct target *target = arg;
	struct consensus *handle = target->handle;

	if (target->code == CONSENSUS_OP_OR) {
		for_each_operand(operand, first, count)
			must(consensus_or(handle, 0, 0, operand));
	} else if (target->code == CONSENSUS_OP_XOR) {
		for_each_operand(operand, first, count)
			must(consensus_xor(handle, 0, 0, operand));
	} else {
		for_each_operand(operand, first, count)
			must(consensus_write_max(handle, 0, 0, operand));
	}
}

static inline void bare_write_max(u64 *word, u64 value)
{
	u64 seen = load(word);

	while (seen < value)
		if (compare_and_swap(word, &seen, value))
			return;
}

/* The library returns no old value, so these ask for none either. */
static void bare_chunk(void *arg, u32 first, u32 count)
{
	const struct target *target = arg;
	u64 *word = target->word;

	if (target->code == CONSENSUS_OP_OR) {
		for_each_operand(operand, first, count)
			__atomic_fetch_or(word, operand, __ATOMIC_SEQ_CST);
	} else if (target->code == CONSENSUS_OP_XOR) {
		for_each_operand(operand, first, count)
			__atomic_fetch_xor(word, operand, __ATOMIC_SEQ_CST);
	} else {
		for_each_operand(operand, first, count)
			bare_write_max(word, operand);
	}
}

static void fill_batch(struct consensus_op *ops, u32 first)
{
	for (u32 i = 0; i < BATCH; i++)
		ops[i] = (struct consensus_op){ .code = CONSENSUS_OP_XOR,
						.operand = first + i + 1 };
}

static void batch_chunk(void *arg, u32 first, u32 count)
{
	const struct target *target = arg;
	struct consensus_op ops[BATCH];

	for (u32 done = 0; done < count; done += BATCH) {
		fill_batch(ops, first + done);
		must(consensus_execute(target->handle, ops, BATCH));
	}
}

static void submit(struct target *target, struct consensus_op *ops)
{
	struct io_uring *ring = &target->ring;
	struct io_uring_cqe *cqes[BATCH];

	if (target->tuned && !target->registered) {
		int fd = must(consensus_fd(target->handle));

		must_errno(io_uring_register_files(ring, &fd, 1), "io_uring");
		target->registered = true;
	}
	for (u32 i = 0; i < BATCH; i++) {
		struct io_uring_sqe *sqe = io_uring_get_sqe(ring);

		must(consensus_prepare_sqe(target->handle, sqe, &ops[i]));
		if (target->registered) {
			sqe->fd = 0;
			sqe->flags |= IOSQE_FIXED_FILE;
		}
	}
	must_errno(io_uring_submit_and_wait(ring, BATCH), "io_uring_enter");
	if (io_uring_peek_batch_cqe(ring, cqes, BATCH) != BATCH)
		die("io_uring completed only part of a submission");
	for (u32 i = 0; i < BATCH; i++)
		must_errno(cqes[i]->res, "io_uring command");
	io_uring_cq_advance(ring, BATCH);
}

static void uring_chunk(void *target, u32 first, u32 count)
{
	struct consensus_op ops[BATCH];

	for (u32 done = 0; done < count; done += BATCH) {
		fill_batch(ops, first + done);
		submit(target, ops);
	}
}

/* A fast time means nothing unless the @count operations took effect. */
static void check_register(enum consensus_opcode code, u32 count, u64 found)
{
	const u64 xor_up_to[] = { count, 1, count + 1ULL, 0 };
	u64 expected = count;

	if (code == CONSENSUS_OP_OR)
		expected = low_ones(32 - __builtin_clz(count));
	else if (code == CONSENSUS_OP_XOR)
		expected = xor_up_to[count % 4];
	if (found != expected)
		die("the register holds %#llx, not %#llx", found, expected);
}

static void time_library(const struct side *side, struct target *target,
			 chunk_fn chunk, enum consensus_path path)
{
	bool max = target->code == CONSENSUS_OP_WRITE_MAX;
	struct consensus_bank bank = { .kind = max ? CONSENSUS_MAX :
						     CONSENSUS_BITS };
	struct consensus_options options = { .banks = &bank,
					     .nr_banks = 1,
					     .path = path };
	uint64_t found;
	u32 count;

	must(open_fresh(&target->handle, options));
	count = time_chunks(side, chunk, target, INT_MAX);
	must(consensus_read(target->handle, 0, 0, &found));
	check_register(target->code, count, found);
	consensus_close(target->handle);
}

void sample_mapped(const struct side *side)
{
	struct target target = { .code = side->number };

	time_library(side, &target, mapped_chunk, CONSENSUS_PATH_MAP);
}

void sample_bare_atomic(const struct side *side)
{
	struct target target = { .code = side->number,
				 .word = shared_alloc(sizeof(u64)) };
	u32 count = time_chunks(side, bare_chunk, &target, INT_MAX);

	check_register(target.code, count, *target.word);
	shared_free(target.word, sizeof(u64));
}

void sample_ioctl(const struct side *side)
{
	struct target target = { .code = CONSENSUS_OP_XOR };

	time_library(side, &target, mapped_chunk, CONSENSUS_PATH_IOCTL);
}

void sample_batch(const struct side *side)
{
	struct target target = { .code = CONSENSUS_OP_XOR };

	time_library(side, &target, batch_chunk, CONSENSUS_PATH_IOCTL);
}

void sample_uring(const struct side *side)
{
	struct target target = { .code = CONSENSUS_OP_XOR,
				 .tuned = side->number };
	u32 flags = IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN;

	must_errno(io_uring_queue_init(BATCH, &target.ring,
				       target.tuned ? flags : 0),
		   "io_uring");
	time_library(side, &target, uring_chunk, CONSENSUS_PATH_IOCTL);
	io_uring_queue_exit(&target.ring);
}
