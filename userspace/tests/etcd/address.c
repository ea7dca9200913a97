// SPDX-License-Identifier: MIT
/* The parser of etcd addresses. It touches no network. */
#include "stores/etcd/address.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

static struct address address;

static void endpoints_and_prefix(void **state)
{
	(void)state;
	assert_int_equal(address_parse(&address,
				       "etcds://a.test:1,b,[::1]:65535/x/y/"),
			 0);
	assert_true(address.tls);
	assert_int_equal(address.nr_endpoints, 3);
	assert_string_equal(address.endpoints[0], "a.test:1");
	assert_string_equal(address.endpoints[1], "b:2379");
	assert_string_equal(address.endpoints[2], "[::1]:65535");
	assert_string_equal(address.prefix, "/x/y");
}

static void the_prefix_has_a_default(void **state)
{
	(void)state;
	assert_int_equal(address_parse(&address, "etcd://a"), 0);
	assert_false(address.tls);
	assert_string_equal(address.prefix, "/consensus");
	assert_int_equal(address_parse(&address, "etcd://a/"), 0);
	assert_string_equal(address.prefix, "/consensus");
}

static void refusals_name_the_cause_and_quote_nothing(void **state)
{
	static const char *const cases[][2] = {
		{ "etcd://", "host" },
		{ "etcd:///prefix", "host" },
		{ "etcd://a,", "host" },
		{ "etcd://:2379", "host" },
		{ "etcd://[::1", "host" },
		{ "etcd://[secret]", "host" },
		{ "etcd://a:", "port" },
		{ "etcd://a:0", "port" },
		{ "etcd://a:65536", "port" },
		{ "etcd://a:18446744073709551617", "port" },
		{ "etcd://user:secret", "port" },
		{ "etcd://a:1secret", "stray" },
		{ "etcd://a?password=secret", "stray" },
		{ "etcd://a//b", "slashes" },
		{ "etcd://a/secret word", "letters" },
		{ "etcd://user:secret@a", "CONSENSUS_ETCD_USER" },
		{ "etcd://user:1/secret@a", "CONSENSUS_ETCD_USER" },
		{ "http://secret", "scheme" },
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(address_parse(&address, cases[i][0]), -EINVAL);
		if (!strstr(consensus_error(), cases[i][1]) ||
		    strstr(consensus_error(), "secret"))
			fail_msg("%s: %s", cases[i][0], consensus_error());
	}
}

static int parse_repeated(const char *start, const char *piece, int count)
{
	char text[1024];
	int length = snprintf(text, sizeof(text), "%s", start);

	while (count--)
		length += snprintf(text + length, sizeof(text) - length, "%s",
				   piece);
	return address_parse(&address, text);
}

static void limits_are_exact(void **state)
{
	(void)state;
	assert_int_equal(parse_repeated("etcd://", "h", 253), 0);
	assert_int_equal(parse_repeated("etcd://", "h", 254), -EINVAL);
	assert_int_equal(parse_repeated("etcd://h/", "p", 127), 0);
	assert_int_equal(parse_repeated("etcd://h/", "p", 128), -EINVAL);
	assert_int_equal(parse_repeated("etcd://h", ",h", 15), 0);
	assert_int_equal(parse_repeated("etcd://h", ",h", 16), -EINVAL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(endpoints_and_prefix),
		cmocka_unit_test(the_prefix_has_a_default),
		cmocka_unit_test(refusals_name_the_cause_and_quote_nothing),
		cmocka_unit_test(limits_are_exact),
	};

	return cmocka_run_group_tests_name("etcd address", tests, NULL, NULL);
}
