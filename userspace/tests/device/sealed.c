// SPDX-License-Identifier: MIT
/* Sealed objects and read-only descriptors. */
#include <fcntl.h>
#include <signal.h>

#include "harness.h"

static u64 *plain_word;

static void store_to_the_mapping(int fd __maybe_unused)
{
	__atomic_store_n(plain_word, 1, __ATOMIC_SEQ_CST);
}

/* Has the kernel store 8 bytes for us, as a debugger would. */
static int store_through_proc(void)
{
	int memory = must(open("/proc/self/mem", O_RDWR));
	int written = pwrite(memory, "scribble", 8, ADDRESS(plain_word));

	close(memory);
	return written < 0 ? -errno : written;
}

static int store_through_read(void)
{
	int zero = must(open("/dev/zero", O_RDONLY));
	int got = read(zero, plain_word, 8);

	close(zero);
	return got < 0 ? -errno : got;
}

static void assert_mapping_is_read_only(int fd, int writer)
{
	struct consensus_ioc_info info = info_of(fd);
	void *map = map_of(fd, PROT_READ), *other;
	struct consensus_op *into = OP(READ, TRIPLES, 0, .size = 24);

	plain_word = map + info.offsets[PLAIN];
	into->data = ADDRESS(plain_word);
	expect(raw_op(writer, OP(WRITE, PLAIN, 0, .operand = 42)), 0);

	refused(fd, raw_mmap(&other, fd, PAGE, READ_WRITE), -EACCES);
	refused(fd, raw_mprotect(map, PAGE, READ_WRITE), -EACCES);
	refused(fd, reap(spawn(store_to_the_mapping, fd)), -SIGSEGV);
	refused(fd, store_through_proc(), -EIO);
	refused(fd, store_through_read(), -EFAULT);
	refused(fd, raw_op(fd, into), -EFAULT);

	/* Neither does a mapping gain by starting with no access, or a copy. */
	other = map_of(fd, PROT_NONE);
	refused(fd, raw_mprotect(other, PAGE, READ_WRITE), -EACCES);
	other = mremap(map, 0, PAGE, MREMAP_MAYMOVE);
	if (other != MAP_FAILED)
		refused(fd, raw_mprotect(other, PAGE, READ_WRITE), -EACCES);
	expect(*plain_word, 42);
}

static void ordinary_mapping_can_be_written(void)
{
	int fd = open_sample(NULL, 0);
	void *map = map_of(fd, PROT_READ);

	plain_word = map + info_of(fd).offsets[PLAIN];
	expect(raw_mprotect(map, PAGE, READ_WRITE), 0);
	expect(reap(spawn(store_to_the_mapping, fd)), 0);
	expect(word_of(fd, PLAIN, 0), 1);
	expect(store_through_read(), 8);
	expect(word_of(fd, PLAIN, 0), 0);
}

static void sealed_mapping_cannot_be_written(void)
{
	int fd = open_sample(NULL, CONSENSUS_SEALED);

	assert_mapping_is_read_only(fd, fd);
}

static void read_only_mapping_cannot_be_written(void)
{
	int fd = open_sample(NULL, 0);

	assert_mapping_is_read_only(must(raw_reopen(fd, CONSENSUS_READ_ONLY)),
				    fd);
}

static void seal_holds_however_the_object_is_opened(void)
{
	int fd = open_sample("sealed", CONSENSUS_SEALED);
	int by_name = must(raw_open("sealed", &sample_shape, 0, 0600));

	expect(info_of(by_name).flags, CONSENSUS_SEALED);
	assert_mapping_is_read_only(by_name, fd);
	assert_mapping_is_read_only(must(raw_reopen(fd, 0)), fd);
}

static void ordinary_object_is_not_taken_for_sealed(void)
{
	int fd = open_sample("ordinary", 0);

	refused(fd, raw_open("ordinary", &sample_shape, CONSENSUS_SEALED, 0600),
		-EMEDIUMTYPE);
	refused(fd,
		raw_open("ordinary", NULL,
			 CONSENSUS_SEALED | CONSENSUS_EXISTING, 0),
		-EMEDIUMTYPE);
}

