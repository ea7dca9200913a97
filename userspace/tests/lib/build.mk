# SPDX-License-Identifier: MIT
#
# The library's suites: NAME.c, or all of NAME/, becomes lib-NAME.

LIB_SUITES := $(wildcard $(patsubst %,userspace/tests/lib/%/*, \
	any local native traced guest))

$(foreach suite,$(LIB_SUITES),$(eval $(call cmocka_program,lib-$(basename \
	$(notdir $(suite))),$(filter %.c,$(suite)) $(wildcard $(suite)/*.c))))
