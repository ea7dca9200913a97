# SPDX-License-Identifier: MIT

# ONLY="cli/ @native" keeps the tests whose name holds each of the words.
# TESTFLAGS go to tools/test/run.
run_tests = tools/deps build check && \
	BUILD=$(BUILD) tools/test/run --tier $(1) $(TESTFLAGS) $(ONLY)

.PHONY: check test test-all lint

check:
	@$(call run_tests,check)

test:
	@$(call run_tests,test)

test-all:
	@$(call run_tests,all)

lint:
	@tools/deps build check lint etcd
	@BUILD=$(BUILD) tools/lint
