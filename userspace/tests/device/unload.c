// SPDX-License-Identifier: MIT
/* usage: device-unload CYCLES. What pins the module, and reloading it. */
#include <fcntl.h>
#include <sys/syscall.h>

#include "ring.h"

static long cycles;

static int unload(void)
{
	return syscall(SYS_delete_module, "consensus", O_NONBLOCK) ? -errno : 0;
}

static void load(const char *parameters)
{
	int file = must(open("/consensus.ko", O_RDONLY));

	expect(syscall(SYS_finit_module, file, parameters, 0), 0);
	close(file);
}

static void assert_pinned(void)
{
	raw_close_device();
	expect(unload(), -EWOULDBLOCK);
}

/* With no pause between attempts, to catch the module while it tidies up. */
static void reload(const char *parameters)
{
	s64 deadline = now() + 30 * SECOND;
	int err;

	raw_close_device();
	do
		err = unload();
	while (err == -EWOULDBLOCK && now() < deadline);
	expect(err, 0);
	expect(access("/dev/consensus", F_OK), -1);
	load(parameters);
}

static void open_device_pins(void)
{
	must(raw_device());
	expect(unload(), -EWOULDBLOCK);
	reload("");
}

static void descriptor_pins(void)
{
	int fd = must(raw_open(NULL, &tiny_shape, 0, 0600));

	assert_pinned();
	close(fd);
	reload("");
}

static void mapping_pins(void)
{
	int fd = must(raw_open(NULL, &tiny_shape, 0, 0600));
	void *map = map_of(fd, PROT_READ);

	close(fd);
	assert_pinned();
	expect(munmap(map, PAGE), 0);
	reload("");
}

static void name_pins(void)
{
	close(open_sample("kept", 0));
	assert_pinned();
	expect(raw_remove("kept", 0), 0);
	reload("");
}

static void hold_without_a_descriptor(int unused __maybe_unused)
{
	int fd = open_sample("transient", CONSENSUS_TRANSIENT);

	expect(raw_op(fd, OP(TAKE, SEATS, 0)), 0);
	close(fd);
	raw_close_device();
}

static void held_seat_pins(void)
{
	pid_t holder = spawn_and_hold(hold_without_a_descriptor, -1);

	assert_pinned();
	kill_child(holder);
	reload("");
}

static void registered_descriptor_pins(void)
{
	int fd = open_sample(NULL, 0);
	struct io_uring ring;

	expect(io_uring_queue_init(1, &ring, 0), 0);
	expect(io_uring_register_files(&ring, &fd, 1), 0);
	close(fd);
	assert_pinned();
	io_uring_queue_exit(&ring);
	reload("");
}

static void limits_can_be_given_at_loading(void)
{
	reload("max_objects=1 max_bytes=123456 max_participants=7");
	expect(get_limit("bytes"), 123456);
	expect(get_limit("participants"), 7);
	open_sample(NULL, 0);
	expect(raw_open(NULL, &tiny_shape, 0, 0600), -ENOSPC);
}

/* Leaves a timer running, a string, a seat and a name to a death. */
static void use_and_die(int unused __maybe_unused)
{
	struct consensus_condition change = { .bank = PLAIN };
	int fd =
		open_sample("cycle", CONSENSUS_TRANSIENT | CONSENSUS_EXCLUSIVE);

	expect(raw_op(fd, OP(PROPOSE, ONCE, 0, .flags = CONSENSUS_OP_BYTES,
			     DATA("value"))),
	       CONSENSUS_WON | CONSENSUS_IS_BYTES);
	expect(raw_op(fd, OP(TAKE, SEATS, 0)), 0);
	expect(raw_ioctl(fd, CONSENSUS_IOC_ARM, &change), 0);
	map_of(fd, READ_WRITE);
}

static void cycles_of_use_and_reloading_are_clean(void)
{
	assert_true(cycles > 0);
	for (long i = 0; i < cycles; i++) {
		checking("cycle %ld", i);
		expect(reap(spawn(use_and_die, -1)), 0);
		reload("");
	}
}

int main(int argc, char **argv)
{
	const struct CMUnitTest cases[] = {
		CASE(open_device_pins),
		CASE(descriptor_pins),
		CASE(mapping_pins),
		CASE(name_pins),
		CASE(held_seat_pins),
		CASE(registered_descriptor_pins),
		CASE(limits_can_be_given_at_loading),
		CASE(cycles_of_use_and_reloading_are_clean),
	};

	cycles = argc == 2 ? strtol(argv[1], NULL, 10) : 0;
	return cmocka_run_group_tests(cases, NULL, NULL);
}