static void reader_cannot_become_a_writer(void)
{
	int fd = open_sample("object", 0);
	int reader = must(
		raw_open("object", &sample_shape, CONSENSUS_READ_ONLY, 0600));
	int again = must(raw_reopen(reader, 0));

	expect(info_of(again).flags, CONSENSUS_READ_ONLY);
	expect(info_of(again).id, 0);
	expect(fcntl(again, F_SETFL, O_RDWR), 0);
	refused(fd, raw_op(again, OP(WRITE, PLAIN, 0, .operand = 1)), -EBADF);
	refused(fd, raw_ioctl(again, CONSENSUS_IOC_JOIN, NULL), -EBADF);
	assert_mapping_is_read_only(again, fd);
}

static void break_the_rules(int inherited)
{
	int fd = must(raw_reopen(inherited, 0));
	char other[] = "other";

	refused(fd, raw_op(fd, OP(WRITE_MAX, MAXIMUM, 0, .operand = 1)), 0);
	refused(fd, raw_op(fd, OP(WRITE, MAXIMUM, 0)), -EOPNOTSUPP);
	refused(fd, raw_op(fd, OP(AND, FLAGS, 0)), -EOPNOTSUPP);
	refused(fd, raw_op(fd, OP(PROPOSE, ONCE, 0, .operand = 8)), 0);
	refused(fd,
		raw_op(fd, OP(PROPOSE, ONCE, 0, .flags = CONSENSUS_OP_BYTES,
			      DATA(other))),
		0);
	refused(fd, raw_op(fd, OP(TAKE, SEATS, 0)), -EAGAIN);
	refused(fd, raw_op(fd, OP(RELEASE, SEATS, 0)), -EPERM);
	refused(fd,
		raw_op(fd,
		       OP(RELEASE, SEATS, 0, .flags = CONSENSUS_OP_ABANDON)),
		-EPERM);
	expect(raw_ioctl(fd, CONSENSUS_IOC_JOIN, NULL), 1);
	refused(fd, raw_op(fd, OP(WRITE, OWNED, 0, .operand = 1)), -EPERM);
}

static void sealed_registers_keep_their_rules(void)
{
	int fd = open_sample(NULL, CONSENSUS_SEALED);

	expect(raw_op(fd, OP(WRITE_MAX, MAXIMUM, 0, .operand = 1ULL << 63)), 0);
	expect(raw_op(fd, OP(OR, FLAGS, 0, .operand = 5)), 0);
	expect(raw_op(fd, OP(PROPOSE, ONCE, 0, .operand = 7)), CONSENSUS_WON);
	expect(raw_op(fd, OP(TAKE, SEATS, 0)), 0);

	expect(reap(spawn(break_the_rules, fd)), 0);
	assert_int_equal(word_of(fd, MAXIMUM, 0), 1ULL << 63);
	expect(word_of(fd, FLAGS, 0), 5);
	expect(word_of(fd, ONCE, 0), 7);
	expect(holder_of(fd, 0).state,
	       CONSENSUS_SEAT_HELD | CONSENSUS_SEAT_MINE);
}

static void permutations_and_records_are_not_mapped(void)
{
	static const u8 hidden[] = { LONG_BITS, HIDDEN, HIDDEN_PAIRS, TRIPLES,
				     RAMBLER };
	int fd = open_sample(NULL, 0);
	struct consensus_ioc_info info = info_of(fd);
	u64 secret = 0x5ec2e75ec2e7ULL;

	for (size_t i = 0; i < ARRAY_SIZE(hidden); i++)
		expect(info.offsets[hidden[i]], 0);
	expect(raw_op(fd, OP(WRITE, HIDDEN, 0, .operand = secret)), 0);
	assert_null(memmem(map_of(fd, PROT_READ), info.map_size, &secret, 8));
}

int main(void)
{
	const struct CMUnitTest cases[] = {
		CASE(ordinary_mapping_can_be_written),
		CASE(sealed_mapping_cannot_be_written),
		CASE(read_only_mapping_cannot_be_written),
		CASE(seal_holds_however_the_object_is_opened),
		CASE(ordinary_object_is_not_taken_for_sealed),
		CASE(reader_cannot_become_a_writer),
		CASE(sealed_registers_keep_their_rules),
		CASE(permutations_and_records_are_not_mapped),
	};

	return cmocka_run_group_tests(cases, NULL, NULL);
}
