# SPDX-License-Identifier: MIT
#
# What test programs share. Each directory below adds its own build.mk.

TEST_SUPPORT := $(call objects,$(wildcard userspace/tests/support/*.c))

# $(call cmocka_program,NAME,SOURCES) builds $(BUILD)/tests/NAME on the shared
# library and support/support.h. TEST_LINK, set for the target, adds libraries.
define cmocka_program
$(BUILD)/tests/$(1): $(call objects,$(2)) $(TEST_SUPPORT) $(LIB_SHARED)
	$$(call step,LD) $$(CC) $$(ALL_LDFLAGS) -o $$@ $$(filter %.o,$$^) \
		$$(LINK_SHARED) -lcmocka $$(TEST_LINK)
test-programs: $(BUILD)/tests/$(1)
endef

include $(wildcard userspace/tests/*/build.mk)
