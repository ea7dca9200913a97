// SPDX-License-Identifier: MIT
/* How long objects live, and how they are passed on, on the local stores. */
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/socket.h>

#include "userspace/tests/support/support.h"

static struct consensus *must_open_fd(int fd,
				      const struct consensus_options *options)
{
	struct consensus *handle;

	assert_ok(consensus_open_fd(&handle, fd, options));
	return close_later(handle);
}

/* Opens test_name, proposes 1 and lingers. */
static pid_t start_user(uint32_t flags)
{
	pid_t pid = start_child();

	if (!pid) {
		tell(PARENT, must_propose(OPEN(.flags = flags), 0, 1));
		linger();
	}
	assert_int_equal(hear(pid), 1);
	return pid;
}

TEST(a_named_object_outlives_its_creator)
{
	kill_child(start_user(0));
	assert_int_equal(must_propose(OPEN(), 0, 2), 1);
}

TEST(any_open_handle_keeps_a_name_in_use)
{
	pid_t pid = start_user(0);

	assert_fails(consensus_remove(NULL, test_name, 0), EBUSY, "in use");
	OPEN(.flags = CONSENSUS_READ_ONLY);
	kill_child(pid);
	assert_fails(consensus_remove(NULL, test_name, 0), EBUSY, "force");
	close_handles();
	assert_ok(consensus_remove(NULL, test_name, 0));
}

TEST(handles_of_a_removed_object_go_on_apart_from_a_new_one)
{
	struct consensus *first = OPEN(), *second = OPEN();

	assert_ok(consensus_remove(NULL, test_name, CONSENSUS_FORCE));
	assert_false(name_is_listed(NULL, test_name));
	assert_int_equal(must_propose(first, 0, 1), 1);
	assert_int_equal(must_propose(OPEN(), 0, 2), 2);
	assert_int_equal(must_propose(second, 0, 3), 1);
}

TEST(a_transient_object_goes_with_its_last_handle)
{
	struct consensus *creator = OPEN(.flags = CONSENSUS_TRANSIENT);
	struct consensus *other = OPEN();

	assert_int_equal(must_describe(other).flags, CONSENSUS_TRANSIENT);
	close_early(creator);
	assert_true(name_is_listed(NULL, test_name));
	close_early(other);
	assert_fails(try_open(test_name, OPTIONS(.flags = CONSENSUS_EXISTING)),
		     ENOENT, test_name);
}

TEST(a_transient_object_goes_with_a_killed_user)
{
	kill_child(start_user(CONSENSUS_TRANSIENT));
	assert_false(name_is_listed(NULL, test_name));
	kill_child(start_user(CONSENSUS_TRANSIENT));
	assert_ok(try_open(test_name, OPTIONS(.flags = CONSENSUS_EXCLUSIVE |
						       CONSENSUS_TRANSIENT)));
	kill_child(start_user(CONSENSUS_TRANSIENT));
	assert_int_equal(must_propose(OPEN(), 0, 2), 2);
}

TEST(a_removed_transient_object_leaves_its_successor_alone)
{
	struct consensus *old = OPEN(.flags = CONSENSUS_TRANSIENT);

	assert_ok(consensus_remove(NULL, test_name, CONSENSUS_FORCE));
	assert_ok(try_open(test_name, OPTIONS()));
	close_early(old);
	assert_true(name_is_listed(NULL, test_name));
}

TEST(asking_for_transience_does_not_doom_a_lasting_object)
{
	assert_ok(try_open(test_name, OPTIONS()));
	assert_ok(try_open(test_name, OPTIONS(.flags = CONSENSUS_TRANSIENT)));
	assert_true(name_is_listed(NULL, test_name));
}

static void use_transient_lock(int *inside)
{
	for (int i = 0; i < 50; i++) {
		must_take(OPEN(.type = "lock", .flags = CONSENSUS_TRANSIENT),
			  PATIENTLY);
		assert_int_equal(
			__atomic_add_fetch(inside, 1, __ATOMIC_SEQ_CST), 1);
		sleep_for(MILLISECOND / 50);
		__atomic_sub_fetch(inside, 1, __ATOMIC_SEQ_CST);
		close_handles();
	}
}

