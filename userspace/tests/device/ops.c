// SPDX-License-Identifier: MIT
/* What operations refuse, alone or in a batch, by ioctl or io_uring. */
#include "ring.h"

#define OP_FLAW(...) FLAW(struct consensus_op, __VA_ARGS__)
#define BATCH_FLAW(...) FLAW(struct consensus_ioc_batch, __VA_ARGS__)
#define FLAWS_MAX 6

static u64 pair[2] = { 5, 6 }, triple[3] = { 7, 8, 9 }, room[SAMPLE_COUNT * 3];
static u64 too_wide[2] = { 1, 1ULL << 36 };
static struct io_uring ring;

/* A good operation, in an order in which each succeeds, and its own flaws. */
struct row {
	struct consensus_op op;
	struct flaw flaws[FLAWS_MAX];
};

/* These spoil any operation. */
static const struct flaw common_flaws[] = {
	OP_FLAW(code, 0, -EINVAL),
	OP_FLAW(code, CONSENSUS_OP_RELEASE + 1, -EINVAL),
	OP_FLAW(code, 32 + CONSENSUS_OP_READ, -EINVAL),
	OP_FLAW(bank, SAMPLE_BANKS, -ERANGE),
	OP_FLAW(bank, UINT8_MAX, -ERANGE),
	OP_FLAW(flags, 1 << 15, -EINVAL),
	OP_FLAW(index, SAMPLE_COUNT, -ERANGE),
	OP_FLAW(index, 1U << 31, -ERANGE),
	OP_FLAW(reserved, 1, -EINVAL),
};

#define STRAY(field) OP_FLAW(field, 8, -EINVAL)
#define NO_OPERAND OP_FLAW(operand, 1, -EINVAL)
#define NOT(name) OP_FLAW(code, CONSENSUS_OP_##name, -EOPNOTSUPP)
#define SIZE(bytes) OP_FLAW(size, bytes, -EMSGSIZE)
#define ROW(op, ...)                \
	{                           \
		{ OP_FIELDS op },   \
		{                   \
			__VA_ARGS__ \
		}                   \
	}

static size_t fill_rows(struct row *to)
{
	const struct row rows[] = {
		ROW((WRITE, PLAIN, 0, .operand = 1), STRAY(data), STRAY(size),
		    NOT(WRITE_MAX), OP_FLAW(flags, CONSENSUS_OP_BYTES, -EINVAL),
		    OP_FLAW(index, CONSENSUS_ANY_SEAT, -ERANGE)),
		ROW((READ, PLAIN, 0), STRAY(data), STRAY(size), NO_OPERAND,
		    NOT(SNAPSHOT)),
		ROW((WRITE, OWNED, 0, .operand = 1), OP_FLAW(index, 1, -EPERM)),
		ROW((WRITE_MAX, MAXIMUM, 0, .operand = 1), STRAY(data),
		    STRAY(size), NOT(WRITE)),
		ROW((OR, FLAGS, 0, .operand = 1), STRAY(data), STRAY(size),
		    NOT(AND), NOT(XOR), NOT(WRITE),
		    OP_FLAW(operand, 1 << 12 | 1, -ERANGE)),
		ROW((OR, LONG_BITS, 0, DATA(pair)), NO_OPERAND, SIZE(0),
		    SIZE(13), SIZE(24),
		    OP_FLAW(data, ADDRESS(too_wide), -ERANGE)),
		ROW((XOR, LONG_BITS, 1, DATA(pair)), NOT(WRITE),
		    OP_FLAW(data, ADDRESS(too_wide), -ERANGE)),
		ROW((AND, LONG_BITS, 0, .data = ADDRESS(triple), .size = 16),
		    OP_FLAW(data, ADDRESS(too_wide), -ERANGE)),
		ROW((WRITE, HIDDEN, 0, .operand = 1), STRAY(data), STRAY(size),
		    NOT(SNAPSHOT)),
		ROW((WRITE, HIDDEN_PAIRS, 0, DATA(pair)), NO_OPERAND, SIZE(8)),
		ROW((WRITE, TRIPLES, 0, DATA(triple)), NO_OPERAND, SIZE(23),
		    SIZE(25), SIZE(UINT32_MAX), NOT(OR)),
		ROW((READ, TRIPLES, 0, .data = ADDRESS(room), .size = 24),
		    NO_OPERAND, SIZE(0), SIZE(48)),
		ROW((SNAPSHOT, TRIPLES, 0, .operand = SAMPLE_COUNT, DATA(room)),
		    OP_FLAW(operand, 0, -ERANGE),
		    OP_FLAW(operand, SAMPLE_COUNT + 1, -ERANGE),
		    OP_FLAW(operand, 1ULL << 61 | SAMPLE_COUNT, -ERANGE),
		    OP_FLAW(index, 1, -ERANGE), SIZE(sizeof(room) - 8)),
		ROW((PROPOSE, ONCE, 0, .operand = 1), STRAY(data), STRAY(size),
		    NOT(WRITE), OP_FLAW(flags, CONSENSUS_OP_ABANDON, -EINVAL)),
		ROW((PROPOSE, ONCE, 1, .flags = CONSENSUS_OP_BYTES, DATA(pair)),
		    NO_OPERAND, SIZE(CONSENSUS_VALUE_MAX + 1),
		    OP_FLAW(flags, 0, -EINVAL)),
		ROW((READ, ONCE, 1, .data = ADDRESS(room), .size = 16),
		    NO_OPERAND, SIZE(15), OP_FLAW(index, 2, -ENODATA)),
		ROW((RAMBLE, RAMBLER, 0, .operand = 1), STRAY(data),
		    STRAY(size), NOT(READ), OP_FLAW(operand, 2, -EINVAL),
		    OP_FLAW(operand, 1ULL << 32, -EINVAL)),
		ROW((TAKE, SEATS, 0, DATA(pair)), NO_OPERAND, NOT(WRITE),
		    SIZE(NOTE_ROOM + 1),
		    OP_FLAW(flags, CONSENSUS_OP_ABANDON, -EINVAL)),
		ROW((TAKE, SEATS, 1), OP_FLAW(index, 0, -EAGAIN)),
		ROW((READ, SEATS, 0, .data = ADDRESS(room), .size = 16),
		    NO_OPERAND, SIZE(15)),
		ROW((RELEASE, SEATS, 0), STRAY(data), STRAY(size), NO_OPERAND,
		    OP_FLAW(flags, CONSENSUS_OP_BYTES, -EINVAL),
		    OP_FLAW(index, 2, -EPERM),
		    OP_FLAW(index, CONSENSUS_ANY_SEAT, -ERANGE)),
	};

	memcpy(to, rows, sizeof(rows));
	return ARRAY_SIZE(rows);
}

