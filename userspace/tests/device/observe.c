// SPDX-License-Identifier: MIT
/* Tracepoints and fdinfo. */
#include <stdio.h>

#include "harness.h"

#define TRACING "/sys/kernel/tracing/"

static char trace[16 * PAGE];
static const char *unread;

/* The value of a line of @fd's fdinfo, until the next call. */
static const char *field(int fd, const char *name)
{
	static char text[PAGE];
	char path[64], label[64], *value;

	snprintf(path, sizeof(path), "/proc/self/fdinfo/%d", fd);
	snprintf(label, sizeof(label), "\nconsensus-%s:\t", name);
	must(read_text(path, text, sizeof(text)));
	value = strstr(text, label);
	assert_non_null(value);
	value += strlen(label);
	return strsep(&value, "\n");
}

static s64 number(int fd, const char *name)
{
	return strtoll(field(fd, name), NULL, 10);
}

static void fdinfo_describes_the_object(void)
{
	int fd = open_sample("a b/\xc3\xa9", CONSENSUS_SEALED);
	int tiny = must(raw_open("t", &tiny_shape, CONSENSUS_TRANSIENT, 0600));
	int unnamed = open_sample(NULL, 0);

	assert_string_equal(field(fd, "name"), "a b/\xc3\xa9");
	assert_string_equal(field(unnamed, "name"), "");
	assert_string_equal(field(fd, "type"), "sample");
	expect(number(fd, "sealed"), 1);
	expect(number(fd, "transient"), 0);
	expect(number(tiny, "sealed"), 0);
	expect(number(tiny, "transient"), 1);
	expect(number(tiny, "bytes"), limit_needed(ALICE, "bytes"));
	expect(number(raw_reopen(fd, 0), "object"), number(fd, "object"));
	assert_int_not_equal(number(tiny, "object"), number(fd, "object"));
}

static void fdinfo_follows_the_participant(void)
{
	struct consensus_condition change = { .bank = PLAIN };
	int first = open_sample(NULL, 0);
	int fd = must(raw_reopen(first, 0));

	expect(number(fd, "pid"), getpid());
	expect(number(fd, "id"), info_of(fd).id);
	expect(number(fd, "number"), -1);
	expect(number(fd, "joined"), 1);
	expect(number(fd, "waiters"), 0);
	expect(number(fd, "holding"), 0);

	expect(raw_ioctl(fd, CONSENSUS_IOC_JOIN, NULL), 1);
	expect(raw_ioctl(fd, CONSENSUS_IOC_ARM, &change), 0);
	expect(raw_op(fd, OP(TAKE, SEATS, 3)), 0);
	expect(number(fd, "number"), 1);
	expect(number(fd, "joined"), 2);
	expect(number(fd, "waiters"), 1);
	expect(number(fd, "holding"), 1);
	expect(number(first, "holding"), 0);
}

static void start_tracing(void)
{
	/* Opening it with O_TRUNC empties the buffer. */
	expect(write_text(TRACING "trace", "\n"), 0);
	expect(write_text(TRACING "events/consensus/enable", "1"), 0);
}

static void stop_tracing(void)
{
	expect(write_text(TRACING "events/consensus/enable", "0"), 0);
	must(read_text(TRACING "trace", trace, sizeof(trace)));
	unread = trace;
}

/* The next event must be exactly this. */
static __printf(1, 2) void expect_event(const char *format, ...)
{
	char wanted[512], got[512];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(wanted, sizeof(wanted), format, arguments);
	va_end(arguments);
	unread = strstr(unread, ": consensus_");
	assert_non_null(unread);
	unread += strlen(": consensus_");
	snprintf(got, sizeof(got), "%.*s", (int)strcspn(unread, "\n"), unread);
	assert_string_equal(got, wanted);
}

static void expect_no_more_events(void)
{
	assert_null(strstr(unread, ": consensus_"));
}

static void creation_and_decisions_are_traced_once(void)
{
	char text[] = "blue";
	s64 object;
	int fd;

	start_tracing();
	act_as(ALICE);
	fd = open_sample("traced", CONSENSUS_SEALED);
	must(raw_open("traced", &sample_shape, 0, 0600));
	act_as(ROOT);
	for (int round = 0; round < 2; round++) {
		must(raw_op(fd, OP(PROPOSE, ONCE, 1, .operand = 42 + round)));
		must(raw_op(fd, OP(PROPOSE, ONCE, 2,
				   .flags = CONSENSUS_OP_BYTES, DATA(text))));
	}
	stop_tracing();

	object = number(fd, "object");
	expect_event(
		"create: object=%lld bytes=%lld uid=%d flags=%#x type=sample name=traced",
		object, number(fd, "bytes"), ALICE, CONSENSUS_SEALED);
	expect_event("decide: object=%lld bank=%d index=1 word=42", object,
		     ONCE);
	expect_event("decide: object=%lld bank=%d index=2 length=5", object,
		     ONCE);
	expect_no_more_events();
}

static void seat_changes_are_traced(void)
{
	static const char *const events[] = { "take", "release", "take",
					      "abandon" };
	int fd = open_sample(NULL, 0);
	struct consensus_op *take = OP(TAKE, SEATS, 0);
	u64 id = info_of(fd).id;
	pid_t child;

	start_tracing();
	expect(raw_op(fd, take), 0);
	expect(raw_op(fd, OP(TAKE, SEATS, 0)), -EAGAIN);
	expect(raw_op(fd, OP(RELEASE, SEATS, 0)), 0);
	child = spawn_and_hold(take_first_seat, fd);
	kill_child(child);
	stop_tracing();

	for (u32 i = 0; i < ARRAY_SIZE(events); i++)
		expect_event(
			"seat_%s: object=%lld seat=0 id=%llu holder=%d token=%llu",
			events[i], number(fd, "object"), id + i / 2,
			i / 2 ? child : getpid(), take->value + i / 2);
	expect_no_more_events();
}

int main(void)
{
	const struct CMUnitTest cases[] = {
		CASE(fdinfo_describes_the_object),
		CASE(fdinfo_follows_the_participant),
		CASE(creation_and_decisions_are_traced_once),
		CASE(seat_changes_are_traced),
	};

	return cmocka_run_group_tests(cases, NULL, NULL);
}