TEST(a_transient_lock_that_comes_and_goes_never_has_a_twin)
{
	int *inside = shared_memory(sizeof(*inside));
	pid_t pids[3];

	for (size_t i = 0; i < ARRAY_SIZE(pids); i++) {
		pids[i] = start_child();
		if (!pids[i]) {
			use_transient_lock(inside);
			end_child();
		}
	}
	for (size_t i = 0; i < ARRAY_SIZE(pids); i++)
		join_child(pids[i]);
	assert_false(name_is_listed(NULL, test_name));
}

TEST(unnamed_objects_are_distinct_and_unlisted)
{
	struct consensus *first = must_open(NULL, OPTIONS());

	assert_int_equal(must_propose(first, 0, 1), 1);
	assert_int_equal(must_propose(must_open(NULL, OPTIONS()), 0, 2), 2);
	assert_string_equal(must_describe(first).name, "");
	assert_false(name_is_listed(NULL, ""));
	assert_fails(try_open(NULL, OPTIONS(.flags = CONSENSUS_EXISTING)),
		     EINVAL, "name");
}

TEST(an_unnamed_object_passes_by_fork)
{
	struct consensus *handle = must_open(NULL, OPTIONS(.type = "max"));
	pid_t pid;

	assert_int_equal(consensus_join(handle), 0);
	pid = start_child();
	if (!pid) {
		assert_int_equal(consensus_join(handle), 1);
		must_propose(handle, 0, 1);
		end_child();
	}
	join_child(pid);
	assert_int_equal(must_propose(handle, 0, 2), 1);
	assert_int_equal(consensus_join(handle), 0);
}

/* Sends *@fd, or receives it if that is -1. */
static void pass_descriptor(pid_t peer, int *fd)
{
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(*fd))] = "";
	struct msghdr message = { .msg_iov = &(struct iovec){ &(char){ 0 }, 1 },
				  .msg_iovlen = 1,
				  .msg_control = control,
				  .msg_controllen = sizeof(control) };
	struct cmsghdr *header = (void *)control;

	if (*fd < 0) {
		assert_int_equal(recvmsg(socket_to(peer), &message, 0), 1);
		memcpy(fd, CMSG_DATA(header), sizeof(*fd));
		return;
	}
	header->cmsg_len = CMSG_LEN(sizeof(*fd));
	header->cmsg_level = SOL_SOCKET;
	header->cmsg_type = SCM_RIGHTS;
	memcpy(CMSG_DATA(header), fd, sizeof(*fd));
	assert_int_equal(sendmsg(socket_to(peer), &message, 0), 1);
}

TEST(an_unnamed_object_passes_by_descriptor_but_its_seat_does_not)
{
	pid_t pid = start_child();
	struct consensus *lock;
	int fd = -1;

	if (!pid) {
		lock = must_open(NULL, OPTIONS(.type = "lock"));
		must_take(lock, CONSENSUS_NOW);
		fd = consensus_fd(lock);
		pass_descriptor(PARENT, &fd);
		linger();
	}
	pass_descriptor(pid, &fd);
	lock = must_open_fd(fd, OPTIONS());
	assert_ok(close(fd));
	assert_fails(consensus_release(lock, 0), EPERM, "not held");
	assert_int_equal(must_inspect(lock, 0).pid, pid);
	kill_child(pid);
	assert_true(must_take(lock, PATIENTLY).owner_died);
}

TEST(a_descriptor_brings_the_name_and_keeps_it_in_use)
{
	struct consensus *original = OPEN();
	struct consensus *copy = must_open_fd(consensus_fd(original), NULL);

	assert_int_equal(fcntl(consensus_fd(original), F_GETFD), FD_CLOEXEC);
	assert_int_equal(fcntl(consensus_fd(copy), F_GETFD), FD_CLOEXEC);
	close_early(original);
	assert_string_equal(must_describe(copy).name, test_name);
	assert_fails(consensus_remove(NULL, test_name, 0), EBUSY, "in use");
}

TEST(a_descriptor_can_lose_the_right_to_write_but_not_gain_it)
{
	int writable = consensus_fd(OPEN());
	int readable = consensus_fd(OPEN(.flags = CONSENSUS_READ_ONLY));
	struct consensus *readers[] = {
		must_open_fd(writable, OPTIONS(.flags = CONSENSUS_READ_ONLY)),
		must_open_fd(readable, OPTIONS()),
	};
	uint64_t decided;

	for (size_t i = 0; i < ARRAY_SIZE(readers); i++)
		assert_fails(consensus_propose(readers[i], 0, 1, &decided),
			     EBADF, "read-only");
}

