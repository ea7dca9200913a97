# SPDX-License-Identifier: MIT

# Where the running kernel has no headers, build for the test VM's.
KDIR ?= $(wildcard /lib/modules/$(shell uname -r)/build)

.PHONY: module demo

module:
	@$(if $(KDIR),,echo "The running kernel has no headers and KDIR is not set: building for the test VM's 6.12.")
	@ko=$$(BUILD=$(BUILD) tools/vm/module $(or $(KDIR),6.12)) && \
		cp "$$ko" $(BUILD)/consensus.ko && echo "Built $(BUILD)/consensus.ko"

demo:
	@tools/deps build vm
	@BUILD=$(BUILD) tools/vm/run --no-load --add tools/vm/demo -- demo