static bool only_reads(const struct consensus_op *op)
{
	return op->code == CONSENSUS_OP_READ ||
	       op->code == CONSENSUS_OP_SNAPSHOT;
}

static int by_ioctl(int fd, struct consensus_op *op)
{
	return raw_ioctl(fd, CONSENSUS_IOC_OP, op);
}

static int by_ring(int fd, struct consensus_op *op)
{
	return ring_call(&ring, fd, CONSENSUS_IOC_OP, op);
}

static int by_batch(int fd, struct consensus_op *op)
{
	struct consensus_ioc_batch batch = { ADDRESS(op), 1, 77 };
	int err = raw_ioctl(fd, CONSENSUS_IOC_BATCH, &batch);

	expect(batch.done, !err);
	return err;
}

static int (*send_op)(int fd, struct consensus_op *op);

static void try_flaw(int fd, struct consensus_op op, const struct flaw *flaw)
{
	int code = op.code, bank = op.bank;

	apply_flaw(&op, flaw);
	checking("opcode %d on bank %d with %s = %#llx", code, bank,
		 flaw->field, flaw->value);
	expect(send_op(fd, &op), flaw->err);
	expect(op.status, flaw->err);
}

static void try_bad_places(int fd, struct consensus_op op)
{
	const void *data = op_data(&op);

	for (size_t i = 0; i < BAD_OUTPUTS; i++)
		expect(send_op(fd, bad_place(i, &op, sizeof(op))), -EFAULT);
	if (!op.size)
		return;
	for (size_t i = 0; i < (only_reads(&op) ? BAD_OUTPUTS : BAD_INPUTS);
	     i++) {
		op.data = ADDRESS(bad_place(i, data, op.size));
		expect(send_op(fd, &op), -EFAULT);
	}
}

static void try_row(int fd, int reader, const struct row *row)
{
	struct consensus_op op = row->op;
	u64 before = state_of(fd);

	for (size_t i = 0; i < ARRAY_SIZE(common_flaws); i++)
		try_flaw(fd, op, &common_flaws[i]);
	for (size_t i = 0; i < FLAWS_MAX && row->flaws[i].field; i++)
		try_flaw(fd, op, &row->flaws[i]);
	try_bad_places(fd, op);

	checking("opcode %d on bank %d", op.code, op.bank);
	expect(send_op(reader, &op), only_reads(&op) ? 0 : -EBADF);
	expect(state_of(fd) == before, true);

	/* So the flaws were the only reason, and the digest would have told. */
	expect(send_op(fd, &op), 0);
	expect(state_of(fd) == before, only_reads(&op));
}

static void try_rows(int (*way)(int fd, struct consensus_op *op), u32 flags)
{
	int fd = open_sample(NULL, flags);
	int reader = must(raw_reopen(fd, CONSENSUS_READ_ONLY));
	struct row rows[32];
	size_t count = fill_rows(rows);

	send_op = way;
	for (size_t i = 0; i < count; i++)
		try_row(fd, reader, &rows[i]);
}

static void ioctl_refuses_each_bad_field(void)
{
	try_rows(by_ioctl, 0);
}