TEST(a_descriptor_of_another_type_is_refused)
{
	struct consensus *handle;

	assert_fails(consensus_open_fd(&handle, consensus_fd(OPEN()),
				       OPTIONS(.type = "lock")),
		     EMEDIUMTYPE, "not lock");
	assert_null(handle);
}

TEST(a_descriptor_of_no_object_is_refused)
{
	int fds[] = { -1, 1000, open("/dev/null", O_RDWR),
		      open("/proc/self/exe", O_RDONLY) };
	struct consensus *handle;

	for (size_t i = 0; i < ARRAY_SIZE(fds); i++) {
		assert_fails(consensus_open_fd(&handle, fds[i], NULL), EBADF,
			     "descriptor");
		assert_null(handle);
		assert_int_equal(!close(fds[i]), i >= 2);
	}
}

TEST(the_mode_and_owner_are_reported_whatever_the_umask)
{
	struct consensus_info info = must_describe(OPEN(.mode = 0666));

	assert_int_equal(info.mode, 0666);
	assert_int_equal(must_describe(must_open(NULL, OPTIONS())).mode, 0600);
	assert_int_equal(info.uid, geteuid());
	assert_int_equal(info.gid, getegid());
}

TEST(the_leak_check_would_see_a_handle_left_open)
{
	must_open(test_name, NULL);
	assert_true(extra_descriptors() > 0);
	assert_true(extra_mappings() > 0);
}

static int lowest_free_descriptor(void)
{
	int fd = open("/dev/null", O_RDONLY);

	close(fd);
	return fd;
}

/* The case's own leak check covers each way out. */
TEST(running_out_of_descriptors_fails_cleanly_at_each_point)
{
	struct rlimit usual, tight;
	int failures = 0, result;

	assert_ok(getrlimit(RLIMIT_NOFILE, &usual));
	tight = (struct rlimit){ lowest_free_descriptor(), usual.rlim_max };
	/* Loads what the path needs, which takes descriptors too. */
	assert_ok(try_open(NULL, OPTIONS()));
	do {
		struct consensus *lock;

		setrlimit(RLIMIT_NOFILE, &tight);
		result = consensus_open(&lock, test_name,
					OPTIONS(.type = "lock"));
		result = result ?: consensus_watch(lock, NULL);
		setrlimit(RLIMIT_NOFILE, &usual);
		consensus_close(lock);
		if (result < 0)
			assert_fails(result, EMFILE, "");
		failures += result < 0;
		tight.rlim_cur++;
	} while (result < 0);
	assert_true(failures > 0);
}

int main(void)
{
	static const struct CMUnitTest cases[] = {
		CASE(a_named_object_outlives_its_creator),
		CASE(any_open_handle_keeps_a_name_in_use),
		CASE(handles_of_a_removed_object_go_on_apart_from_a_new_one),
		CASE(a_transient_object_goes_with_its_last_handle),
		CASE(a_transient_object_goes_with_a_killed_user),
		CASE(a_removed_transient_object_leaves_its_successor_alone),
		CASE(asking_for_transience_does_not_doom_a_lasting_object),
		CASE(a_transient_lock_that_comes_and_goes_never_has_a_twin),
		CASE(unnamed_objects_are_distinct_and_unlisted),
		CASE(an_unnamed_object_passes_by_fork),
		CASE(an_unnamed_object_passes_by_descriptor_but_its_seat_does_not),
		CASE(a_descriptor_brings_the_name_and_keeps_it_in_use),
		CASE(a_descriptor_can_lose_the_right_to_write_but_not_gain_it),
		CASE(a_descriptor_of_another_type_is_refused),
		CASE(a_descriptor_of_no_object_is_refused),
		CASE(the_mode_and_owner_are_reported_whatever_the_umask),
		CASE(the_leak_check_would_see_a_handle_left_open),
		CASE(running_out_of_descriptors_fails_cleanly_at_each_point),
	};

	return RUN_SUITE(cases);
}
