# SPDX-License-Identifier: MIT
#
# make examples: the C examples, against the shared library.

EXAMPLES := $(patsubst userspace/%.c,$(BUILD)/%,$(wildcard userspace/examples/*.c))

$(EXAMPLES): $(BUILD)/examples/%: $(BUILD)/obj/userspace/examples/%.o \
		$(LIB_SHARED)
	$(call step,LD) $(CC) $(ALL_LDFLAGS) -o $@ $< $(LINK_SHARED)

.PHONY: examples
examples: $(EXAMPLES)
test-programs: examples