static void sealed_object_refuses_each_bad_field(void)
{
	try_rows(by_ioctl, CONSENSUS_SEALED);
}

static void batch_refuses_each_bad_field(void)
{
	try_rows(by_batch, 0);
}

static void ring_refuses_each_bad_field(void)
{
	expect(io_uring_queue_init(1, &ring, 0), 0);
	try_rows(by_ring, 0);
}

static void batch_refuses_a_bad_header(void)
{
	static const struct flaw flaws[] = {
		BATCH_FLAW(ops, 0, -EFAULT),
		BATCH_FLAW(count, 0, -EINVAL),
		BATCH_FLAW(count, CONSENSUS_BATCH_MAX + 1, -EINVAL),
		BATCH_FLAW(count, UINT32_MAX, -EINVAL),
	};
	struct consensus_ioc_batch good = {
		.ops = ADDRESS(OP(WRITE, PLAIN, 0, .operand = 1)),
		.count = 1,
	};
	int fd = open_sample(NULL, 0);

	for (size_t i = 0; i < ARRAY_SIZE(flaws); i++) {
		struct consensus_ioc_batch batch = good;

		apply_flaw(&batch, &flaws[i]);
		refused(fd, raw_ioctl(fd, CONSENSUS_IOC_BATCH, &batch),
			flaws[i].err);
	}
	for (size_t i = 0; i < BAD_OUTPUTS; i++)
		refused(fd,
			raw_ioctl(fd, CONSENSUS_IOC_BATCH,
				  bad_place(i, &good, sizeof(good))),
			-EFAULT);
	expect(raw_ioctl(fd, CONSENSUS_IOC_BATCH, &good), 0);
	expect(word_of(fd, PLAIN, 0), 1);
}

static void fill_writes(struct consensus_op *ops, u32 count)
{
	for (u32 i = 0; i < count; i++)
		ops[i] = *OP(WRITE, PLAIN, 0, .operand = i + 1, .status = 77);
}

static void batch_stops_at_its_first_failure(void)
{
	static const u32 stops[] = { 1, 15, 16, 17, CONSENSUS_BATCH_MAX - 1 };
	static struct consensus_op ops[CONSENSUS_BATCH_MAX];
	struct consensus_ioc_batch batch = { ADDRESS(ops), ARRAY_SIZE(ops), 0 };
	int fd = open_sample(NULL, 0);

	for (size_t i = 0; i < ARRAY_SIZE(stops); i++) {
		u32 stop = stops[i];

		checking("a failure at %u", stop);
		fill_writes(ops, batch.count);
		ops[stop].index = SAMPLE_COUNT;
		expect(raw_ioctl(fd, CONSENSUS_IOC_BATCH, &batch), -ERANGE);
		expect(batch.done, stop);
		expect(word_of(fd, PLAIN, 0), stop);
		for (u32 n = 0; n < batch.count; n++)
			expect(ops[n].status, n < stop	? 0 :
					      n == stop ? -ERANGE :
							  77);
	}
}

static void batch_stops_where_its_memory_ends(void)
{
	struct consensus_op ops[20];
	struct consensus_ioc_batch batch = { .count = ARRAY_SIZE(ops) };
	int fd = open_sample(NULL, 0);

	fill_writes(ops, batch.count);
	batch.ops = ADDRESS(bad_place(BAD_INPUTS - 1, ops, sizeof(ops)));
	expect(raw_ioctl(fd, CONSENSUS_IOC_BATCH, &batch), -EFAULT);
	expect(batch.done, batch.count - 1);
	expect(word_of(fd, PLAIN, 0), batch.count - 1);
}

static void snapshot_has_a_largest_size(void)
{
	struct consensus_shape shape = sample_shape;
	u32 most = CONSENSUS_SNAPSHOT_MAX / CONSENSUS_VALUE_MAX;
	void *copy = malloc(2 * CONSENSUS_SNAPSHOT_MAX);
	int fd;

	shape.banks[TRIPLES].width = CONSENSUS_VALUE_MAX * 8;
	shape.banks[TRIPLES].count = most + 1;
	fd = must(raw_open(NULL, &shape, 0, 0600));
	for (u32 count = most; count <= most + 1; count++)
		expect(raw_op(fd, OP(SNAPSHOT, TRIPLES, 0, .operand = count,
				     .data = ADDRESS(copy),
				     .size = count * CONSENSUS_VALUE_MAX)),
		       count == most ? 0 : -EMSGSIZE);
	free(copy);
}

int main(void)
{
	const struct CMUnitTest cases[] = {
		CASE(ioctl_refuses_each_bad_field),
		CASE(sealed_object_refuses_each_bad_field),
		CASE(batch_refuses_each_bad_field),
		CASE(ring_refuses_each_bad_field),
		CASE(batch_refuses_a_bad_header),
		CASE(batch_stops_at_its_first_failure),
		CASE(batch_stops_where_its_memory_ends),
		CASE(snapshot_has_a_largest_size),
	};

	return cmocka_run_group_tests(cases, NULL, NULL);
}
