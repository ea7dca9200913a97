# SPDX-License-Identifier: MIT
#
# The schedule explorer: the library's own object files, with the protocols'
# environment replaced, and broken variants derived from their source.

EXPLORE := $(BUILD)/bin/consensus-explore
VARIANT_SCRIPTS := $(sort $(wildcard tools/explore/variants/*.sed))
VARIANT_DIR := $(BUILD)/obj/variants
VARIANT_OBJECTS := $(patsubst %.sed,$(VARIANT_DIR)/%.o,$(notdir $(VARIANT_SCRIPTS)))

$(VARIANT_OBJECTS:.o=.c): $(VARIANT_DIR)/%.c: tools/explore/variants/%.sed \
		tools/explore/derive $(wildcard userspace/lib/protocols/*.c)
	$(call step,SED) tools/explore/derive source $< >$@

# Only the variant stays global, so its functions do not clash with the library's.
$(VARIANT_DIR)/%.o: $(VARIANT_DIR)/%.c $(wildcard userspace/lib/*/*.h)
	$(call step,CC) $(CC) $(ALL_CFLAGS) -O0 -U_FORTIFY_SOURCE -fno-lto -Wno-unused \
		-Wno-unused-parameter -c -o $@ $< && \
		$(OBJCOPY) -w -G 'variant_*' -G '__x86.get_pc_thunk.*' $@

$(VARIANT_DIR)/list.c: $(VARIANT_SCRIPTS) tools/explore/derive
	$(call step,SED) tools/explore/derive list $(VARIANT_SCRIPTS) >$@

$(EXPLORE): $(call objects,$(wildcard tools/explore/*.c)) $(VARIANT_OBJECTS) \
		$(VARIANT_DIR)/list.o \
		$(filter-out %/protocols/environment.o,$(LIB_OBJECTS))
	$(call step,LD) $(CC) $(ALL_LDFLAGS) -o $@ $^

all: $(EXPLORE)

# Draws docs/steps.svg again.
.PHONY: plot
plot: $(EXPLORE)
	@tools/deps plot
	tools/explore/plot $(EXPLORE) >$(BUILD)/steps.svg
	mv $(BUILD)/steps.svg docs/steps.svg
