# SPDX-License-Identifier: MIT
#
# make man: the manual pages and the completion, from the headers and --help.

AWK ?= awk
CC_FOR_BUILD ?= cc

MAN := $(BUILD)/man
COMPLETION := $(BUILD)/completion/consensus
MANUAL := $(addprefix $(MAN)/,consensus.1 libconsensus.3 consensus.4) $(COMPLETION)

generators = $(patsubst %,userspace/man/%.awk,$(1))
generate = $(AWK) -v version=$(VERSION) -v out=$(@D) \
	$(addprefix -f ,$(filter %.awk,$^)) $(filter %.h %.txt,$^)

# Not $(MAKE) in the recipe itself, which make -n would then run.
make_afresh = MAKEFLAGS= $(MAKE) -s

# A cross-compiled command cannot be asked, so one is built for this machine.
$(MAN)/help.txt: $(CLI) userspace/man/help
	$(call step,HELP) program=$(CLI) && \
	if ! $$program --version >/dev/null 2>&1; then \
		program=$(BUILD)/for-build/bin/consensus && \
		$(make_afresh) BUILD=$(BUILD)/for-build CC='$(CC_FOR_BUILD)' \
			AR=ar OBJCOPY=objcopy PKG_CONFIG=false \
			CPPFLAGS= CFLAGS= LDFLAGS= SANITIZE= WERROR= $$program; \
	fi && userspace/man/help $$program >$@

$(MAN)/consensus.1: $(call generators,help roff command) $(MAN)/help.txt \
		userspace/man/consensus.1.in Makefile
	$(call step,MAN) $(generate)

# With it comes a page for each function.
$(MAN)/libconsensus.3: $(call generators,header roff types library) \
		userspace/include/consensus.h uapi/linux/consensus.h \
		userspace/man/libconsensus.3.in docs/etcd.md Makefile
	$(call step,MAN) rm -f $(@D)/*.3 && $(generate)

$(MAN)/consensus.4: $(call generators,header roff types device) \
		uapi/linux/consensus.h uapi/linux/consensus_layout.h \
		userspace/man/consensus.4.in docs/uapi.md Makefile
	$(call step,MAN) $(generate)

$(COMPLETION): $(call generators,help completion) $(MAN)/help.txt \
		userspace/man/completion.bash
	$(call step,GEN) $(generate) >$@

.PHONY: man
man: $(MANUAL)
all: man
