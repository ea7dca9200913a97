# SPDX-License-Identifier: MIT
#
# The library's suites: NAME.c, or all of NAME/, becomes lib-NAME. They need:
#
# any/     any store
# local/   the device or shm
# native/  also ptrace or namespaces, which an emulator of user space lacks
# guest/   root in the test guest

LIB_SUITES := $(wildcard $(patsubst %,userspace/tests/lib/%/*, \
	any local native guest))

$(foreach suite,$(LIB_SUITES),$(eval $(call cmocka_program,lib-$(basename \
	$(notdir $(suite))),$(filter %.c,$(suite)) $(wildcard $(suite)/*.c))))

# So that stepping through a call does not step through the dynamic linker.
$(BUILD)/tests/lib-stepping: TEST_LINK = -Wl,-z,now
$(BUILD)/tests/lib-device: TEST_LINK = -luring
